"""Loops and branches in lane code, written as Python's `for` and `with`."""

import contextlib
from collections.abc import Callable, Iterator

from .assembly import BIT, INT, POINTER, Function
from .lanes import Index, Mask, Target, any_lane, integer
from .memory import Rows, align_stack

UNROLLED_ROWS = 8  # Longer loops stay loops, so that the code fits the instruction cache.


def each(stop: int, start: int = 0) -> Iterator[int]:
    """`range(start, stop)`, unrolled if it is short and known, and otherwise compiled as a loop."""
    if isinstance(start, int) and isinstance(stop, int) and stop - start <= UNROLLED_ROWS:
        return iter(range(start, stop))
    return loop(stop, start)


def loop(stop: int, start: int = 0) -> Iterator[int]:
    """`range(start, stop)`, compiled as a loop."""
    builder, first, last = Target.builder, integer(start), integer(stop)
    before, (body, latch, after) = builder.block, builder.labels(3)
    following = builder.fresh(INT)
    builder.branch(builder.binary("icmp slt", first, last, BIT), body, after)
    with builder.arm(body, latch):
        index = builder.read(INT, f"phi {INT} [{first.name}, %{before}], [{following.name}, %{latch}]")
        yield Index(index)  # type: ignore[misc]
    with builder.arm(latch):
        builder.do(f"{following.name} = add nsw {index}, 1")
        builder.branch(builder.binary("icmp slt", following, last, BIT), body, after, builder.module.rolled_loop())
    builder.start(after)


@contextlib.contextmanager
def if_any(mask: Mask, likely: bool = False) -> Iterator[None]:
    """A branch. Its body must leave the lanes outside `mask` as they are."""
    with Target.builder.when(any_lane(mask), likely):
        yield


@contextlib.contextmanager
def if_all(mask: Mask) -> Iterator[None]:
    with Target.builder.when(Target.builder.binary("icmp eq", (~mask).word(), integer(0), BIT), likely=True):
        yield


def copy(target: Rows, source: Rows, count: int) -> None:
    for row in each(count):
        target[row] = source[row]


def call_shared(name: str, body: Callable[..., None], *arguments: Rows) -> None:
    """Run `body` as a function, which is written the first time that it is named. Its arguments must not overlap."""
    caller = Target.builder
    if name not in caller.module.globals:
        Target.builder = Function(caller.module, name, [POINTER] * len(arguments), inner=True)
        body(*map(Rows, Target.builder.arguments))
        align_stack()
        Target.builder = caller
    caller.call(f"@{name}", *(rows.value for rows in arguments))
