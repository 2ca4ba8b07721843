"""Small specs with events, and SciPy with an event loop of its own to compare them with."""

from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import running

LATE = ["outcome", "undecided_reason", "period", "cycle_min", "cycle_max"]
TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}


run = partial(running.run, t_end=100, variables=LATE)


def pulsed(rates, y, schedule, periods):
    """The states at the end of each period, and the last period's path. `schedule` has (time, jump), and ends it."""
    ends, length = [], schedule[-1][0]
    for turn in range(periods):
        path, t = [], turn * length
        for time, jump in schedule:
            piece = solve_ivp(rates, (t, turn * length + time), y, dense_output=turn == periods - 1, **TIGHT)
            if piece.sol:
                path.append(piece.sol(np.linspace(t, piece.t[-1], 20001)))
            t, y = piece.t[-1], np.array(jump(piece.y[:, -1]))
        ends.append(y)
    return np.array(ends), np.hstack(path)


def relay(modes, y, firings):
    """The times of the firings, and the path between the last three. A mode has rates, and a trigger to end it."""
    times, path = [0.0], []
    for count in range(firings):
        rates, trigger = modes[count % 2]
        trigger.terminal = True
        piece = solve_ivp(rates, (times[-1], times[-1] + 2e4), y, events=trigger, dense_output=True, **TIGHT)
        if piece.status != 1:
            return times[1:], piece.y[:, -1:]
        path, y = [*path[-1:], piece.sol(np.linspace(times[-1], piece.t[-1], 4001))], piece.y[:, -1]
        times.append(piece.t[-1])
    return times[1:], np.hstack(path)
