"""Records: named sizes, switches and places in memory, which are fixed when a kernel is linked.

Numba code reads the fields as attributes. To LLVM they are then constants, so it drops the branches that a kernel
never takes, and writes out the loops whose lengths it learns.
"""

import functools
from typing import Any, get_type_hints

from .assembly import POINTER, Value, double
from .formulas import Operand, Target
from .lanes import Index, Lane, integer
from .memory import Rows

FIELD_BYTES = 24  # Room for the largest, a `Table`.


class Record(Operand):
    """A subclass lists its fields as annotations. For a `Lane`, give the row that holds it; it can be assigned to."""

    TYPE = POINTER

    def __init__(self, **given: Any) -> None:
        builder, fields = Target.builder, self.fields()
        if given.keys() != fields.keys():
            raise TypeError(f"{type(self).__name__} differs from what it was given in {given.keys() ^ fields.keys()}.")
        self.value = builder.allocate(f"[{FIELD_BYTES * len(fields)} x i8]")
        for index, (name, kind) in enumerate(fields.items()):
            builder.store(_held(kind, given[name]), builder.element("i8", self.value, integer(FIELD_BYTES * index)))

    @classmethod
    @functools.cache
    def fields(cls) -> dict[str, Any]:
        return {name: kind for name, kind in get_type_hints(cls).items() if name.islower()}


def _held(kind: Any, given: Any) -> Value:
    if kind is bool:
        return integer(bool(given))  # LLVM does not forward a single bit from a store to a load.
    if kind is float:
        return double(given)
    allowed: Any = {int: int | Index, Lane: Rows}.get(kind, kind)
    if not isinstance(given, allowed):
        raise TypeError(f"A field of the kind {kind.__name__} cannot hold a {type(given).__name__}.")
    return integer(given) if kind is int else given.value
