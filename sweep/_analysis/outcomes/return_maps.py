"""The map from one return of an orbit to later ones."""

from typing import NamedTuple, Protocol

import numpy as np

from sweep._dynamics.forcing import strobe
from sweep_kernels.ode import status

from .coordinates import COUNTDOWN
from .orbits import Orbits, Projection, Run, across

RTOL, ROUGH_RTOL, MOST_STEPS = 1e-11, 1e-6, 20_000
SAME = 1e-11  # Relative, for a parameter that events multiply and then divide.


class Rough(NamedTuple):
    """Asks for returns at `ROUGH_RTOL`, and says which points the Rosenbrock method suits."""

    stiff: np.ndarray


class Returns(NamedTuple):
    """NaN where a return was not reached."""

    states: np.ndarray  # (return, state, point)
    times: np.ndarray  # (return, point), since the start
    extremes: np.ndarray  # (state or observed graph, point), on the way


class ReturnMap(Protocol):
    autonomous: bool
    start: np.ndarray  # the time of each point's first state

    def __call__(
        self, which: np.ndarray, u: np.ndarray, count: int, sense: int = 0, rough: Rough | None = None
    ) -> Returns:
        """From `u` (state, len(which)), with each state's maximum or minimum if `sense` is 1 or -1."""

    def across(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> Projection:
        """What takes from a change at `u` the part that an error in the time of a return could make."""


def _launch(
    orbits: Orbits, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, sense: int, rough: Rough | None
) -> Run:
    run = orbits.launch(which, t, u, RTOL)
    if rough:
        run.coarsen(ROUGH_RTOL, rough.stiff)
    if sense:
        run.track_extremes(sense)
    return run


def _returns(orbits: Orbits, which: np.ndarray, run: Run, states: np.ndarray, times: np.ndarray) -> Returns:
    """Parameters that events set are a part of the state, so there is no return unless they are back too."""
    if orbits.coordinates.events:
        before = orbits.model_parameters[:, which]
        states[..., ~np.isclose(run.parameters[: len(before)], before, SAME, 0).all(axis=0)] = np.nan
    return Returns(states, times, run.extremes[0])


class Maxima:
    """Returns are the maxima of a weighted sum of the coordinates. Its arrays have a column for every point."""

    autonomous = True

    def __init__(self, orbits: Orbits, start: np.ndarray) -> None:
        self._orbits, self.start = orbits, start
        self.weights = np.zeros(orbits.frozen.shape)
        self.gaps = np.full((2, orbits.count), np.nan)  # The shortest and the longest time between maxima.

    def __call__(
        self, which: np.ndarray, u: np.ndarray, count: int, sense: int = 0, rough: Rough | None = None
    ) -> Returns:
        start = self.start[which]
        run = _launch(self._orbits, which, start, u, sense, rough)
        # A start beside a maximum must not count that one.
        run.advance(start + 0.5 * self.gaps[0, which], MOST_STEPS)
        run.watch(self.weights[:, which], count, count)
        run.advance(start + 2 * count * self.gaps[1, which], MOST_STEPS * count)
        crossings = np.where(run.crossed == count, run.crossings.transpose(1, 2, 0), np.nan)
        return _returns(self._orbits, which, run, crossings[:, :-1], crossings[:, -1] - start)

    def across(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> Projection:
        return across(self._orbits.slopes(which, self.start[which], u) * weights)


class Firings(Maxima):
    """Returns come a `delay` after each firing of the `watched` event. At a firing itself, a state is on the edge of
    the condition, and the least change would fire it again. Where no event is watched, returns are maxima."""

    def __init__(self, orbits: Orbits, start: np.ndarray) -> None:
        super().__init__(orbits, start)
        self.watched, self.delay = np.full(orbits.count, -1), np.zeros(orbits.count)

    def __call__(
        self, which: np.ndarray, u: np.ndarray, count: int, sense: int = 0, rough: Rough | None = None
    ) -> Returns:
        """The points are all of one kind."""
        if (self.watched[which] < 0).all():
            return super().__call__(which, u, count, sense, rough)
        run = _launch(self._orbits, which, self.start[which], u, sense, rough)
        return _returns(self._orbits, which, run, *self.follow(run, which, count))

    def follow(self, run: Run, which: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The next returns (return, state, point) of a run of the points `which`, and the times that they take."""
        states, times = np.full((count, *run.y.shape), np.nan), np.full((count, run.count), np.nan)
        watched, left, fired = run.parameters[-len(COUNTDOWN) :]
        watched[:], live, origin = self.watched[which], np.arange(run.count), run.t.copy()
        for index in range(count):
            left[live] = 1
            run.advance(run.t + 4 * self.gaps[1, which], MOST_STEPS, live)
            live = live[(left[live] == 0) & (run.status[live] == status.OK)]
            left[:], run.t[live] = np.inf, fired[live]
            run.move(live, run.y[:, live])
            run.advance(run.t + self.delay[which], MOST_STEPS, live)
            live = live[run.status[live] == status.OK]
            states[index][:, live], times[index, live] = run.y[:, live], (run.t - origin)[live]
        return states, times


class Strobe:
    """Returns are whole periods of the forcing."""

    autonomous = False

    def __init__(self, orbits: Orbits, start: np.ndarray, periods: np.ndarray) -> None:
        self._orbits, self.start, self._periods = orbits, start, periods

    def __call__(
        self, which: np.ndarray, u: np.ndarray, count: int, sense: int = 0, rough: Rough | None = None
    ) -> Returns:
        start, periods = self.start[which], self._periods[which]
        run = _launch(self._orbits, which, start, u, sense, rough)
        states = strobe(run, start, periods, 1, count, MOST_STEPS)
        return _returns(self._orbits, which, run, states, np.arange(1, count + 1)[:, None] * periods)

    def across(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> Projection:
        return lambda change: change
