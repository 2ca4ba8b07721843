"""What a run must follow, besides the states, to give all that lies along `state`."""

from collections.abc import Sequence

import numpy as np

from sweep._spec import Spec
from sweep_kernels.expressions.filippov import conditions_in
from sweep_kernels.expressions.graph import Node, symbol

from .impulses import targets


class Reporting:
    """`observed` and `kept` are as for a `System`. `changed` numbers the parameters that events set.

    A history has all the states and those parameters at each output time, which Rt needs. It also has the share of
    the time for which each of the `conditions` in the rates of the infected holds, as a solution may slide on them.
    """

    def __init__(self, spec: Spec) -> None:
        model, self._reported = spec.model, list(spec.reported.values())
        self._states, changed = [symbol(name) for name in model.states], targets(model.events)
        self.changed = [k for k, name in enumerate(model.parameters) if symbol(name) in changed]
        self.has_history = "Rt" in (spec.output.variables or ())
        self._parameters = [symbol(model.parameters[k]) for k in self.changed if self.has_history]
        rates = [rate for name, rate in zip(model.states, model.rates, strict=True) if name in model.infected]
        self.conditions = conditions_in(rates, self._states) if self.has_history else []
        self._followed = list(dict.fromkeys([*self._states, *self._reported, *self._parameters, *self.conditions]))
        self.observed = tuple(self._followed[len(self._states) :])
        everything = self.has_history or spec.output.times is None or self._reported == self._followed
        self._saved = self._followed if everything else self._reported
        self.kept = None if everything else tuple(_places(self._reported, self._followed))

    def of_followed(self, values: np.ndarray) -> np.ndarray:
        """From (state or observed value, point) to (point, reported name)."""
        return (values if self._reported == self._followed else values[_places(self._reported, self._followed)]).T

    def of_trajectory(self, trajectory: np.ndarray) -> np.ndarray:
        """From a run's `trajectory` to (point, time, reported name)."""
        return trajectory if self._reported == self._saved else trajectory[..., _places(self._reported, self._saved)]

    def at_time(self, saved: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states, and all the parameters followed by the shares of the conditions.

        They come from one time (point, quantity) of a history, and the parameters at the start.
        """
        parameters = parameters.copy() if self.changed else parameters
        if self.changed:
            parameters[self.changed] = saved.T[_places(self._parameters, self._saved)]
        if self.conditions:
            parameters = np.vstack([parameters, np.clip(saved.T[_places(self.conditions, self._saved)], 0, 1)])
        return np.ascontiguousarray(saved.T[: len(self._states)]), parameters


def _places(wanted: Sequence[Node], among: Sequence[Node]) -> list[int]:
    numbers = {node: place for place, node in enumerate(among)}
    return [numbers[node] for node in wanted]
