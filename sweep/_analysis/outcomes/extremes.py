"""What a cycle's extremes are taken of, so that they lie along `state`."""

from collections.abc import Collection

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, Node, dependents, ordered, symbol
from sweep_kernels.expressions.rewrites import frontier


class Extremes:
    """`observed` are the reported graphs that are not states, and that repeat when the dynamic states do."""

    def __init__(self, spec: Spec, field: VectorField, unfollowed: Collection[Node]) -> None:
        """Events change the symbols `unfollowed` with no effect on the dynamics."""
        reported, own = list(spec.reported.values()), set(ordered(field.rates))
        tallies = [symbol(spec.model.states[i]) for i in field.tallies]
        timed = dependents(reported, [TIME])
        clocks = [node for node in frontier(reported, [*field.states, *tallies]) if node in timed and node not in own]
        unknown = dependents(reported, [*tallies, *unfollowed, *clocks]) | set(field.states)
        self.observed = list(dict.fromkeys(node for node in reported if node not in unknown))
        places = {node: place for place, node in enumerate([*field.states, *self.observed])}
        self._rows = [row for row, node in enumerate(reported) if node in places]
        self._places, self.count = [places[reported[row]] for row in self._rows], len(reported)

    def reported(self, values: np.ndarray) -> np.ndarray:
        """From (dynamic state or observed graph, point) to (reported name, point)."""
        result = np.full((self.count, values.shape[1]), np.nan)
        result[self._rows] = values[self._places]
        return result
