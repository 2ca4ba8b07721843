"""The equations of pseudo-equilibria: states on the boundary of some switches, where a mixture of the sides is zero."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep._dynamics.points import Points
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.filippov import on_side
from sweep_kernels.expressions.graph import ONE, ZERO, Node, const, substitute, total
from sweep_kernels.expressions.signs import at_zero

from .switches import Switches, by_share


def _by_odds(odds: Node, no: Node, yes: Node) -> Node:
    """Up to a positive factor. Every term keeps its sign, and any positive odds are feasible, as a population is."""
    return no + odds * yes


class SlidingField(VectorField):
    """A field whose equilibria are the pseudo-equilibria on the switches `chosen`. Its flow means nothing.

    The weight of each switch is one more state, at the places `shares`. It takes the place of a state that the
    switch pins, and otherwise comes last, with the switch's level for a rate.
    """

    def __init__(self, switches: Switches, chosen: Sequence[int]) -> None:
        self._field = field = switches.field
        rates = switches.mixed(chosen, _by_odds if field.model.populations else by_share)
        self.states, self.shares, pins = list(field.states), [], dict[int, Node]()
        for switch in (switches[k] for k in chosen):
            if switch.pin and switch.pin[0] not in pins:
                place, pins[place] = switch.pin[0], switch.pin[1]
                self.states[place] = switch.share
            else:
                place = len(self.states)
                self.states.append(switch.share)
                rates.append(switch.level)
            self.shares.append(place)
        values = {field.states[i]: value for i, value in pins.items()}
        self.rates, self.n, self.names = substitute(rates, values), len(rates), [x.name for x in self.states]
        bounds = {} if field.model.populations else {self.names[i]: (0.0, 1.0) for i in self.shares}
        self.model = replace(field.model, bounds=field.model.bounds | bounds)
        self.infected = [i for i in field.infected if i not in pins]
        self.uninfected = [i for i in range(self.n) if i not in self.infected]
        self.dynamic, self.pivots = field.dynamic, field.pivots
        self.parameters, self.context_symbols = field.parameters, field.context_symbols
        self.totals = np.pad(field.totals, ((0, 0), (0, self.n - field.n)))
        self.totals[:, self.shares] = 0
        self.total_symbols = [
            whole - total(value * float(weights[i]) for i, value in pins.items())
            for whole, weights in zip(field.total_symbols, field.totals, strict=True)
        ]
        self.original = self.program([values.get(x, x) for x in field.states])
        self.pinned_infected = [i for i in field.infected if i in pins]
        sides = [[on_side(field.rates, switches[k].conditions, side) for side in (False, True)] for k in chosen]
        # With the other switches mixed, so that no case of theirs is overlooked.
        mixed = switches.mixed(range(len(switches)))
        inner = {switch.share: const(0.382 + 0.05 * k) for k, switch in enumerate(switches)}
        ends = [[substitute(mixed, inner | {switches[k].share: end}) for end in (ZERO, ONE)] for k in chosen]
        self._jumps = [field.program([a - b for a, b in zip(*each, strict=True)]) for each in ends]
        # A switch that acts on infection alone has no disease-free pseudo-equilibria.
        infected = [field.states[i] for i in field.infected]
        self.needs_infection = bool(infected) and any(
            at_zero(no, infected) == at_zero(yes, infected) for no, yes in sides
        )

    def may_slide(self, context: np.ndarray) -> np.ndarray:
        """Shape (point,). Not where the parameters make the sides of a switch alike, as no doses a day do."""
        field, count = self._field, context.shape[1]
        result = np.ones(count, bool)
        anywhere = np.repeat(1 + (np.arange(1, field.n + 1)[:, None] * 0.618034) % 1, count, axis=1)
        for jumps in self._jumps:
            result &= np.any([jumps(anywhere * size, context).any(axis=0) for size in (2.0**-30, 1, 2.0**30)], axis=0)
        if self.pinned_infected:
            thresholds = self.original(np.ones((self.n, count)), context)[self.pinned_infected]
            result &= (thresholds > 0 if self.needs_infection else thresholds >= 0).all(axis=0)
        return result

    def context(self, points: Points, time: float | np.ndarray) -> np.ndarray:
        return self._field.context(points, time)
