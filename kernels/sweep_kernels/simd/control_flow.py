"""Loops, branches and calls inside formulas, and the hints that Numba code gives about its own."""

from collections.abc import Callable, Iterator
from typing import Any

from .assembly import BIT, INT, POINTER, Function
from .formulas import Target, formula
from .lanes import Index, Mask, any_lane, integer, run_time
from .memory import Rows, align_stack

UNROLLED_ROWS = 8  # Longer loops stay loops, so that the code fits the instruction cache.


@formula
def rolled(count: int) -> int:
    """`count`, hidden from LLVM, which writes out every loop of Numba code whose length it knows.

    A compile takes time in proportion to the machine code, so a rare or long loop is better kept as a loop.
    """
    hidden = f'call {INT} asm "", "=r,0"({integer(count)}) nounwind willreturn memory(none)'
    return run_time(Target.builder.compute(INT, hidden))


def rolled_if_long(count: int, most: int = UNROLLED_ROWS) -> int:
    return count if count <= most else rolled(count)


@formula
def seldom(mask: Mask) -> bool:
    """`any_lane`, for a branch that is seldom taken. LLVM then keeps its registers for the usual path."""
    found: Any = any_lane(mask)
    with Target.builder.when(found, likely=False):
        Target.builder.call('asm sideeffect "", ""')  # An empty branch would be dropped with its odds.
    return found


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


def cases(choice: int, count: int) -> Iterator[int]:
    """`range(count)`, of which the kernel runs only the turn that equals `choice`."""
    builder = Target.builder
    done, *labels = builder.labels(1 + count)
    table = " ".join(f"{integer(number)}, label %{label}" for number, label in enumerate(labels))
    builder.do(f"switch {integer(choice)}, label %{done} [{table}]")
    for number, label in enumerate(labels):
        with builder.arm(label, done):
            yield number
    builder.start(done)


def call_shared(name: str, body: Callable[..., None], *arguments: Rows) -> None:
    """Run `body` as a function, which is written the first time that it is named. Its arguments must not overlap."""
    caller = Target.builder
    if name not in caller.module.globals:
        Target.builder = Function(caller.module, name, [POINTER] * len(arguments), inner=True)
        body(*map(Rows, Target.builder.arguments))
        align_stack()
        Target.builder = caller
    caller.call(f"@{name}", *(rows.value for rows in arguments))
