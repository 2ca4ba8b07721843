"""Which states can recover from any smallness, so that a run must follow their troughs.

They are the states that bring forth more of themselves: a strain's infected, a species, or the stages of a vector. To
list one too many only costs time, at the points where it dies out.
"""

from collections.abc import Collection, Iterator

import numpy as np

from sweep._model import Model
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, dependents, ordered, substitute, symbol, symbols_in
from sweep_kernels.expressions.signs import Signs, at_zero
from sweep_kernels.ode.troughs import Share, Troughs

from .connectivity import components
from .forces import forces_of
from .slopes import Row, slopes

# The size at which a state is compressed. If the rates divide by it, products of three such states must be floats.
DEEPEST, DEEPEST_DIVISOR = 1e-280, 1e-100


def _signs(model: Model, roots: list[Node]) -> Signs:
    """A constant parameter that is negative after all cannot first make a trough, and then end it."""
    changed = {x for event in model.events for x in event.changes} - {symbol(name) for name in model.states}
    known = (x for x in ordered(roots) if x.op in ("lt", "le") or (x.op == "symbol" and x not in changed))
    return Signs(dict.fromkeys(known, 1))


def _gains(model: Model, states: list[Node], infected: set[Node]) -> list[list[Row]]:
    """For the rates and then each event: how each uninfected state's change depends on the states, where it is 0.

    Its slope by itself is taken with infection present, as infected prey can feed a predator. Those by the others are
    taken without, or the recovered would count as bringing forth the recovered.
    """
    forces, result = forces_of(model), []
    absent = dict.fromkeys([*infected, *forces.symbols], ZERO)
    events = [[event.changes.get(x, x) - x for x in states] for event in model.events]
    for changes in (forces.roots[: len(states)], *events):
        rows = slopes(substitute(changes, absent), states)
        for i, (x, change, row) in enumerate(zip(states, changes, rows, strict=True)):
            if x not in infected and row.keys() <= {i}:
                row = {i: slopes([change], [x], [x])[0].get(0, ZERO)}
            rows[i] = {j: y for j, y in zip(row, substitute([*row.values()], {x: ZERO}), strict=True) if y is not ZERO}
        result.append(rows)
    return result


def complement(rate: Node, x: Node, states: Collection[Node]) -> Node | None:
    """The factor such as 1 - x of the rate of x, if it has one that is linear in that state alone."""
    for node in ordered([rate]):
        if node.op == "sub" and [used for used in symbols_in([node]) if used is TIME or used in states] == [x]:
            slope = directional([node], {x: ONE})
            if x not in symbols_in(slope) and substitute([rate], {node: ZERO})[0] is ZERO:
                return node
    return None


def _shares(model: Model, states: list[Node], among: list[Node]) -> Iterator[tuple[Node, Share]]:
    """Those whose limit is a number, and that no event changes."""
    changed = {x for event in model.events for x in event.changes}
    for x, rate, short in zip(states, model.rates, forces_of(model).roots, strict=False):
        if x in among and x not in changed and at_zero([short], [x])[0] is ZERO and (g := complement(rate, x, states)):
            (slope,), (start,) = directional([g], {x: ONE}), at_zero([g], [x])
            if slope.value * start.value < 0:
                yield x, Share(g, slope.value, -start.value / slope.value)


def troughs_of(model: Model, transmitting: list[int]) -> Troughs:
    """`transmitting` numbers the infected states that keep each other going."""
    states, n = [symbol(name) for name in model.states], len(model.states)
    infected = {symbol(name) for name in model.infected}
    gains = _gains(model, states, infected)
    sign = _signs(model, [entry for rows in gains for row in rows for entry in row.values()])
    feeds, positive, grows = np.zeros((n, n), bool), np.ones(n, bool), np.zeros(n, bool)
    for i, j, entry in ((i, *each) for rows in gains for i, row in enumerate(rows) for each in row.items()):
        if i == j:
            grows[i] |= sign(entry) >= 0
        else:
            feeds[i, j] = True
            positive[i] &= model.populations or sign(entry) > 0
    for cycle in components(feeds & positive & positive[:, None]):
        grows[cycle] |= len(cycle) > 1
    grows |= feeds[transmitting].any(axis=0)  # As carriers do that relapse, and are not listed as infected.
    carriers = [states[i] for i in transmitting]
    others = [x for x, wanted in zip(states, grows & positive, strict=True) if wanted and x not in infected]
    depths = dict.fromkeys(others, DEEPEST_DIVISOR)
    depths |= dict.fromkeys(carriers, DEEPEST_DIVISOR if _divides_by(model, infected) else DEEPEST)
    held = {x for x, wanted in zip(states, positive, strict=True) if wanted}
    return Troughs(
        depths, dict(_shares(model, states, others)), held, [each for each in (infected, set(others)) if each]
    )


def _divides_by(model: Model, states: set[Node]) -> bool:
    varying = dependents(forces_of(model).roots, states)
    return ZERO in at_zero([x.args[x.op == "div"] for x in varying if x.op in ("div", "pow", "sqrt")], states)
