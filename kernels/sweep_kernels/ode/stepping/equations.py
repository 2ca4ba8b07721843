"""The code that is generated from a system's graphs: rates, Jacobian, Taylor terms, guards, and what events do.

Each function here is a formula that Numba code calls. Its body is written when the kernel is linked for a `Variant`.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

from sweep_kernels.expressions.graph import TIME, Node, dependents, ordered, symbols_in
from sweep_kernels.ode.rows import MOMENT, SPAN, T
from sweep_kernels.ode.symbolic.breakpoints import SEGMENT, TIE
from sweep_kernels.ode.symbolic.events import FIRED_UNTIL
from sweep_kernels.ode.symbolic.switches import SLACK, SWING
from sweep_kernels.ode.taylor.coefficients import Coefficients
from sweep_kernels.ode.taylor.recurrence import STEP
from sweep_kernels.ode.variant import Variant
from sweep_kernels.simd.assembly import SCRATCH, Value
from sweep_kernels.simd.control_flow import call_shared, cases, loop
from sweep_kernels.simd.formulas import Operand, Target, formula
from sweep_kernels.simd.graphs.emission import costs, emit_factors, emit_into, emit_scheduled, is_large, rows_of
from sweep_kernels.simd.graphs.rolling import emit_rolled
from sweep_kernels.simd.indexing import integers
from sweep_kernels.simd.lanes import Lane, Mask, finite, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, update, variable

MOST_UNSCHEDULED = 40  # Operations. With more, LLVM's own order spills registers, and a call to a better one gains.
# Instructions, roughly. A larger right-hand side is one function that every stage calls. Where calls are rare, or
# cheap beside the rest, only a very small one is worth the time that each copy takes to compile.
LARGEST_INLINED = {(SELDOM := 0): 15, (OFTEN := 1): 150}
MOST_EVENTS_WRITTEN_OUT = 16  # With more, all that concerns them is compiled as loops.
GUARDS, OBSERVED, STORED = range(3)  # The lists of expressions that `read` gives.


class Equations(Operand):
    """A system, and the lanes' memory, which holds its parameters and constants."""

    TYPE, OF_SUBJECT = "{ptr, ptr}", True

    def __init__(self, memory: Rows, value: Value | None = None) -> None:
        self.memory, self.variant = memory, Target.subject
        self.system = self.variant.system
        self.value = Target.builder.pack(memory.value, SCRATCH) if value is None else value

    @classmethod
    def received(cls, value: Value) -> Equations:
        Target.builder.do_first(f"{SCRATCH.name} = extractvalue {value}, 1")
        return cls(Rows(Target.builder.unpack(value)[0]), value)

    def rows(self, name: str) -> Rows:
        return self.memory + self.variant.rows[name]

    def sources(self, t: Rows, y: Rows) -> dict[Node, Rows]:
        return _sources(self.variant, self.memory, t, y)

    def emit(self, target: Rows, roots: Sequence[Node], sources: Mapping[Node, Rows]) -> None:
        """For what grows with the events. A condition must round alike wherever it is evaluated."""
        emit_into(target, roots, sources, rolled=len(self.system.events) > MOST_EVENTS_WRITTEN_OUT)

    def now(self) -> dict[Node, Rows]:
        return self.sources(self.memory + T, self.rows("y"))


def _sources(variant: Variant, memory: Rows, t: Rows, y: Rows) -> dict[Node, Rows]:
    """Where each symbol's value is, at the time t and the state y."""
    inputs = rows_of(variant.system.inputs, memory + variant.rows["parameters"])
    return {SEGMENT: memory + variant.rows["segment"], TIME: t} | rows_of(variant.system.states, y) | inputs


@functools.lru_cache(maxsize=1)
def _size(variant: Variant) -> tuple[int, bool, bool]:
    """The cost of the outputs, and whether they are worth scheduling, or so large that they are loops."""
    known = [*variant.constants, *variant.scaled]
    each = costs(variant.outputs, known)
    return sum(each), sum(map(bool, each)) > MOST_UNSCHEDULED, is_large(variant.outputs, known)


@formula
def scale_constants(f: Equations, h: Lane, scaled: Rows) -> None:
    """Prepare the constants with which `scaled_rates` gives h times the rates."""

    def body(h: Rows, constants: Rows, scaled: Rows) -> None:
        emit_into(scaled, f.variant.scaled, {STEP: h} | rows_of(f.variant.constants, constants))

    arguments = variable(h), f.rows("constants"), scaled
    if _size(f.variant)[2] and len(f.variant.scaled) > MOST_UNSCHEDULED:
        call_shared("scale", body, *arguments)
    else:
        body(*arguments)


@formula
def scaled_rates(f: Equations, t: Lane, y: Rows, scaled: Rows, result: Rows, how_often: int) -> None:
    """The rates times h, and then the variant's other outputs. `how_often` is `SELDOM` or `OFTEN`."""
    variant, (cost, scheduled, large) = f.variant, _size(f.variant)

    def body(t: Rows, y: Rows, constants: Rows, scaled: Rows, result: Rows) -> None:
        sources = {TIME: t} | rows_of(f.system.states, y) | rows_of(variant.constants, constants)
        sources |= rows_of(variant.scaled, scaled)
        if large or not scheduled:
            emit_into(result, variant.outputs, sources)
            return
        varying = dependents(variant.outputs, f.system.variables)
        products = [node for node in ordered(variant.outputs) if node.op == "mul" and varying.issuperset(node.args)]
        sums = list(dict.fromkeys(arg for node in products for arg in node.args if arg.op in ("add", "sub")))
        factors = rows_of(sums, local_rows(len(sums)))
        emit_factors(factors, sources)
        emit_scheduled([(node, result + i) for i, node in enumerate(variant.outputs)], sources | factors)

    for case in cases(how_often, len(LARGEST_INLINED)):
        arguments = variable(t), y, f.rows("constants"), scaled, result
        if not scheduled and cost <= LARGEST_INLINED[case]:
            body(*arguments)
        else:
            call_shared("rates", body, *arguments)


@formula
def rates(f: Equations, t: Lane, y: Rows, result: Rows, how_often: int) -> None:
    """The rates, and then the variant's other outputs."""
    scaled = local_rows(len(f.variant.scaled))
    scale_constants(f, splat(1.0), scaled)
    scaled_rates(f, t, y, scaled, result, how_often)


@formula
def segment_constants(f: Equations, result: Rows) -> None:
    """The constants of the lanes' segment, and then its end."""
    f.emit(result, [*f.variant.constants, f.system.next_break], f.now())


@formula
def jacobian(f: Equations, t: Lane, y: Rows, entries: Rows) -> None:
    """Store the derivatives that are not always zero, as `System.linearisation` places them.

    An infinite one, as of sqrt(S) at S = 0, counts as zero.
    """
    slots, sources = f.system.linearisation.slots, f.sources(variable(t), y)
    if is_large(list(slots.values()), sources):
        emit_rolled([(node, entries + slot) for slot, node in slots.items()], sources)
        for slot in loop(f.system.linearisation.size):
            entries[slot] = where(finite(entries[slot]), entries[slot], 0.0)
    else:
        values = local_rows(len(slots))
        emit_into(values, list(slots.values()), sources)
        for k, slot in enumerate(slots):
            entries[slot] = where(finite(values[k]), values[k], 0.0)


@formula
def taylor_terms(f: Equations, t: Lane, unit: Lane, terms: Rows) -> None:
    """The terms of the solution's series in (time - t) / unit, as `Coefficients` places them."""
    recurrence = f.system.recurrence
    sources = {TIME: variable(t), STEP: variable(unit)} | rows_of(f.variant.constants, f.rows("constants"))
    sources |= rows_of(f.system.states, f.rows("y"))
    sources |= rows_of([*recurrence.slopes, *recurrence.carried], f.rows("slope"))
    Coefficients(recurrence, f.variant.degree).emit(terms, sources)


def expressions(system: Any, which: int) -> Sequence[Node]:
    return {GUARDS: system.guards, OBSERVED: system.observed, STORED: system.stored or system.observed}[which]


@formula
def read(f: Equations, which: int, t: Lane, y: Rows, result: Rows) -> None:
    """The values of the `GUARDS`, of what is `OBSERVED`, or of that in the form in which it is `STORED`."""
    for case in cases(which, 3):
        nodes = expressions(f.system, case)

        def body(t: Rows, y: Rows, memory: Rows, result: Rows, nodes: Sequence[Node] = nodes) -> None:
            sources = _sources(f.variant, memory, t, y)
            if TIE in symbols_in(nodes):
                sources[TIE] = variable((abs(t[0]) + memory[SPAN]) * MOMENT)
            f.emit(result, nodes, sources)

        name = f"read{OBSERVED if nodes is f.system.observed else case}"
        call_shared(name, body, variable(t), y, f.memory, result)


def _assign(f: Equations, values: Mapping[Node, Node], sources: Mapping[Node, Rows], mask: Mask) -> None:
    """Give symbols new values in the lanes of `mask`, all from the old ones."""
    new = local_rows(len(values))
    f.emit(new, list(values.values()), sources)
    targets = integers([sources[x].offset for x in values])
    for k in loop(len(values)):
        update(f.memory, targets[k], mask, new[k])


@formula
def take_due_events(f: Equations, mask: Mask, counts: Rows) -> None:
    """How many of each event's times have come since the last call."""
    f.emit(counts, f.system.due, f.now())
    _assign(f, {FIRED_UNTIL: SEGMENT}, f.now(), mask)


@formula
def event_conditions(f: Equations, truths: Rows) -> None:
    f.emit(truths, f.system.conditions, f.now())


@formula
def apply_event(f: Equations, event: int, mask: Mask) -> None:
    """All events' new values are computed, as alike ones then make a loop, and a table says which are this one's."""
    changes, sources = f.system.changes, f.now()
    values = [value for each in changes for value in each.values()]
    new, targets = local_rows(len(values)), integers([sources[x].offset for each in changes for x in each])
    f.emit(new, values, sources)
    starts = integers([0, *accumulate(map(len, changes))])
    for k in loop(starts[event + 1], starts[event]):
        update(f.memory, targets[k], mask, new[k])


@formula
def take_sides(f: Equations, mask: Mask, slack: Lane, swing: Lane) -> None:
    """Decide for each switch which side holds or whether it slides, and note the side of each event's condition."""
    sources = f.now() | {SLACK: variable(slack), SWING: variable(swing)}
    _assign(f, f.system.settled, sources, mask)
    _assign(f, f.system.sides, sources, mask)
