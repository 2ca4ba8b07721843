"""What happens at one point: its labels, trajectory, equilibria and eigenvalues, all computed afresh."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep._model.totals import by_compartment

from .explorer import Explorer, View

TIMES = 4001
_NUMBERS, _LABELS = ("R0", "period"), ("status", "regime", "outcome")


def describe_point(explorer: Explorer, view: View, clicked: Sequence[float]) -> dict[str, Any]:
    """`clicked` has, for each side, a value if it is zoomed and otherwise an index."""
    spec, at = explorer.spec, dict(zip(view.sides, clicked, strict=True))
    times = np.linspace(spec.solver.t_start, spec.solver.t_end, TIMES)
    engine = explorer.engine("#point", variables=None, times=times, dtype="float64")
    swept = explorer.swept(view.held | at, {name: float(at[name]) for name in view.window})
    found = {name: values[0] for name, values in engine.compute(swept, 1).items()}
    words = {variable.name: variable.meanings for variable in engine.variables}
    labels = {axis.name: axis.labels for axis in spec.axes if axis.labels}

    quantities, names = by_compartment(list(spec.reported), spec.model), list(spec.reported)
    rows = [[names.index(part) for part in each.parts] for each in quantities]

    def totals(states: np.ndarray) -> np.ndarray:
        return np.array([states[..., each].sum(axis=-1) for each in rows])

    equilibria = []
    if "equilibrium" in found:
        with np.errstate(all="ignore"):
            ((analysis, _),) = engine.analysis.by_structure(swept, 1)
            _, spectra = analysis.equilibria(analysis.at_end(analysis.values.at(swept, 1)))
        for x, code, spectrum in zip(found["equilibrium"], found["stability"], spectra, strict=False):
            real, imaginary = _signed(spectrum.real[:, 0], spectrum.imaginary[:, 0])
            equilibria.append(
                {"stability": words["stability"][code], "x": totals(x), "real": real, "imaginary": imaginary}
            )
    count = int(found.get("n_equilibria", 0))
    return {
        "at": [[name, labels[name][int(each[0])] if name in labels else each[0]] for name, each in swept.items()],
        "facts": [
            *([name, words[name][found[name]]] for name in _LABELS if name in found),
            *([name, float(found[name])] for name in _NUMBERS if np.isfinite(found.get(name, np.nan))),
            *[["equilibria", "some may be missing"]] * (count < 0 or count > len(equilibria)),
        ],
        "unit": spec.model.time_unit,
        "times": times,
        "states": [{"name": each.name, "infected": set(each.parts) <= set(spec.model.infected)} for each in quantities],
        "trajectory": totals(found["trajectory"]),
        "equilibria": equilibria,
    }


def _signed(real: np.ndarray, imaginary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By falling real part. The kernel puts both members of a complex pair in the upper half plane."""
    order = np.lexsort((imaginary, -real))
    real, imaginary = real[order], imaginary[order]
    imaginary[np.flatnonzero(imaginary > 0)[1::2]] *= -1
    return real, imaginary
