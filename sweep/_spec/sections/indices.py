"""The `[indices]` table: checks the types, and leaves the meaning to the language."""

import numbers
from typing import Any

from sweep._readers.equations import normalise, visible
from sweep._readers.groups.indices import MAX_MEMBERS
from sweep._spec import fields
from sweep._support.errors import InputError

_WANTED = 'a count, a list of labels such as ["child", "adult"], or the name of another index'


def read_index_table(given: fields.Table) -> fields.Table:
    """The table as plain data."""
    return {name: _read(value, f"[indices] {name}") for name, value in given.items()}


def _read(value: Any, place: str) -> int | str | list[str]:
    if isinstance(value, str):
        return normalise(value)
    if not fields.is_sequence(value):
        if not (isinstance(value, numbers.Real) or hasattr(value, "ndim")) or fields.number(value, place) % 1:
            raise fields.wrong(value, place, _WANTED)
        return int(fields.number(value, place))
    if len(value[: MAX_MEMBERS + 1]) > MAX_MEMBERS:
        raise InputError(f"{place}: there are over {MAX_MEMBERS:,} members, which is the limit.")
    labels = getattr(value, "values", value)
    for label in labels:
        if isinstance(label, bool) or not isinstance(label, str | numbers.Integral):
            raise fields.wrong(label, place, "text or a whole number as a label")
    return [" ".join(visible(str(label)).split()) for label in labels]
