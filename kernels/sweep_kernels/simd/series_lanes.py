"""Searching and reading the columns of `expressions.series`, with a place of its own for each lane."""

from typing import Any

from .assembly import BIT, DOUBLE, INT, POINTER, Value
from .bytecode import DIRECTORY_SYMBOL
from .control_flow import loop
from .formulas import Target
from .lanes import Index, Lane, call, integer, larger, smaller, splat, where
from .memory import Integers, Numbers, lane_of, variable
from .transfer import gather


def _column(number: Lane) -> tuple[Numbers, Any]:
    """The values and how many there are. The first lane speaks for all, as `number` is a constant of the graph."""
    builder = Target.builder
    builder.module.globals[DIRECTORY_SYMBOL] = f"@{DIRECTORY_SYMBOL} = external global {INT}"
    place: Any = Index(builder.cast("fptosi", lane_of(number.value, 0), INT))
    address = Integers(Value(POINTER, f"@{DIRECTORY_SYMBOL}"))[place]
    start = builder.cast("inttoptr", integer(address), POINTER)
    return Numbers(builder.element(DOUBLE, start, integer(1))), Numbers(start)[0]


def lookup(number: Lane, index: Lane) -> Lane:
    values, length = _column(number)
    inside = smaller(larger(index, 0.0), splat(length) - 1.0)
    return where(index == index, gather(values, inside), index)


def search(number: Lane, x: Lane) -> Lane:
    """Bisection that settles one bit of the count in each turn, so that all lanes take the same turns."""
    builder, (values, length) = Target.builder, _column(number)
    bits = 64 - Index(call("llvm.ctlz.i64", INT, builder.cast("fptosi", length, INT), Value(BIT, "0")))
    count = variable(0.0)
    for turn in loop(bits):  # type: ignore[arg-type]
        stride = Index(builder.binary("shl", integer(1), integer(bits - turn - 1)))
        trial = smaller(count[0] + splat(stride), splat(length))  # type: ignore[arg-type]
        count[0] = where(gather(values, trial - 1.0) <= x, trial, count[0])
    return where(x == x, count[0], x)
