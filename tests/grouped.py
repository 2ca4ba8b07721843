"""A model with two indices, an input, an event and scenarios, whose solution is known."""

import numpy as np

AGES, PLACES, SCENARIOS = ["young", "65+"], ["north", "far south"], ["usual", "<b>$2, $3</b>", "2021"]
EQUATIONS = """
dI[a,p]/dt = -m*k*u[a]*I[a,p]
dR[a,p]/dt = m*k*u[a]*I[a,p]
ill = sum(I[a,p])
"""
START = np.array([[1.0, 2], [3, 4]])
SPEEDS = np.array([1, 2, 0.5])  # k in each scenario


def tables(**more):
    return {
        "model": {"equations": EQUATIONS},
        "indices": {"a": AGES, "p": PLACES},
        "parameters": {"k": 1, "u": 1, "u[65+]": {"start": 0.1, "stop": 0.3, "step": 0.05}},
        "initial": {"I": START.tolist()},
        "inputs": {"m": {"time": [0, 4], "values": [0.5, 0.5]}},
        "events": {"visit": {"at": [1, 2], "set": {"R[young,north]": "R[young,north] + 1"}}},
        "scenarios": {name: {"k": speed} for name, speed in zip(SCENARIOS, SPEEDS.tolist(), strict=True)},
        "solver": {"t_end": 4, "rtol": 1e-10, "atol": 1e-12},
        "output": {
            "times": {"start": 0, "stop": 4, "step": 0.5},
            "states": ["I", "R", "ill"],
            "variables": ["final", "peak", "trajectory", "event_count"],
        },
    } | more


def ill(time, u_old, speed):
    """I, as (..., a, p)."""
    exponents = np.stack(np.broadcast_arrays(time * speed, time * speed * u_old), axis=-1)
    return np.exp(-0.5 * exponents)[..., None] * START
