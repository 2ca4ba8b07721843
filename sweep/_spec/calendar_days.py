"""Turns the dates in a spec's tables into times."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from . import fields
from .data.dates import days, is_date
from .sections.inputs import check_unit

_ISO = re.compile(r"\s*\d{4}-\d\d-\d\d")
# Where a time is wanted, 15/3/2020 and 15 March 2020 are dates too. 3650/10 stays a quotient.
_THREE_PARTS = re.compile(r"(?=.*\d{4})\s*\w+\W+\w+\W+\w")
_DEEPEST = 3  # a scenario, its key, and a list


def _is_date(value: object, spelling: re.Pattern[str] | None) -> bool:
    if isinstance(value, str):
        return bool(spelling and spelling.match(value) and is_date(value))
    return isinstance(value, date | np.datetime64)


def date_or_number(value: object, place: str) -> object:
    return value if _is_date(value, _THREE_PARTS) else fields.number(value, place)


class Calendar:
    def __init__(self, origin: date | None, time_unit: str | None) -> None:
        self._origin, self._time_unit = origin, time_unit

    def in_values(self, value: Any, place: str) -> Any:
        """Where any number may stand. Without an origin, text stays an expression."""
        return self._convert(value, place, _ISO if self._origin else None, _DEEPEST)

    def in_times(self, value: Any, place: str, *, always: bool = False) -> Any:
        """With `always`, text that spells a date is refused if there is no origin."""
        return self._convert(value, place, _THREE_PARTS if self._origin or always else None, 1)

    def _convert(self, value: Any, place: str, spelling: re.Pattern[str] | None, depth: int) -> Any:
        if _is_date(value, spelling):
            check_unit(self._time_unit, place)
            return days(value, self._origin, place)
        if getattr(getattr(value, "dtype", None), "kind", "") == "M" and value.ndim == 1:
            value = list(np.asarray(value))
        if depth and isinstance(value, dict) and "file" not in value:
            return {key: self._convert(item, f"{place}.{key}", spelling, depth - 1) for key, item in value.items()}
        if depth and isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float}:
            return [self._convert(item, place, spelling, depth - 1) for item in value]
        return value

    def in_event(self, event: Any, place: str) -> Any:
        if not isinstance(event, Mapping):
            return event
        return {
            key: self.in_times(item, f"{place}.{key}", always=True) if key in ("at", "start") else item
            for key, item in event.items()
        }
