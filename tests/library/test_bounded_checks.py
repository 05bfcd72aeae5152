"""Checks that work a piece at a time agree with checks of the whole."""

import copy
import hashlib
import json
import random
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.small_cases import SMALL_CASES
from windband import Case, CaseError, Comparison
from windband.app.example import example_path
from windband.app.store import large_documents
from windband.case import parsing, piecewise_check
from windband.case.parsing import _fault, parse
from windband.formats import json_extent, large_json
from windband.formats.native_json import parse_json, read_json

EXAMPLE = json.loads(example_path().read_text())
TEXTS = st.text('a"\\[{,:é', max_size=6)
DATA = st.recursive(
    st.none() | st.integers() | TEXTS,
    lambda part: st.lists(part, max_size=4) | st.dictionaries(TEXTS, part, max_size=4),
    max_leaves=12,
)


def parts(data, depth=0):
    yield data, depth
    if isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from parts(part, depth + 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_pieces_have_the_faults_of_the_whole(seed, monkeypatch):
    chance, data = random.Random(seed), copy.deepcopy(EXAMPLE) | {"methods": ["static", {}]}
    monkeypatch.setattr(piecewise_check, "PIECE", chance.choice([8, 50, 2000]))
    record, errors = piecewise_check.read_in_pieces(Comparison, data)
    assert (errors, record) == ([], Comparison.model_validate(data))
    filled = [part for part, _ in parts(data) if part and isinstance(part, dict | list)]
    for part in chance.sample(filled, 10):
        name = chance.choice([*part, "odd"] if isinstance(part, dict) else range(len(part)))
        part[name] = chance.choice(["", None, -1e99, {}, [[]], float("nan")])
    with pytest.raises(ValidationError) as whole:
        Comparison.model_validate(data)
    found, expected = (
        {_fault(error, data).pointer for error in errors}
        for errors in (piecewise_check.read_in_pieces(Comparison, data)[1], whole.value.errors())
    )
    assert found == expected


@pytest.mark.parametrize(("count", "listed"), [(1000, 1000), (50_000, 1001)])
def test_a_thousand_faults_are_listed_and_then_one_that_says_there_are_more(count, listed):
    with pytest.raises(CaseError) as refusal:
        parse(Case, EXAMPLE | {f"odd{n}": 0 for n in range(count)})
    faults = refusal.value.faults
    assert (len(faults), faults[999].pointer) == (listed, "/odd999")
    assert ("more faults" in faults[-1].detail) == (count > 1000)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(DATA, st.integers(1, 9))
def test_json_is_measured_as_it_would_be_read(data, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_extent, "_BLOCK", block)
        extent = json_extent.extent_of(json.dumps(data, ensure_ascii=False).encode())
    found = list(parts(data))
    kinds = [type(part) for part, _ in found]
    assert [extent.lists, extent.objects, extent.texts] == list(map(kinds.count, (list, dict, str)))
    assert extent.depth == max(depth + isinstance(part, dict | list) for part, depth in found)
    assert extent.values == len(found) + sum(part in ([], {}) for part, _ in found)


def test_half_a_surrogate_pair_is_refused_and_a_whole_one_read():
    assert parse_json(r'["\ud83c\uDF2C", "\\ud83c"]') == ["\U0001f32c", r"\ud83c"]
    for half in (r'"\ud83c"', r'"\udf2c"', r'"\\ud83c\udf2c"', r'"\ud83c\\\udf2c"'):
        with pytest.raises(CaseError, match="surrogate"):
            parse_json(half)


def with_ratings(case):
    """With whole numbers where floats are meant, and where they are not."""
    case, periods = copy.deepcopy(case), len(next(iter(case["forecast"]["load_mw"].values())))
    line = case["grid"]["lines"][0]["id"]
    case["forecast"]["line_limits"] = {line: {"limit_mw": list(range(500, 500 + periods))}}
    case["forecast"]["out_of_service"] = {"lines": {line: [0] * periods}}
    scenario = {"probability": 1, "branches": [0] * 20}
    return case | {"method": {"name": "risk_limiting", "scenarios": [scenario]}}


CASES = {"example": EXAMPLE, "ratings": with_ratings(EXAMPLE), **SMALL_CASES}


@pytest.mark.parametrize("piece", [2, 30, 300])
def test_a_case_read_and_stored_in_pieces_is_the_case_read_whole(piece, monkeypatch):
    for module, name in ((piecewise_check, "PIECE"), (large_documents, "_PIECE")):
        monkeypatch.setattr(module, name, piece)
    monkeypatch.setattr(large_documents, "_SMALL", max(piece, 5))
    monkeypatch.setattr(large_documents, "MANY", 0)
    for data in CASES.values():
        whole, (read, errors) = (
            Case.model_validate(data),
            piecewise_check.read_in_pieces(Case, data),
        )
        assert errors == []
        assert read.model_dump_json(exclude_unset=True) == whole.model_dump_json(exclude_unset=True)
        stored = zlib.decompress(large_documents.packed(read).content)
        assert stored.decode() == whole.model_dump_json()


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"method": {"name": "real_time", "starts": [1] * 6000}}, "/method/starts"),
        ({"security": {"line_outages": {"a": [0] * 6000}}}, "/security/line_outages"),
        ({"plan": {"commitment": {"a": [0] * 6000 + [2]}}}, "/plan/commitment/a/6000"),
        ({"method": {"name": "none", "odd": [0] * 6000}}, "/method"),
    ],
)
def test_a_large_part_is_held_to_the_rules_on_its_whole(change, place, monkeypatch):
    monkeypatch.setattr(parsing, "_MOST_READ_WHOLE", 5500)
    with pytest.raises(CaseError) as refusal:
        parsing.validated(Case, EXAMPLE | change)
    assert [fault.pointer for fault in refusal.value.faults] == [place]


def test_true_among_whole_numbers_is_no_load():
    forecast = EXAMPLE["forecast"] | {"load_mw": {"1": [1] * 20 + [True] + [1] * 20}}
    _, errors = piecewise_check.read_in_pieces(Case, EXAMPLE | {"forecast": forecast})
    assert [error["loc"] for error in errors] == [("forecast", "load_mw", "1", 20)]


def test_a_digest_follows_every_value_and_no_order_of_names(monkeypatch):
    stored = hashlib.sha256(json.dumps(EXAMPLE, sort_keys=True).encode()).hexdigest()
    assert large_documents.digest_of(EXAMPLE) == stored
    monkeypatch.setattr(large_documents, "MANY", 0)
    assert large_documents.is_digest_by_text(stored, EXAMPLE)
    parts = [[1, 2], [2, 1], [[1, 2]], [[1], [2]], [[1], []], [1, None], [[1, None]], [{"a": [1]}]]
    parts += [[], [[]], [{}], [""], ["a"], [10**400], [{"a": [2]}]]
    assert len({large_documents.digest_of({"a": part, "b": 1}) for part in parts}) == len(parts)
    turned = dict(reversed(EXAMPLE.items()))
    assert large_documents.digest_of(turned) == large_documents.digest_of(EXAMPLE)


@pytest.mark.parametrize("seed", range(10))
def test_series_cut_out_of_json_give_the_data_or_the_refusal_of_the_whole(seed, monkeypatch):
    def outcome(read, content):
        try:
            return repr(read(content))
        except CaseError as error:
            return str(error)

    chance = random.Random(seed)
    monkeypatch.setattr(large_json, "_PIECE_BYTES", chance.choice([3, 40, 1000]))
    short, long = [0, 1, 1.0, -0.0, 2.5, None] * 3, [chance.uniform(-9, 9) ** 9 for _ in range(6)]
    data = {'é"[' + "1," * 20 + "]NaN": short, "b": [long, [*short, "]"], [*short, long]]}
    data |= {"c": [float("nan"), {"d": [*long, float("inf"), float("nan")]}], "e": short}
    text = json.dumps(data, indent=chance.choice([None, 1]), ensure_ascii=False)
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert outcome(large_json.read_large_json, text.encode(encoding)) == repr(data)
    marks = ["", ",", "]", "[", '"', "\\", "-", "NaN", ".", "e999", "0", " ", "\f", "+", '"e":1,']
    for _ in range(500):
        at = chance.randrange(len(text))
        content = (
            text[:at] + chance.choice(marks) + text[at + chance.choice([0, 1, 5]) :]
        ).encode()
        assert outcome(large_json.read_large_json, content) == outcome(read_json, content), content
