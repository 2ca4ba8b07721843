"""Which states can recover from any smallness, so that a run must follow their troughs.

They are the states that bring forth more of themselves: a strain's infected, a species, or the stages of a vector. To
list one too many only costs time, at the points where it dies out.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from sweep._model import Model
from sweep_kernels.expressions.derivatives import directional, sparse_jacobian
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, dependents, ordered, substitute, symbol, symbols_in
from sweep_kernels.expressions.signs import Signs, at_zero
from sweep_kernels.ode.symbolic.troughs import Share, Troughs

from .connectivity import components, reachable
from .force_of_infection import forces_of

# The size at which a state is compressed. If the rates divide by it, products of three such states must be floats.
DEEPEST, DEEPEST_DIVISOR = 1e-280, 1e-100


def _signs(model: Model, roots: list[Node], signed: Collection[Node] = ()) -> Signs:
    """Symbols count as positive, but for the `signed` and those that events set.

    A constant parameter that is negative after all cannot first make a trough, and then end it.
    """
    unknown = {x for event in model.events for x in event.changes} - set(map(symbol, model.states)) | {*signed}
    known = (x for x in ordered(roots) if x.op in ("lt", "le") or (x.op == "symbol" and x not in unknown))
    return Signs(dict.fromkeys(known, 1))


def _gains(model: Model, states: list[Node], transmitting: list[int]) -> Iterator[tuple[int, int, Node]]:
    """How the rate of state i, or what an event adds to it, changes with state j where state i is 0.

    Whatever passes through the infected is left out, or the recovered would count as bringing forth the recovered.
    """
    forces, infected = forces_of(model), {symbol(name) for name in model.infected}
    absent = dict.fromkeys([*infected, *forces.symbols], ZERO)
    events = [[event.changes.get(x, x) - x for x in states] for event in model.events]
    for changes in (forces.roots[: len(states)], *events):
        # Infection can be what a species lives on. In a large model, its terms would make every row full.
        resting = zip(states, changes, substitute(changes, absent), strict=True)
        rows = sparse_jacobian(
            [rest if x in infected or forces.symbols else whole for x, whole, rest in resting], states
        )
        for i, (x, row) in enumerate(zip(states, rows, strict=True)):
            row = {j: entry for j, entry in row.items() if states[j] not in infected}
            if i not in transmitting and row.keys() <= {i}:
                row = {i: sparse_jacobian([changes[i]], [x], [x])[0].get(0, ZERO)}
            entries = zip(row, substitute([*row.values()], {x: ZERO}), strict=True)
            yield from ((i, j, entry) for j, entry in entries if entry is not ZERO)


def complement(rate: Node, x: Node, states: Collection[Node]) -> Node | None:
    """The factor such as 1 - x of the rate of x, if it has one that is linear in that state alone."""
    for node in ordered([rate]):
        if node.op == "sub" and [used for used in symbols_in([node]) if used is TIME or used in states] == [x]:
            slope = directional([node], {x: ONE})
            if x not in symbols_in(slope) and substitute([rate], {node: ZERO})[0] is ZERO:
                return node
    return None


def with_factored_shares(model: Model) -> Model:
    """With x - x^2 as x*(1 - x)."""
    forms = {x - square: x * (1 - x) for x in map(symbol, model.states) for square in (x**2, x * x)}
    if forms.keys().isdisjoint(ordered(forces_of(model).roots)):
        return model
    return replace(model, rates=tuple(substitute(model.rates, forms)))


def _shares(model: Model, states: list[Node], among: Collection[Node]) -> Iterator[tuple[Node, Share]]:
    """Those whose limit is a number, whose rate may change sign, and that no event changes."""
    changed = {x for event in model.events for x in event.changes}
    for x, rate, short in zip(states, model.rates, forces_of(model).roots, strict=False):
        if x in among and x not in changed and at_zero([short], [x])[0] is ZERO and (g := complement(rate, x, states)):
            (slope,), (start,), rest = directional([g], {x: ONE}), at_zero([g], [x]), substitute([rate], {g: ONE})
            if slope.value * start.value < 0 and _signs(model, rest, [] if model.populations else states)(*rest) <= 0:
                yield x, Share(g, slope.value, -start.value / slope.value)


def troughs_of(model: Model, transmitting: list[int]) -> Troughs:
    """`transmitting` numbers the infected states that keep each other going."""
    states, n = [symbol(name) for name in model.states], len(model.states)
    infected, gains = {symbol(name) for name in model.infected}, list(_gains(model, states, transmitting))
    feeds, positive, grows = np.zeros((n, n), bool), np.ones(n, bool), np.zeros(n, bool)
    sign = _signs(model, entries := [entry for _, _, entry in gains])
    for i, j, entry in (gain for gain in gains if gain[0] != gain[1]):
        feeds[i, j] = True
        positive[i] &= model.populations or sign(entry) > 0
    if not positive.all():  # A state that may change sign passes that on to those that it feeds.
        positive[:] = ~reachable(feeds)[:, ~positive].any(axis=1)
        sign = _signs(model, entries, list(compress(states, ~positive)))
    grows[[i for i, j, entry in gains if i == j and sign(entry) >= 0]] = True
    recovers = grows | feeds[transmitting].any(axis=0)  # As carriers do that relapse, and are not listed as infected.
    recovers[transmitting] = True
    for cycle in (cycle for cycle in components(feeds) if len(cycle) > 1):
        # With a source, which may be negative, these may be an oscillator's position and speed.
        recovers[cycle] |= model.populations or {*at_zero([model.rates[i] for i in cycle], states)} == {ZERO}
    recovering, divides = list(compress(states, recovers & positive)), _divides_by(model, infected)
    depths = {x: DEEPEST_DIVISOR if divides or x not in infected else DEEPEST for x in recovering}
    others = {*recovering} - infected
    shares, sets = dict(_shares(model, states, others)), [each for each in (infected, others) if each]
    return Troughs(depths, others.intersection(compress(states, grows)), shares, {*compress(states, positive)}, sets)


def _divides_by(model: Model, states: set[Node]) -> bool:
    varying = dependents(forces_of(model).roots, states)
    return ZERO in at_zero([x.args[x.op == "div"] for x in varying if x.op in ("div", "pow", "sqrt")], states)
