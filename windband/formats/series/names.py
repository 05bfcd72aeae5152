"""What a series is, going by the words of its heading and of its rows' labels."""

import re
from dataclasses import dataclass
from typing import Literal

from windband.formats.text import key, plain, words

Quantity = Literal["forecast", "actual", "quantile", "std", "capacity"]

_UNIT = re.compile(r"[\[(]\s*(%|p\.?u\.?|m/s)\s*[\])]|(?<![^\W_])([kmg]wh?)(?![^\W_])", re.I)
_VINTAGE = r"(?:day|week)[-_ ]?ahead(?:[-_ ]\d+ ?[ap]m)?|intraday|current|most[-_ ]recent"
_QUANTITIES: tuple[tuple[Quantity, str], ...] = (
    ("quantile", r"[pq](\d\d?)"),
    ("std", r"std(?:[-_ ]?dev)?|sigma|standard[-_ ]deviation"),
    ("capacity", r"(?:monitored[-_ ]|installed[-_ ])?capacity"),
    ("actual", r"actuals?|measured(?: & upscaled)?|metered|observed|real[-_ ]?time"),
)
_FILLER = r"forecasts?|generation|value|power|output|error"
_NOT_WIND = frozenset(("solar", "pv", "price", "factor", "indicator", "speed", "temperature"))
_LOAD = frozenset(("load", "demand"))


def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    subject: str
    """The farm, unit, bus or region."""
    quantity: Quantity
    probability: float | None = None
    vintage: str = ""
    unit: str = ""


def meaning(
    heading: str, labels: tuple[str, ...], known: frozenset[str], base: Quantity
) -> Meaning:
    """`known` holds the keys of the grid's ids, which are never taken for words like P10."""
    own = [label for label in labels if key(label) in known]
    text = plain(" ".join([*(label for label in labels if label not in own), heading]))
    unit = None
    if key(text) not in known:
        unit = _UNIT.search(text)
        text = _UNIT.sub(" ", text)
    if not own:
        own, text = _leading_id(text, known)
    quantity, probability = base, None
    for name, pattern in _QUANTITIES:
        if found := _whole(pattern).search(text):
            quantity, text = name, text.replace(found[0], " ")
            probability = int(found[1]) / 100 if name == "quantile" else None
            break
    vintage = _whole(_VINTAGE).search(text)
    rest = _whole(f"{_VINTAGE}|{_FILLER}").sub(" ", text)
    subject = " ".join([*own, *re.sub(r"[\[(]\s*[\])]", " ", rest).split()]).strip(" _-/:,.")
    return Meaning(
        subject,
        quantity,
        probability,
        " ".join(words(vintage[0])) if vintage else "",
        (unit[1] or unit[2]).casefold() if unit else "",
    )


def _leading_id(text: str, known: frozenset[str]) -> tuple[list[str], str]:
    ends = [found.end() for found in re.finditer(r"[^\W_]+", text)]
    end = next((end for end in reversed(ends) if key(text[:end]) in known), 0)
    return [text[:end]] if end else [], text[end:]


def file_quantity(name: str) -> Quantity:
    """What the plain columns of a file or sheet hold, such as actual_wind.csv."""
    own_name = name.rpartition("[" if name.endswith("]") else "/")[2]
    is_actual = _whole(_QUANTITIES[-1][1]).search(own_name) and "forecast" not in key(own_name)
    return "actual" if is_actual else "forecast"


def is_load(subject: str) -> bool:
    found = set(words(subject))
    return bool(found & _LOAD) and not found & _NOT_WIND


def may_be_wind(subject: str) -> bool:
    return not set(words(subject)) & (_NOT_WIND | _LOAD | {"reserve"})


def without_kind(subject: str) -> str:
    """The key of a subject, less words that only say what kind of thing it is."""
    return "".join(word for word in words(subject) if word not in {*_LOAD, "bus", "wind"})
