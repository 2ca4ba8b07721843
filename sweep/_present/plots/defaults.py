"""The figure that suits a sweep, when no kind is asked for."""

from dataclasses import replace

import numpy as np

from sweep._analysis.correlations import default_output, saltelli_size
from sweep._analysis.outbreak import outbreak_size
from sweep._present.plots.kinds import time_series
from sweep._present.plots.kinds.labels import REGIME
from sweep._present.plots.parts import periods, states
from sweep._present.plots.parts.label_counts import MOST_COUNTED
from sweep._present.plots.parts.maps import MOST_CELLS
from sweep._present.plots.parts.points import can_continue
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED

_FEW_CELLS = 50  # Along each side.
_NEEDS = {
    "threshold": "R0",
    "regime": "regime",
    "outcome": "outcome",
    "basin": "outcome",
    "series": "trajectory",
    "rt": "Rt",
}


def choose(selection: Selection, request: Request) -> tuple[str, Request]:
    """The kind, and the request with an output if that kind needs one."""
    if request.along is not None:
        return "critical", request
    if request.of is not None:
        return _for_output(selection, request, request.of), request
    if request.options:  # Each of them is about a number.
        of = _outbreak(selection) or ("R0" if "R0" in selection else default_output(selection))
        return "map", replace(request, of=of)
    if "log_likelihood" in selection:
        return "pairs" if SAMPLE in selection.axes else "likelihood" if selection.grid else "fit", request
    if SAMPLE in selection.axes and (not selection.grid or _is_saltelli(selection)):
        kind = _for_samples(selection)
        return kind, replace(request, of=_outbreak(selection)) if kind in ("sobol", "correlations") else request
    over_time = _over_time(selection)
    if (selection.grid or (selection.scenarios and not over_time)) and "section" not in selection:
        if of := _outbreak(selection):
            return "map", replace(request, of=of)
        if "persistence" in selection:
            return "strains", request
    return _with_bifurcations(selection, _for_grid(selection)), request


def _for_output(selection: Selection, request: Request, of: Output) -> str:
    is_named = isinstance(of, str)
    if time_series.is_incidence(selection, of) or (
        is_named and states.are_named(selection, str(of)) and not selection.sides
    ):
        return "series"
    if SAMPLE not in selection.axes or request.options:
        return "map"
    variable = str(of).partition(":")[0].strip() if is_named else ""
    if "time" in (of.dims if not isinstance(of, str) else selection[variable].dims if variable in selection else ()):
        return "correlations"
    return "sobol" if _is_saltelli(selection) else "map" if selection.grid else "correlations"


def _is_saltelli(selection: Selection) -> bool:
    """Whether the whole design is there."""
    size = saltelli_size(selection)
    return size is not None and selection.axes[SAMPLE] == size * (len(selection.sampled) + 2)


def _outbreak(selection: Selection) -> str | None:
    """The output that gives its size, if infection burns out all over the figure."""
    shown = selection.keep_grid(2)
    size = outbreak_size(shown if shown.size <= MOST_COUNTED else shown.in_order(_FEW_CELLS))
    return None if size is None else str(size.name)


def _over_time(selection: Selection) -> str | None:
    stored = (("series", "trajectory"), ("series", "incidence"), ("rt", "Rt"))
    return next((kind for kind, output in stored if output in selection), None)


def _for_samples(selection: Selection) -> str:
    if _is_saltelli(selection):
        return "sobol"
    over_time = _over_time(selection)
    if over_time and (selection.scenarios or not default_output(selection.across_samples())):
        return over_time
    return "correlations"


def _for_grid(selection: Selection) -> str:
    """The first scenario and the first draw stand for the rest."""
    several = bool(selection.scenarios) or SAMPLE in selection.axes
    selection = selection.by_scenario()[0].select({SAMPLE: 0} if SAMPLE in selection.axes else {})
    if selection.axes and "section" in selection:
        return "orbit"
    # The model is needed to locate the points, and arithmetic on a dataset drops it.
    along_one = len(selection.axes) == 1 and selection.parameter_axes and not several
    if along_one and "equilibrium" in selection and selection.model:
        return "bifurcation"
    for kind in (*_best_first(selection), "rt"):
        if _NEEDS[kind] in selection:
            return kind
    if "incidence" in selection:
        return "series"
    raise InputError(
        f"{selection.place}: no R0, regime, outcome or trajectory is stored, so there is nothing to draw. "
        "Set [output] times in the spec, or name one of them in [output] variables, and run it again."
    )


def _with_bifurcations(selection: Selection, kind: str) -> str:
    """A map of labels gives way to the figure that explains its boundaries, where that can be drawn."""
    if selection.scenarios or not selection.model or not 0 < len(selection.axes) == len(selection.parameter_axes):
        return kind
    if selection.is_periodic:
        wanted = kind in ("outcome", "threshold") and periods.has_subharmonics(selection.keep_axes(2))
    else:
        wanted = kind == "regime" and len(selection.axes) > 1
    return "bifurcation" if wanted and can_continue(selection) else kind


def _best_first(selection: Selection) -> tuple[str, ...]:
    if not selection.axes:
        return "series", "rt", "threshold", "regime", "outcome"
    if all(name.startswith("initial_") for name in selection.axes):
        return "basin", "series", "regime", "threshold"
    r0 = _computed_r0(selection)
    known = r0[~np.isnan(r0)]
    if "R0" not in selection or (r0.size and not known.size):
        return "regime", "outcome", "series", "threshold"
    if list(selection.axes) == ["R0"] or (known.size > 1 and np.allclose(known, known[0], rtol=1e-9, atol=0)):
        return "regime", "outcome", "threshold"
    if "regime" in selection:
        REGIME.check(selection)
        present = REGIME.present(selection)
        if present == {"unstable"}:  # As in a population that grows without limit.
            return "outcome", "threshold"
        if present & {"bistable", "unstable"}:
            return ("regime",)
    return ("threshold",)


def _computed_r0(selection: Selection) -> np.ndarray:
    """R0 at the finished points of the map that would be drawn, or at a few of them if that is very large."""
    if "R0" not in selection:
        return np.empty(0)
    shown = selection.keep_axes(2)
    shown = shown.in_order(MOST_CELLS if shown.size <= MOST_COUNTED else _FEW_CELLS)
    return shown.load(shown["R0"].transpose(*shown.axes))[shown.load(shown["status"]) != NOT_COMPUTED]
