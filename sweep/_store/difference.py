"""How two specs differ, in words."""

import json
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

# The longest value that a message quotes in full.
_QUOTED = 70
# The tables whose order is that of a dimension.
_ORDERED = ("scenarios", "events")


def differences(stored: Any, given: Any, place: str = "") -> Iterator[str]:
    """One phrase for each value that differs. None stands for a value that is not set."""
    if isinstance(stored, dict) and isinstance(given, dict):
        if place in _ORDERED and stored.keys() == given.keys() and list(stored) != list(given):
            yield f"the order of the {place} is {_quote(list(stored))} in the store and {_quote(list(given))} here"
        for key in {**stored, **given}:
            yield from differences(stored.get(key), given.get(key), f"{place}.{key}" if place else key)
    elif stored != given:
        # In equations and long lists, the first change might lie beyond what is quoted.
        if isinstance(stored, str) and isinstance(given, str) and "\n" in stored + given:
            place, stored, given = _first_change(f"{place}, line", stored.split("\n"), given.split("\n"))
        elif isinstance(stored, list) and isinstance(given, list) and len(json.dumps(stored)) > _QUOTED:
            nested = isinstance(stored[0], list)
            place, stored, given = _first_change(f"{place}, {'row' if nested else 'value'}", stored, given)
            if nested:
                yield from differences(stored, given, place)
                return
        yield f"{place} is {_quote(stored)} in the store and {_quote(given)} here"


def first_other_draw(name: str, stored: np.ndarray, given: np.ndarray, exact: bool) -> list[str]:
    """A phrase, if the draws that both have differ. A stopped run may have left some unwritten, as NaN."""
    stored, given = stored[: len(given)], given[: len(stored)]
    # The last bits of a design depend on the processor's exp.
    rows = np.flatnonzero(np.abs(stored - given) > (0 if exact else 1e-12 * np.abs(given)))
    more = f" ({len(rows):,} draws differ)" if len(rows) > 1 else ""
    return [f"{name}, draw {row + 1} is {stored[row]} in the store and {given[row]} here{more}" for row in rows[:1]]


def _first_change(place: str, stored: list[Any], given: list[Any]) -> tuple[str, Any, Any]:
    pairs = enumerate(zip_longest(stored, given), 1)
    return next((f"{place} {number}", old, new) for number, (old, new) in pairs if old != new)


def _quote(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _QUOTED else text[:_QUOTED] + "..."
