"""Draw the figures of docs/gallery.md: `python scripts/gallery.py [NAME ...]`."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import sweep

FOLDER = Path(__file__).parents[1] / "docs" / "gallery"
WIDTH, COLOURS = 900, 256  # Pixels and a palette, which keep a file small.

SIR: dict[str, Any] = {
    "model": {
        "equations": "cases = beta*(1 - coverage)*S*I/N\ndS/dt = -cases\ndI/dt = cases - gamma*I",
        "infected": ["I"],
        "time_unit": "day",
    },
    "initial": {"S": 9990, "I": 10},
    "solver": {"t_end": 150},
}
DATED = SIR | {"model": SIR["model"] | {"start_date": "2025-10-01"}}
FIXED = {"N": 10000, "beta": 0.5, "gamma": 0.2, "coverage": 0}
DAILY = {"times": np.arange(151)}
RANGES = {"beta": {"low": 0.4, "high": 0.6}, "gamma": {"low": 0.16, "high": 0.22}}
STRAINS = """
dS/dt = gamma*(A + B) - (beta1*A + beta2*B)*S
dA/dt = beta1*A*S - gamma*A - s*beta2*A*B
dB/dt = beta2*B*S - gamma*B + s*beta2*A*B
"""
REPORTED = {
    "time": [7, 14, 21, 28, 35, 42, 49],
    "values": [70, 410, 1720, 1610, 520, 120, 40],
    "incidence": "rho*cases",
    "distribution": "negative_binomial",
    "size": 20,
}
SEIR = "dS/dt = -beta*S*I\ndE/dt = beta*S*I - sigma*E\ndI/dt = sigma*E - gamma*I\ndR/dt = gamma*I"
ENDEMIC = "dS/dt = mu*(1 - coverage) - beta*S*I - mu*S\ndI/dt = beta*S*I - (gamma + mu)*I"

# The keywords of `sweep.run`, and those of `sweep.plot` for the few figures that are not the default.
SWEEPS: dict[str, dict[str, Any]] = {
    "one-run": {
        "model": {"equations": SEIR, "infected": ["E", "I"], "time_unit": "day"},
        "parameters": {"beta": 0.5, "sigma": 0.3, "gamma": 0.2},
        "initial": {"S": 0.999, "I": 0.001},
        "solver": {"t_end": 150},
        "output": DAILY,
    },
    "threshold": {
        "model": {"equations": ENDEMIC, "infected": ["I"]},
        "parameters": {
            "beta": np.linspace(0.1, 1.5, 140),
            "coverage": np.linspace(0, 0.95, 96),
            "gamma": 0.2,
            "mu": 0.02,
        },
        "initial": {"S": 0.99, "I": 0.01},
        "solver": {"t_end": 500},
    },
    "outbreak": SIR
    | {
        "parameters": FIXED | {"beta": np.linspace(0.2, 1, 100), "coverage": np.linspace(0, 0.8, 100)},
        "output": {"flows": ["cases"]},
    },
    "branches": {"spec": "sir_treatment"},
    "regimes": {
        "spec": "sir_treatment",
        "parameters": {"alpha": np.linspace(4, 8, 80), "omega": np.linspace(4.6, 10, 80)},
    },
    "strains": {
        "model": {"equations": STRAINS, "strains": {"A": ["A"], "B": ["B"]}},
        "parameters": {"gamma": 1, "s": 0.5, "beta1": np.linspace(0.1, 6, 200), "beta2": np.linspace(0.053, 3.01, 200)},
        "initial": {"S": 0.9, "A": 0.05, "B": 0.05},
        "solver": {"t_end": 200},
    },
    "correlations": SIR
    | {
        "parameters": {"N": 10000},
        "samples": {"method": "lhs", "num": 500, "ranges": RANGES | {"coverage": {"low": 0, "high": 0.1}}},
        "output": {"flows": ["cases"]},
    },
    "scenarios": DATED
    | {
        "parameters": {"N": 10000, "coverage": 0},
        "samples": {"method": "lhs", "num": 200, "ranges": RANGES},
        "scenarios": {"no vaccine": {}, "25% coverage": {"coverage": 0.25}},
        "output": DAILY,
    },
    "likelihood": SIR
    | {
        "parameters": FIXED | {"beta": np.linspace(0.46, 0.56, 101), "rho": np.linspace(0.25, 0.9, 101)},
        "observations": {"reported": REPORTED},
    },
    "few-curves": DATED | {"parameters": FIXED | {"coverage": [0, 0.1, 0.2, 0.3]}, "output": DAILY},
    "critical": SIR
    | {
        "parameters": {"N": 10000, "coverage": np.linspace(0, 1, 11)},
        "samples": {"method": "lhs", "num": 1000, "ranges": RANGES},
        "output": {"variables": ["R0"]},
    },
}
OPTIONS: dict[str, dict[str, Any]] = {"few-curves": {"kind": "series"}, "critical": {"along": "coverage"}}


def draw(name: str) -> None:
    path = FOLDER / f"{name}.png"
    sweep.plot(sweep.run(**SWEEPS[name], quiet=True), path, **OPTIONS.get(name, {}))
    with Image.open(path) as image:
        small = image.convert("RGB").resize((WIDTH, WIDTH * image.height // image.width), Image.Resampling.BOX)
    small.quantize(COLOURS, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for each in sys.argv[1:] or SWEEPS:
        draw(each)
