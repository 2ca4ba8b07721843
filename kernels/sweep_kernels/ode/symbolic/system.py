"""A system of differential equations, prepared for the time steppers."""

import copy
import functools
import hashlib
from collections.abc import Sequence

from sweep_kernels.expressions.derivatives import jacobian
from sweep_kernels.expressions.differences import without_cancellation
from sweep_kernels.expressions.graph import (
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    fold,
    ordered,
    rebuild,
    substitute,
    symbol,
    total,
)
from sweep_kernels.expressions.matrix_products import Dot, find_products
from sweep_kernels.expressions.rewrites import gather_constants, lower
from sweep_kernels.ode.taylor.expansion import has_series, suits_series
from sweep_kernels.ode.taylor.recurrence import STEP, Recurrence
from sweep_kernels.simd.bytecode import Program

from .breakpoints import SEGMENT, STORED, TIE, earlier, split_at_breaks
from .compression import Compression
from .events import Event, Schedule
from .linearisation import Linearisation
from .sparse_jacobian import MOST_DENSE_STATES, SparseJacobian
from .stairs import Stairs
from .switches import SLACK, SWING, Switches
from .troughs import NO_TROUGHS, Troughs, watches

MOST_SPARSE_PRODUCTS = 3000  # In a factorisation that counts as cheap.


def _clip_under_roots(rates: Sequence[Node], populations: Sequence[Node]) -> list[Node]:
    """A stage may overshoot a population to just below zero, where S^0.9 would be NaN."""
    clipped = {x: apply("clip", x) for x in populations}

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "sqrt" or (node.op == "pow" and not (args[1].op == "const" and args[1].value.is_integer())):
            args[0] = substitute(args[:1], clipped)[0]
        return rebuild(node, args)

    return fold(rates, visit)


def _side_of_switches(rates: Sequence[Node], variables: Sequence[Node]) -> Node:
    """A number that changes when any condition or kink in the rates changes sides."""
    varying = dependents(rates, variables)
    sides = []
    for node in ordered(rates, [node for node in varying if node.op == "exp_clamped"]):
        if node in varying and node.op in ("lt", "le", "floor"):
            sides.append(node)
        elif node in varying and node.op in ("min", "max", "abs"):
            sides.append(apply("lt", node.args[0], 0 if node.op == "abs" else node.args[1]))
    # With irrational weights, two changes cannot cancel.
    return total(side * (index + 1) ** (1 / 2.1) for index, side in enumerate(sides))


class System:
    """dy/dt = rates, as graphs in `states`, `parameters` and `TIME`.

    The first `populations` states go below zero only if the rates drive them there. Each of the `groups` lists
    states whose error is controlled relative to the group's total, however small that becomes. If `sparse`, a
    Rosenbrock method pivots on the diagonal, where that makes its steps cheap. The error of
    the states that are `logarithms` stays small however large they become, as their differences matter.
    `troughs` names the states that are followed at any depth.

    The graphs `observed` are followed like further states, for peaks and output times. Of both, output times keep only
    those numbered in `kept`, if that is given. Each point has its own values of the `inputs`, and where a system
    `restarts`, the start of each segment may change them.
    """

    def __init__(
        self,
        states: Sequence[Node],
        parameters: Sequence[Node],
        rates: Sequence[Node],
        populations: int = 0,
        groups: Sequence[Sequence[int]] = (),
        sparse: bool = False,
        logarithms: Sequence[int] = (),
        events: Sequence[Event] = (),
        observed: Sequence[Node] = (),
        kept: Sequence[int] | None = None,
        troughs: Troughs = NO_TROUGHS,
    ) -> None:
        self.states, self.parameters = tuple(states), tuple(parameters)
        self.populations, self.groups = populations, tuple(map(tuple, groups))
        self._sparse, self.logarithms = sparse, tuple(logarithms)
        self.variables = (TIME, *states)
        self.events, self.troughs, self.is_compressed = tuple(events), troughs, False
        self.recovering = tuple(watches(troughs, states))
        self.held = tuple(i for i, x in enumerate(states) if x in troughs.held and self.recovering)
        rates = without_cancellation(rates, [set(states).intersection(each) for each in troughs.sets])
        n, conditions = len(states), [event.when or ZERO for event in events]
        self.followed = n + len(observed)
        self.kept = tuple(range(self.followed) if kept is None else kept)
        self._typed_observed = list(observed)
        roots = _clip_under_roots([*rates, *observed, *conditions], states[:populations])
        self._typed_rates = roots[:n]
        self._ties = TIME in ordered(observed)
        roots, next_break = split_at_breaks(roots, states, self._ties)
        stairs = Stairs(roots[: self.followed], states)
        switches = Switches(stairs.graphs, states, stairs.memory)
        self.schedule = schedule = Schedule(events, self._untied(roots[self.followed :]), self.variables)
        self.smooth_rates, self.observed = self._untied(switches.graphs[:n]), self._compiled(switches.graphs[n:])
        self.stored = self._stored(switches.graphs[n:])
        (self.next_break,) = lower(self._untied([earlier(next_break, schedule.next_time)]))
        self.guards = self._compiled([*switches.guards, *stairs.guards, *schedule.guards])
        self.due = lower(schedule.due)
        self.conditions, self.changes = lower(schedule.conditions), [self._assigned(event.changes) for event in events]
        self.settled, self.sides = self._assigned(stairs.settled(switches.settled)), self._assigned(schedule.sides)
        latest = [symbol(f"#observed{k}") for k in range(len(observed))]
        self.memory = (*schedule.memory, *stairs.memory, *switches.memory, *latest)
        self.inputs, self.restarts = (*self.parameters, *self.memory), bool(self.memory)
        self.rates = gather_constants(lower(self.smooth_rates), self.variables, STEP)
        self.side = _side_of_switches(self.rates, self.variables)
        self.is_smooth = self.side is ZERO and not (switches.memory or stairs.memory)

    def _compiled(self, roots: Sequence[Node]) -> list[Node]:
        return find_products(lower(self._untied(roots)), self.variables) if roots else []

    def _untied(self, roots: Sequence[Node]) -> list[Node]:
        return substitute(roots, {TIE: ZERO}) if self._ties else list(roots)

    def _stored(self, observed: Sequence[Node]) -> list[Node]:
        """What is observed, in a form that is right at a break point too. Empty if `observed` is that already."""
        if TIE not in ordered(observed):
            return []
        return find_products(lower(substitute(observed, {STORED: TIME})), self.variables)

    def _assigned(self, values: dict[Node, Node]) -> dict[Node, Node]:
        return dict(zip(values, self._compiled(list(values.values())), strict=True))

    @functools.cached_property
    def with_plain_tolerances(self) -> "System":
        """For fixed steps, and for tolerances that are just floor + rtol |y|."""
        if not (self.groups or self.recovering):
            return self
        system = copy.copy(self)
        system.groups = system.recovering = system.held = ()
        vars(system).pop("_digest", None)
        return system

    @functools.cached_property
    def compression(self) -> Compression:
        return Compression(self.states, self.held, self.troughs.shares, self.parameters, self._typed_rates)

    @functools.cached_property
    def compressed(self) -> "System":
        """The same equations, for the points in a deep trough."""
        new = self.compression
        events, observed = [new.event(each) for each in self.events], new.values(self._typed_observed)
        system = System(
            self.states,
            self.parameters,
            new.rates,
            self.populations,
            self.groups,
            True,  # Pivots on the diagonal do not mind how the sizes of the states differ.
            self.logarithms,
            events,
            observed,
            self.kept,
        )
        system.held, system.is_compressed = self.held, True
        return system

    @functools.cached_property
    def shared_inputs(self) -> list[int]:
        """The rows of `inputs` that `compressed` has too. Each takes its own sides of the conditions."""
        first, last = len(self.parameters) + len(self.schedule.memory) - len(self.schedule.sides), len(self.observed)
        return [*range(first), *range(-last, 0)]

    @functools.cached_property
    def has_products(self) -> bool:
        return any(isinstance(node.op, Dot) for node in ordered(self.rates))

    @functools.cached_property
    def suits_series(self) -> bool:
        return suits_series(self.rates, self.states)

    @functools.cached_property
    def has_series(self) -> bool:
        return has_series(self.rates, self.states)

    @functools.cached_property
    def recurrence(self) -> Recurrence:
        return Recurrence(self.rates, self.states)

    @functools.cached_property
    def derivatives(self) -> list[list[Node]]:
        """For each rate, its derivatives by time and then by each state."""
        return [lower(row) for row in jacobian(self.smooth_rates, self.variables)]

    @functools.cached_property
    def sparse_jacobian(self) -> SparseJacobian | None:
        """What a large system has in place of `derivatives` and `jacobian`."""
        large = len(self.states) > MOST_DENSE_STATES
        return SparseJacobian(self.smooth_rates, self.states, self.inputs) if large else None

    @functools.cached_property
    def linearisation(self) -> Linearisation:
        if large := self.sparse_jacobian:
            return large.linearisation
        rows = self.derivatives
        places = [(i, j) for i, row in enumerate(rows) for j, x in enumerate(row[1:]) if i == j or x is not ZERO]
        entries, by_time = {(i, j): rows[i][j + 1] for i, j in places}, [row[0] for row in rows]
        if self._sparse and (sparse := Linearisation(entries, by_time, sparse=True)).products <= MOST_SPARSE_PRODUCTS:
            return sparse
        return Linearisation(entries, by_time, sparse=False)

    @property
    def has_cheap_implicit_steps(self) -> bool:
        return self._sparse and self.linearisation.products <= MOST_SPARSE_PRODUCTS

    @functools.cached_property
    def jacobian(self) -> Program:
        """From (segment time, time, states, inputs) to the Jacobian by rows."""
        entries = [entry for row in self.derivatives for entry in row[1:]]
        return Program([SEGMENT, *self.variables, *self.inputs], entries)

    @functools.cached_property
    def observe(self) -> Program:
        """From (time, states, parameters) to the observed values as they were typed."""
        return Program([*self.variables, *self.parameters], self._typed_observed)

    @functools.cached_property
    def _digest(self) -> str:
        leaves = [SEGMENT, *self.variables, *self.inputs, SLACK, SWING, TIE]
        assigned = [[*values, *values.values()] for values in (*self.changes, self.settled, self.sides)]
        parts = [self.smooth_rates, [self.next_break], self.observed, self.guards, self.due, self.conditions, *assigned]
        parts.append(self.stored)
        roots = [root for part in parts for root in part]
        number = {node: index for index, node in enumerate([*leaves, *ordered(roots, leaves)])}
        text = [(node.op, node.value, [number[arg] for arg in node.args]) for node in number]
        shape: tuple[object, ...]
        shape = len(self.states), len(self.parameters), self.populations, self.groups, self._sparse, self.logarithms
        shape += self.recovering, self.held, self.is_compressed
        layout = self.kept, [len(part) for part in parts], [bool(event.at) for event in self.events]
        return hashlib.sha256(repr((shape, layout, text, [number[root] for root in roots])).encode()).hexdigest()

    def __repr__(self) -> str:
        """The same for equal equations, whatever their symbols are called. The kernel cache relies on it."""
        return f"System({self._digest})"
