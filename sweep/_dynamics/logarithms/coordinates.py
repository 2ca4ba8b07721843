"""Coordinates in which no trough is too deep: the logarithms of the states that can come arbitrarily near zero.

Those are the members of siphons: a strain's infected, a species, or the whole population. A share that can also
come near its upper limit is followed by its logit.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

from sweep._dynamics.flow import Equations
from sweep._dynamics.impulses import is_differentiable, jump, targets
from sweep._dynamics.integration import Integrator
from sweep._dynamics.vector_field import VectorField, has_jumps
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.differences import without_cancellation
from sweep_kernels.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    const,
    product,
    substitute,
    symbol,
    symbols_in,
    total,
)
from sweep_kernels.expressions.log_terms import PLAIN, LogTerms
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.orbits.records import DEEP
from sweep_kernels.simd.bytecode import Program

from .siphons import complement, is_per_head, vanishes

LARGEST_LOGIT = 100.0  # Beyond this, a share's rate per head no longer depends on it.
SMALL = 1e-3  # Of its typical size: below this, a plain state's error and changes are no longer relative to itself.
OF_DEPTH = 0.1  # In a deep trough, this share of a logarithm is a change as large as one e-fold is near its unit.
LARGEST = 600.0  # Of an exponent, so that no state overflows.
NOT_YET_FED = -1e15  # The logarithm that stands for zero in a state that may be fed later.
# A run stands still once the event numbered WATCHED has fired LEFT more times, the last of them at the time FIRED.
COUNTDOWN = WATCHED, LEFT, FIRED = symbol("#watched"), symbol("#left"), symbol("#fired")


def _largest(nodes: Sequence[Node]) -> Node:
    return reduce(partial(apply, "max"), nodes, ZERO)


class Coordinates:
    """State i is unit[i] exp(u[i]) if it is `logged`, and is u[i] itself otherwise. For one of the `shares`, whose
    complement is g = a + b x, it is x/g that is unit[i] exp(u[i]).

    The system's parameters are the model's, the units of the logged states, and the reciprocals of those. For a state
    that stays at zero, both are 0. `whole` says whether the entire population can die out or grow in proportion.
    With `when` events, the parameters end with those of the `COUNTDOWN`. If they are `drained`, the infected are plain.
    So are the states numbered in `plain`.
    """

    def __init__(
        self,
        field: VectorField,
        integrator: Integrator,
        whole: bool,
        events: Sequence[Event],
        observed: Sequence[Node],
        drained: bool,
        plain: Collection[int] = (),
    ) -> None:
        self.field, self._integrator, everything, changed = field, integrator, list(range(field.n)), targets(events)
        self.species = species = [
            i
            for i in field.uninfected
            if i not in plain
            and is_per_head(field, i)
            and vanishes(field, [jump(field, event)[i] for event in events], [i])
        ]
        self.shares = {i: g for i in species if (g := complement(field, i)) and changed.isdisjoint(symbols_in([g]))}
        self.whole = whole
        self.infected = [] if drained else [i for i in field.infected if i not in plain]  # Those that are logged.
        self.logged = everything if self.whole else sorted([*self.infected, *species])
        self.u = [symbol(f"#log{i}") if i in self.logged else x for i, x in enumerate(field.states)]
        units, inverses = ({i: symbol(f"#{name}{i}") for i in self.logged} for name in ("unit", "inverse"))
        self.countdown = COUNTDOWN if any(event.when for event in events) else ()
        # Whether what an event does turns on a state, so that neighbouring orbits may be treated differently.
        self.events_test_states = has_jumps(
            [value for event in events for value in event.changes.values()], field.states
        )
        self.parameters = [*field.parameters, *units.values(), *inverses.values(), *self.countdown]

        self._lines = {
            i: (substitute([g], {field.states[i]: ZERO})[0], directional([g], {field.states[i]: ONE})[0])
            for i, g in self.shares.items()
        }
        self.complements = Program(field.parameters, [part for line in self._lines.values() for part in line])

        self.rates, self.events, self.observed = self._translated(events, observed, units, inverses)
        self._differentiable, self._units = is_differentiable(field, events), units
        self._typical = [symbol(f"#typical{i}") for i in everything]
        values = self._values({i: apply("exp_clamped", self.u[i], self.u[i]) for i in self.logged}, units)
        self.x = [values.get(x, x) for x in field.states]  # Never zero, and with no kink.

    @cached_property
    def equations(self) -> Equations:
        rates = [apply("where", LEFT, rate, 0) for rate in self.rates] if self.countdown else self.rates
        given = self.u, self.parameters, rates, self.events, self._differentiable
        return Equations(self._integrator, *given, logarithms=self.logged, observed=self.observed)

    @cached_property
    def _states(self) -> list[Node]:
        values = self._values({i: apply("exp", apply("min", self.u[i], LARGEST)) for i in self.logged}, self._units)
        return [values.get(x, x) for x in self.field.states]

    @cached_property
    def states(self) -> Program:
        return Program([*self.u, *self.parameters], self._states)

    @cached_property
    def onto_totals(self) -> Program:
        return Program([*self.u, *self.parameters, *self.field.total_symbols], self._onto_totals(self._states))

    def _depths(self) -> list[Node]:
        return [apply("abs", u) if i in self.shares else -u if i in self.logged else ZERO for i, u in enumerate(self.u)]

    @cached_property
    def depth(self) -> Program:
        """How many e-folds each state is below its unit or, for a share, from either end. 0 for a plain state."""
        return Program(self.u, self._depths())

    def _scales(self) -> list[Node]:
        sizes = [apply("abs", u) for u in self.u]
        if self.field.model.populations:
            least = [SMALL * typical for typical in self._typical]
        else:  # These pass through zero.
            largest = _largest([size for i, size in enumerate(sizes) if i not in self.logged])
            least = [apply("max", typical, SMALL * largest) for typical in self._typical]
        return [
            apply("max", OF_DEPTH * size, 1) if i in self.logged else apply("max", size, least[i])
            for i, size in enumerate(sizes)
        ]

    @cached_property
    def scale(self) -> Program:
        """The change in each coordinate that counts as 1, from the coordinates and the states' typical sizes."""
        return Program([*self.u, *self._typical], self._scales())

    def _growth(self) -> Node:
        far = [apply("where", apply("lt", DEEP / 3, u), rate, 0) for u, rate in zip(self.u, self.rates, strict=True)]
        return _largest(far if self.whole else [])

    @cached_property
    def growth(self) -> Program:
        """The rate of growth of a whole population that is far above its unit. Otherwise 0."""
        return Program([TIME, *self.u, *self.parameters], [self._growth()])

    @cached_property
    def orbit_fields(self) -> Program:
        """All of the above at once, as the first fields of an `Orbit`."""
        u = self._onto_totals(self._states) if self.field.pivots else self.u
        others = [*self._states, *self.rates, *self._scales(), *self._depths(), self._growth()]
        inputs = [*self.u, TIME, *self.parameters, *self.field.total_symbols, *self._typical]
        return Program(inputs, [*u, *substitute(others, dict(zip(self.u, u, strict=True)))])

    def _translated(
        self, events: Sequence[Event], observed: Sequence[Node], units: Mapping[int, Node], inverses: Mapping[int, Node]
    ) -> tuple[list[Node], list[Event], list[Node]]:
        """The rates, the events and the observed graphs, in these coordinates."""
        field = self.field
        logged = {field.states[i]: (units[i], self.u[i]) for i in self.logged if i not in self.shares}
        terms, small = LogTerms(logged), [[x for x in each if x in logged] for each in self._integrator.troughs.sets]
        odds = {
            i: apply("exp_clamped", apply("min", apply("max", self.u[i], -LARGEST_LOGIT), LARGEST_LOGIT), self.u[i])
            for i in self.shares
        }
        values, per_head = self._values(odds, units), dict(inverses)
        for i, (a, _) in self._lines.items():
            per_head[i] *= a / (odds[i] * values[self.shares[i]] * values[self.shares[i]])
        rates = terms.over(
            without_cancellation(field.rates, small), [terms.own.get(x, PLAIN) for x in field.states], values
        )

        def plain(node: Node) -> Node:
            return terms.over([node], [PLAIN], values)[0]

        def change(x: Node, value: Node) -> tuple[Node, Node]:
            if x not in logged:
                return x, plain(value)
            i = field.states.index(x)
            exponent, size = terms.logarithm(without_cancellation([value], small)[0], inverses[i], values)
            new = apply("where", size, apply("max", exponent, NOT_YET_FED) + apply("log", size), NOT_YET_FED)
            return self.u[i], apply("where", inverses[i], new, self.u[i])

        def translated(number: int, event: Event) -> Event:
            changes = dict(change(x, value) for x, value in event.changes.items())
            if self.countdown and event.when:
                counts = apply("le", apply("abs", WATCHED - number), 0) * apply("lt", 0, LEFT)
                changes |= {LEFT: LEFT - counts, FIRED: apply("where", counts, TIME, FIRED)}
            return replace(event, changes=changes, when=event.when and plain(event.when))

        rates = [rate * per_head.get(i, ONE) for i, rate in enumerate(rates)]
        return rates, [translated(*each) for each in enumerate(events)], [plain(node) for node in observed]

    def _values(self, sizes: Mapping[int, Node], units: Mapping[int, Node]) -> dict[Node, Node]:
        """Each logged state and each complement, given exp(u)."""
        values = {self.field.states[i]: units[i] * size for i, size in sizes.items()}
        for i, (a, b) in self._lines.items():
            odds = values[self.field.states[i]]
            values[self.shares[i]] = rest = a / (1 - b * odds)
            values[self.field.states[i]] = odds * rest
        return values

    def _onto_totals(self, x: Sequence[Node]) -> list[Node]:
        """Steps in logarithms let a conserved total drift by their error. This moves its states back, in proportion."""
        field, sizes = self.field, [ZERO if i in self.shares else apply("abs", each) for i, each in enumerate(x)]
        if not field.model.populations:  # A state that happens to be near zero can move too.
            sizes = [size if i in self.logged else size + total(sizes) for i, size in enumerate(sizes)]

        def dot(*vectors: Sequence[Node]) -> Node:
            return total(product(row) for row in zip(*vectors, strict=True))

        shares, done = [ZERO] * field.n, list[tuple[list[Node], Node]]()
        for weights, value in zip(([const(w) for w in row] for row in field.totals), field.total_symbols, strict=True):
            direction = weights
            for earlier, square in done:  # Gram and Schmidt's process, so that the earlier totals stay as they are.
                overlap = dot(direction, sizes, earlier) / square
                direction = [d - overlap * e for d, e in zip(direction, earlier, strict=True)]
            done.append((direction, dot(direction, sizes, direction) + 1e-300))
            lack = (value - dot(weights, x) - dot(weights, sizes, shares)) / done[-1][1]
            shares = [share + lack * d for share, d in zip(shares, direction, strict=True)]
        shares = [apply("min", apply("max", share, -0.5), 0.5) for share in shares]
        moves = zip(self.u, shares, sizes, x, strict=True)
        return [
            u + (apply("log1p", apply("where", size, share * (size / each), 0)) if i in self.logged else share * size)
            for i, (u, share, size, each) in enumerate(moves)
        ]
