"""The return map of an orbit that keeps firing a `when` event."""

import numpy as np

from sweep._dynamics.flow import Flow
from sweep._dynamics.return_maps import MOST_STEPS, Maxima
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble

from .coordinates import COUNTDOWN


class Firings(Maxima):
    """Returns come a `delay` after each firing of one `event`. At a firing itself, a state is on the edge of the
    condition, and the least change would fire it again. Where the event's number is -1, returns are maxima."""

    def __init__(self, flow: Flow, start: np.ndarray) -> None:
        super().__init__(flow, start)
        self.event, self.delay = np.full(len(start), -1), np.zeros(len(start))

    def onward(self, run: Ensemble, which: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The points are all of one kind."""
        if (self.event[which] < 0).all():
            return super().onward(run, which, count)
        states, times = np.full((count, *run.y.shape), np.nan), np.full((count, run.count), np.nan)
        event, left, fired = run.parameters[-len(COUNTDOWN) :]
        event[:], live, origin = self.event[which], np.arange(run.count), run.t.copy()
        for index in range(count):
            left[live] = 1
            run.advance(run.t + 4 * self.gaps[1, which], MOST_STEPS, live)
            live = live[(left[live] == 0) & (run.status[live] == status.OK)]
            left[:] = np.inf
            run.t[live] = fired[live]  # The countdown held the states at the firing, while the clock ran on.
            run.move(live, run.y[:, live])
            run.advance(run.t + self.delay[which], MOST_STEPS, live)
            live = live[run.status[live] == status.OK]
            states[index][:, live], times[index, live] = run.y[:, live], (run.t - origin)[live]
        return states, times
