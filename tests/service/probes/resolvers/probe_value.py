"""Fills in a probe's `value` from its `value_in_words`."""

from windband.errors import Fault


def resolve(draft, connection):
    words = draft.data.pop("value_in_words", None)
    if words == "seven":
        draft.data["value"] = 7
    elif words is not None:
        draft.faults.append(Fault("/value_in_words", "unknown number"))
