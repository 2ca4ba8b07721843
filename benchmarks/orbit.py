"""Time the forced SIR orbit diagram, and the search for bifurcations on a map: python -m benchmarks.orbit"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.integrate import odeint
from xarray import Dataset

import sweep
from benchmarks.timing import best_times

GAMMA, MU, AMPLITUDE, YEARS = 28.08, 0.02, 0.08, 650
VALUES = np.linspace(1, 30, 2901)
SAMPLE = range(50, len(VALUES), 100)
LONGEST_CYCLE = 16
SIDE, WORKERS, ROUNDS = 1000, 2, 3

_T = TypeVar("_T")


def reference(
    r0: float, amplitude: float, start: tuple[float, float], times: np.ndarray, tol: float = 1e-12
) -> np.ndarray:
    """S and I at these times, from SciPy. It follows log I, so that deep troughs keep their digits."""

    def rates(u: np.ndarray, t: float) -> tuple[float, float]:
        force = r0 * (GAMMA + MU) * (1 + amplitude * math.cos(2 * math.pi * t)) * u[0]
        return MU - force * math.exp(u[1]) - MU * u[0], force - GAMMA - MU

    path = odeint(rates, [start[0], math.log(start[1])], [0, *times], rtol=tol, atol=tol / 10, mxstep=10**7)[1:]
    return np.stack([path[:, 0], np.exp(path[:, 1])], axis=1)


def _best(job: Callable[[], _T]) -> tuple[float, _T]:
    """The least time, after a run that compiles."""
    result = job()
    return best_times(job, rounds=ROUNDS)[0], result


def orbits() -> Dataset:
    return sweep.run(
        model={"name": "sir_forced"},
        parameters={"R0": VALUES, "a": AMPLITUDE, "gamma": GAMMA, "mu": MU},
        solver={"t_end": YEARS},
        output={"variables": ["section"]},
        workers=WORKERS,
        quiet=True,
    )


def _error(r0: float, section: np.ndarray) -> float | None:
    """The largest relative error, or None if SciPy's own orbit is no settled cycle or moves with its tolerance."""
    start, times = (1 / r0, MU / (MU + GAMMA) * (1 - 1 / r0)), np.arange(YEARS + 1 - len(section), YEARS + 1)
    exact = reference(r0, AMPLITUDE, start, times)
    repeats = any(np.allclose(exact[n:], exact[:-n], rtol=1e-2, atol=0) for n in range(1, LONGEST_CYCLE + 1))
    if not repeats or not np.allclose(reference(r0, AMPLITUDE, start, times, 1e-10), exact, rtol=1e-4, atol=0):
        return None
    return float(np.abs(section / exact - 1).max())


def orbit_diagram() -> None:
    seconds, results = _best(orbits)
    print(f"Orbit diagram, {len(VALUES):,} values over {YEARS} years on {WORKERS} threads: {seconds:.2f} s")
    errors = [error for k in SAMPLE if (error := _error(VALUES[k], results.section.values[k])) is not None]
    print(
        f"Relative error against SciPy, at the {len(errors)} of {len(SAMPLE)} sampled values that cycle: "
        f"median {np.median(errors):.1e}, largest {np.max(errors):.1e}"
    )


def bifurcation_map() -> None:
    axes = {"beta": np.linspace(0.01, 1.5, SIDE), "gamma": np.linspace(0.1, 2, SIDE)}
    spec = {"model": {"name": "seis_saturated"}, "parameters": axes}
    swept, results = _best(lambda: sweep.run(spec, workers=WORKERS, quiet=True))
    located, table = _best(lambda: sweep.bifurcations(results))
    print(
        f"SEIS map, {SIDE} x {SIDE}: sweep {swept:.2f} s, {len(table):,} bifurcation points {located:.2f} s, "
        f"ratio {located / swept:.2f}"
    )


if __name__ == "__main__":
    orbit_diagram()
    bifurcation_map()
