"""The phase portrait: trajectories in the plane of two states, with their equilibria."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._model.totals import Quantity, by_compartment
from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts import text, trajectories
from sweep._present.plots.parts.maps import FAILED, UNDEFINED, UNFINISHED
from sweep._present.plots.parts.scales import trough_limits
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.trajectories import Chosen, are_stored
from sweep._store.layout import SAMPLE
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED, OK

_PLAIN, _INK = "#0072b2", "#000000"
# A marker and its filling. Stable ones come last, to lie on top.
_EQUILIBRIA = {"marginal": ("D", "white"), "unstable": ("o", "white"), "stable": ("o", _INK)}
# Shares of a side: how far along a trajectory its arrows are, and the shortest trajectory that has one.
_FIRST_ARROW, _ARROW_SPACING, _SHORTEST = 0.15, 0.6, 0.04


def check(selection: Selection) -> None:
    if not are_stored(selection) and "equations" not in selection.model:
        raise InputError(
            f"{selection.place}: a phase portrait needs trajectories, or the spec to compute them from. "
            "Pass the sweep's own dataset, or set [output] times and run it again."
        )
    if len(states := _states(selection)) < 2:
        raise InputError(
            f"{selection.place}: a phase portrait needs two states, and there is only {states[0].name}. "
            "Name two, as in --of S,I, or choose the kind series."
        )


def draw(selection: Selection, ax: Axes) -> None:
    # Other parameters have another flow, so they are held.
    starts = selection.start_axes
    selection = selection.hold([name for name in selection.axes if name != SAMPLE and name not in starts])
    if not selection.count:
        raise InputError(
            f"{selection.place}: a phase portrait holds the parameters, and no selected point has "
            f"{', '.join(selection.title)}. Choose their values with --at."
        )
    plane = _plane(selection)
    chosen = Chosen.evenly(selection)
    status = chosen.load(selection["status"])
    paths = chosen.smooth_paths(plane)
    paths = np.where((status == NOT_COMPUTED)[:, None, None], np.nan, paths)
    fates = _fates(chosen, status)

    # A run may end in its trough, so the stable equilibria count as where it goes next.
    onward = _stable_places(chosen, plane)
    limits = [trough_limits(np.hstack([paths, onward])[status == OK, :, side]) for side in (0, 1)]
    for set_scale, found in zip((ax.set_xscale, ax.set_yscale), limits, strict=True):
        if found:
            set_scale("log")
    marks, remarks = _equilibria(chosen, plane, ax)
    # A failed run may have run off to infinity, so only its start has a say in the limits.
    ax.update_datalim(np.concatenate([paths[:, 0], *paths[status == OK]]))
    ax.autoscale_view()
    ax.set(xlim=limits[0] or ax.get_xlim(), ylim=limits[1] or ax.get_ylim())
    for path, (colour, meaning) in zip(paths, fates, strict=True):
        ax.plot(*path.T, color=colour, lw=1.5 if len(paths) == 1 else 1.0, label=meaning)
        ax.plot(*path[0], "o", color=colour, ms=3.5, mew=0)
        _arrows(ax, path, colour, most=3 if len(paths) < 5 else 1)
    drawn = sorted({fate for fate, code in zip(fates, status, strict=True) if code != NOT_COMPUTED})
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=colour), meaning) for colour, meaning in drawn]
    remarks = trajectories.remarks([selection], [status]) + remarks
    text.label(ax, text.symbol(plane[0].name), text.symbol(plane[1].name), selection.title + remarks)
    text.legend(ax, entries + marks)


def _states(selection: Selection) -> list[Quantity]:
    found = selection.quantities or by_compartment(list(selection.spec.reported), selection.groups)
    return found if len(found) > 1 else list(map(Quantity.single, found[0].parts))


def _plane(selection: Selection) -> list[Quantity]:
    """The only two states, else the first uninfected and the last infected, else the first two."""
    states = _states(selection)
    infected = selection.infected_among(states)
    others = [name for name in states if name not in infected]
    return [others[0], infected[-1]] if len(states) > 2 and infected and others else states[:2]


def _fates(chosen: Chosen, status: np.ndarray) -> list[tuple[str, str]]:
    """A colour and its meaning for each trajectory."""
    selection = chosen.selection
    fates = [(_PLAIN, "trajectory")] * len(status)
    if "outcome" in selection and meanings(selection["outcome"]):
        known = meanings(selection["outcome"])
        # White would not be seen as a line.
        colours = COLOURS | {"undecided": UNDEFINED}
        words = [known[code] for code in chosen.load(selection["outcome"])]
        fates = [(colours[word], word.replace("_", "-")) for word in words]
    gaps = [(UNFINISHED, "not computed") if code == NOT_COMPUTED else (FAILED, "integration failed") for code in status]
    return [fate if code == OK else gap for code, fate, gap in zip(status, fates, gaps, strict=True)]


def _stable_places(chosen: Chosen, plane: list[Quantity]) -> np.ndarray:
    """Shape (point, branch, 2), with NaN for the others."""
    selection = chosen.selection
    if not ("equilibrium" in selection and "stability" in selection and meanings(selection["stability"])):
        return np.empty((len(chosen.load(selection["status"])), 0, 2))
    stable = [code for code, word in meanings(selection["stability"]).items() if word == "stable"]
    stable_here = np.isin(chosen.load(selection["stability"], "branch"), stable)
    # Of several attractors, it is not known which.
    stable_here &= stable_here.sum(axis=1, keepdims=True) == 1
    return np.where(stable_here[..., None], chosen.of_states("equilibrium", "branch", plane), np.nan)


def _equilibria(chosen: Chosen, plane: list[Quantity], ax: Axes) -> tuple[list[tuple[Artist, str]], list[str]]:
    """Mark them, and return entries for the legend and remarks for the title."""
    selection = chosen.selection
    if not ("equilibrium" in selection and "stability" in selection and meanings(selection["stability"])):
        return [], [] if selection.is_periodic else ["equilibria not stored"]
    places, stability = chosen.of_states("equilibrium", "branch", plane), chosen.load(selection["stability"], "branch")
    placed = np.isfinite(places).all(axis=-1)
    hidden = ((places <= 0) & (np.array([ax.get_xscale(), ax.get_yscale()]) == "log")).any(axis=-1)
    codes = {word: code for code, word in meanings(selection["stability"]).items()}
    entries: list[tuple[Artist, str]] = []
    for word, (marker, filling) in _EQUILIBRIA.items():
        if (found := np.unique(places[placed & ~hidden & (stability == codes[word])], axis=0)).size:
            (marks,) = ax.plot(*found.T, marker, ms=7.5, mfc=filling, mec=_INK, mew=1.3, zorder=4, label=word)
            entries.append((marks, f"{word} equilibrium"))
    stored = stability != codes["none"]
    remarks = ["a tally has no equilibrium"] * bool((stored & ~placed).any())
    remarks += ["an equilibrium at 0 is off the scale"] * bool(hidden.any())
    if "n_equilibria" in selection:
        count = chosen.load(selection["n_equilibria"])
        remarks += ["equilibria may be missing"] * bool(((count < 0) | (count > stored.sum(axis=1))).any())
    return entries, remarks


def _arrows(ax: Axes, path: np.ndarray, colour: str, most: int) -> None:
    """Arrowheads, spaced by length as drawn, since most of the time is spent beside the attractor."""
    to_axes = ax.transScale + ax.transLimits
    drawn = to_axes.transform(path)
    drawn = drawn[np.logical_and.accumulate((np.abs(drawn - 0.5) < 10).all(axis=1))]
    along = np.concatenate([[0], np.hypot(*np.diff(drawn, axis=0).T).cumsum()])
    if along[-1] < _SHORTEST:
        return
    places = min(_FIRST_ARROW, along[-1] / 2) + _ARROW_SPACING * np.arange(most)
    for place in places[places < along[-1] - _SHORTEST / 4]:
        ends = np.column_stack([np.interp([place, place + _SHORTEST / 4], along, each) for each in drawn.T])
        tail, head = map(tuple, to_axes.inverted().transform(ends))
        style = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
        ax.annotate("", head, tail, arrowprops=style).set_in_layout(False)
