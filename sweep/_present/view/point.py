"""What happens at one point: its labels, trajectory, equilibria and eigenvalues, all computed afresh."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep._model.totals import by_compartment
from sweep._run.engine import Engine
from sweep._store.layout import SAMPLE

from .explorer import Explorer
from .views import View

_STEPS, _STEPS_A_CYCLE = 4000, 40  # between the times that are drawn
_MOST_FINER, _MOST_NUMBERS = 8, 2_000_000  # Beyond these, only the end of a run of many cycles is drawn.
_FACTS = (
    *("status", "regime", "outcome", "R0", "period", "still_rising", "log_likelihood"),
    *("strain_R0", "invasion", "persistence", "total"),
)
Found = dict[str, np.ndarray]


def describe_point(explorer: Explorer, view: View, clicked: Mapping[str, Any]) -> dict[str, Any]:
    """`clicked` has the tick on each side under "at", and the index of the "draw" if the sides show draws."""
    results, spec, at = explorer.results, explorer.spec, dict(clicked["at"])
    indices = view.held | ({SAMPLE: range(results.axes[SAMPLE])[clicked["draw"]]} if SAMPLE in view.dims else {})
    if results.scenario in view.dims:
        indices[str(results.scenario)] = results.scenarios.index(at[results.scenario])
    swept = explorer.swept(indices, {name: float(at[name]) for name in view.dims if name in explorer.numeric})
    times = np.linspace(spec.solver.t_start, spec.solver.t_end, _STEPS + 1)
    engine = explorer.engine("#point", variables=None, times=times, dtype="float64")
    found = {name: values[0] for name, values in engine.compute(swept, 1).items()}
    trajectory, cycle = found["trajectory"], _cycle(engine, swept, found)
    if cycle and (needed := _STEPS_A_CYCLE * (times[1] - times[0]) / cycle) > 1:
        times, trajectory = _finer(explorer, swept, 2 ** math.ceil(math.log2(needed)))

    quantities, names = by_compartment(list(spec.reported), spec.model), list(spec.reported)
    rows = [[names.index(part) for part in each.parts] for each in quantities]

    def totals(states: np.ndarray) -> np.ndarray:
        return np.array([states[..., each].sum(axis=-1) for each in rows])

    equilibria = [each | {"x": totals(each["x"])} for each in _equilibria(engine, swept, found)]
    count, labels = int(found.get("n_equilibria", 0)), {axis.name: axis.labels for axis in spec.axes if axis.labels}
    return {
        "at": [[name, labels[name][int(each[0])] if name in labels else each[0]] for name, each in swept.items()],
        "facts": [
            *_facts(engine, found),
            *[("equilibria", "some may be missing")] * (not 0 <= count <= len(equilibria)),
        ],
        "unit": spec.model.time_unit,
        "times": times,
        "isWhole": bool(times[0] == spec.solver.t_start),
        "cycle": cycle,
        "states": [{"name": each.name, "infected": set(each.parts) <= set(spec.model.infected)} for each in quantities],
        "trajectory": totals(trajectory),
        "equilibria": equilibria,
    }


def _cycle(engine: Engine, swept: Found, found: Found) -> float | None:
    """The period of the forcing, or else of the cycle on which the point ends."""
    analysis = engine.analysis
    with np.errstate(all="ignore"):
        forced = analysis.forcing.periods(analysis.values.at(swept, 1))[0] if analysis.forcing else np.nan
    return next((float(each) for each in (forced, found.get("period", np.nan)) if 0 < each < np.inf), None)


def _finer(explorer: Explorer, swept: Found, factor: int) -> tuple[np.ndarray, np.ndarray]:
    """Times that are closer by this factor, and the trajectory at them."""
    solver = explorer.spec.solver
    more = min(factor, _MOST_FINER, max(_MOST_NUMBERS // (_STEPS * len(explorer.spec.reported)), 1))
    first = solver.t_start + (solver.t_end - solver.t_start) * (1 - more / factor)
    times = np.linspace(first, solver.t_end, more * _STEPS + 1)
    engine = explorer.engine(("#point", factor), variables=["trajectory"], times=times, dtype="float64")
    return times, engine.compute(swept, 1)["trajectory"][0]


def _facts(engine: Engine, found: Found) -> Iterator[tuple[str, str | np.ndarray]]:
    """With one for each strain, and for each flow summed over its groups."""
    variables = {each.name: each for each in engine.variables}
    for variable in (variables[name] for name in _FACTS if name in variables):
        labels = [each for dim in variable.dims if dim.coordinate for each in dim.coordinate(engine.spec).tolist()]
        names = [f"{variable.name} {label.partition('[')[0]}" for label in labels] or [variable.name]
        for name in dict.fromkeys(names):
            value = np.atleast_1d(found[variable.name])[np.array(names) == name].sum()
            if not np.isnan(value):
                yield name, variable.meanings[value] if variable.meanings else np.asarray(value)


def _equilibria(engine: Engine, swept: Found, found: Found) -> Iterator[dict[str, Any]]:
    if "equilibrium" not in found:
        return
    words = next(each.meanings for each in engine.variables if each.name == "stability")
    with np.errstate(all="ignore"):
        ((analysis, _),) = engine.analysis.by_structure(swept, 1)
        _, spectra = analysis.equilibria(analysis.at_end(analysis.values.at(swept, 1)))
    for x, code, spectrum in zip(found["equilibrium"], found["stability"], spectra, strict=False):
        real, imaginary = _signed(spectrum.real[:, 0], spectrum.imaginary[:, 0])
        yield {"stability": words[code], "x": x, "real": real, "imaginary": imaginary}


def _signed(real: np.ndarray, imaginary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By falling real part. The kernel puts both members of a complex pair in the upper half plane."""
    order = np.lexsort((imaginary, -real))
    real, imaginary = real[order], imaginary[order]
    imaginary[np.flatnonzero(imaginary > 0)[1::2]] *= -1
    return real, imaginary
