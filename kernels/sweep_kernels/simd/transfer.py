"""Single lanes, and lanes that each have a place of their own in an array."""

from .assembly import BIT, DOUBLE, INT, POINTER, Value
from .formulas import Target, formula
from .lanes import Lane, integer, rounded, run_time, splat, uniform, vector
from .memory import Integers, Numbers, Rows, Table, lane_of
from .tables import CALL_WORDS


def _element(rows: Rows, row: int, lane: int) -> Value:
    return Target.builder.element(DOUBLE, (rows + row).value, integer(lane))


@formula
def peek(rows: Rows, row: int, lane: int) -> float:
    return run_time(Target.builder.load(DOUBLE, _element(rows, row, lane)))


@formula
def poke(rows: Rows, row: int, lane: int, number: float) -> None:
    Target.builder.store(lane_of(splat(number).value, 0), _element(rows, row, lane))


@formula
def get_entry(table: Table, row: int, point: int) -> float:
    return run_time(Target.builder.load(DOUBLE, table.address(row, point)))


@formula
def set_entry(table: Table, row: int, point: int, number: float) -> None:
    Target.builder.store(lane_of(splat(number).value, 0), table.address(row, point))


@formula
def is_set(flag: Integers) -> bool:
    """Read a flag that another thread sets; a plain load could be hoisted out of the loop."""
    value = Target.builder.read(INT, f"load atomic {INT}, {flag.value} monotonic, align 8")
    return run_time(Target.builder.binary("icmp ne", value, integer(0), BIT))


@formula
def invoke(call: Integers, first: int) -> None:
    """Run the kernel of `Call.words`, with another first argument. A C function ignores the words that it lacks."""
    kernel = Target.builder.cast("inttoptr", integer(call[0]), POINTER)
    words = ", ".join(str(integer(word)) for word in (first, *(call[k] for k in range(2, CALL_WORDS))))
    Target.builder.do(f"call {INT} {kernel.name}({words})")


def _whole_numbers(x: Lane) -> list[Value]:
    """Lanes that are whole and not negative, as integers. Adding 2^52 leaves them in the low bits."""
    bits = Target.builder.cast("bitcast", (rounded(x) + 2.0**52).value, vector(INT))
    bits = Target.builder.binary("and", bits, uniform(integer(2**52 - 1)))
    return [lane_of(bits, lane) for lane in range(Target.width)]


@formula
def gather(array: Numbers, index: Lane) -> Lane:
    builder, result = Target.builder, splat(0.0).value
    for lane, at in enumerate(_whole_numbers(index)):
        number = builder.load(DOUBLE, builder.element(DOUBLE, array.value, at))
        result = builder.compute(result.type, f"insertelement {result}, {number}, i32 {lane}")
    return Lane(result)


def _scatter(kind: str, array: Numbers, index: Lane, offset: int, x: Lane) -> None:
    builder = Target.builder
    numbers = builder.cast("fptrunc", x.value, vector(kind))
    for lane, at in enumerate(_whole_numbers(index)):
        place = builder.element(kind, builder.element(kind, array.value, at), integer(offset))
        builder.store(lane_of(numbers, lane), place)


@formula
def scatter(array: Numbers, index: Lane, offset: int, x: Lane) -> None:
    """Store each lane of `x` at its own `index + offset`."""
    _scatter(DOUBLE, array, index, offset, x)


@formula
def scatter_single(array: Numbers, index: Lane, offset: int, x: Lane) -> None:
    """As `scatter`, for an array of float32."""
    _scatter("float", array, index, offset, x)
