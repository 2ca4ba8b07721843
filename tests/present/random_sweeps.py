"""Seeded sweeps that mix axes, scenarios, samples, groups, failures and unfinished tiles. They share two kernels."""

import warnings

import numpy as np

import sweep

# The root has no value for a negative `fault`, so those points fail.
EQUATIONS = """
cases[a] = beta*sqrt(fault)*S[a]*sum(I[b])
dS[a]/dt = mu*(0.5 - S[a]) - cases[a]
dI[a]/dt = cases[a] - (gamma + mu)*I[a]
"""
RANGES = {"beta": (0.1, 1.2), "gamma": (0.1, 0.5), "mu": (0.01, 0.05)}


def random_sweep(seed, store):
    """Writes the store, and gives its dataset in memory."""
    rng = np.random.default_rng(seed)
    names = rng.permutation(list(RANGES)).tolist()
    axes, drawn = rng.integers(3), rng.choice([0, 0, 1, 2])
    parameters = {"beta": 0.6, "gamma": 0.2, "mu": 0.02, "fault": [-1, 1] if rng.random() < 0.25 else 1}
    parameters |= {name: np.linspace(*RANGES[name], rng.integers(1, 7)) for name in names[:axes]}
    tables = {"output": {"times": np.linspace(0, 100, 11), "flows": ["cases"]}} if rng.random() < 0.5 else {}
    if ranges := {name: dict(zip(("low", "high"), RANGES[name], strict=True)) for name in names[axes : axes + drawn]}:
        tables["samples"] = {"method": "lhs", "num": int(rng.integers(2, 12)), "ranges": ranges}
    if rng.random() < 0.5:
        tables["scenarios"] = {"usual": {}, "masks": {"beta": "0.4*beta"}, "broken": {"fault": -1}}
        tables["scenarios"] = dict(list(tables["scenarios"].items())[: rng.integers(1, 4)])
    equations = EQUATIONS
    if rng.random() < 0.5:
        tables["indices"] = {"a": ["young", "65+"], "b": "a"}
    else:
        equations = equations.replace("sum(I[b])", "2*I").replace("[a]", "")
    part = {"part": (1, 2), "tile": 2} if rng.random() < 0.3 else {}
    with warnings.catch_warnings(action="ignore"):
        model, initial = {"equations": equations, "infected": ["I"]}, {"S": 0.49, "I": 0.01}
        keys = {"model": model, "parameters": parameters, "initial": initial, "solver": {"t_end": 100}}
        return sweep.run(store=store, quiet=True, **keys, **tables, **part).load()
