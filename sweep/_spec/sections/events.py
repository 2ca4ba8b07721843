"""The `[events]` table: checks the types, and leaves the meaning to the language."""

from collections.abc import Mapping
from typing import Any

from sweep._spec import fields
from sweep._support.errors import InputError

from .axes import is_axis, read_axis
from .model import read_flag

TRIGGERS = ("at", "every", "when")
MAX_TIMES = 1_000  # of one event; each is compiled in
MAX_EVENTS, MAX_ALL_TIMES = 2_000, 10_000  # each firing looks at them all
_EXAMPLE = '{ at = 30, set = { beta = "0.5*beta" } }'


def read_events(given: fields.Table) -> fields.Table:
    """The table as plain data."""
    advice = "Give what repeats to 'every', or values that change by date to [inputs]."
    if len(given) > MAX_EVENTS:
        raise InputError(f"[events]: there are {len(given):,} events, and the limit is {MAX_EVENTS:,}. {advice}")
    events = {name: _read_event(event, f"[events] {name}") for name, event in given.items()}
    if (times := sum(len(event.get("at", ())) for event in events.values())) > MAX_ALL_TIMES:
        raise InputError(f"[events]: there are {times:,} times in all, and the limit is {MAX_ALL_TIMES:,}. {advice}")
    return events


def _read_event(value: object, place: str) -> fields.Table:
    if not isinstance(value, Mapping):
        raise fields.wrong(value, place, f"a table such as {_EXAMPLE}")
    table = fields.table(value, place, (*TRIGGERS, "start", "at_start", "set"))
    given = {key: item for key, item in table.items() if item is not None}
    triggers = [key for key in TRIGGERS if key in given]
    if not triggers:
        raise InputError(f"{place}: nothing says when it fires. Give 'at', 'every' or 'when', as in {_EXAMPLE}.")
    if len(triggers) > 1:
        raise InputError(
            f"{place}: '{triggers[0]}' and '{triggers[1]}' exclude each other. Keep one. To act only under a "
            'condition, put it in the value, as in set = { u = "1 if I > 100 else u" }.'
        )
    if "start" in given and "every" not in given:
        raise InputError(f"{place}: 'start' is the first time of 'every'. Remove it, or add 'every'.")
    if "at_start" in given and "when" not in given:
        raise InputError(f"{place}: 'at_start' says whether 'when' fires at the start. Remove it, or use 'when'.")
    return {key: _read(key, item, f"{place}.{key}") for key, item in given.items()}


def _change(value: object, place: str) -> str | float:
    if is_axis(value):
        raise InputError(
            f"{place}: an event takes a number or an expression. Give these values a name under [parameters], as in "
            '"after[a]" = [1, 2], and use it here.'
        )
    return fields.expression(value, place)


def _read(key: str, value: Any, place: str) -> Any:
    if key == "set":
        return {name: _change(item, f"{place}.{name}") for name, item in fields.table(value, place).items()}
    if key == "when":
        if not isinstance(value, str):
            raise fields.wrong(value, place, 'a condition in quotes, such as "I > 100"')
        return str(value)
    if key == "at_start":
        return read_flag(value, place)
    if key != "at":
        return fields.expression(value, place)
    if isinstance(value, Mapping):
        value = read_axis("time", value, place)[0].values
    times = value if fields.is_sequence(value) else [value]
    if not 0 < len(times) <= MAX_TIMES:
        raise InputError(f"{place}: there are {len(times):,} times. Give from 1 to {MAX_TIMES:,}, or use 'every'.")
    return [fields.expression(time, place) for time in times]
