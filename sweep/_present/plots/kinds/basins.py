"""Basins of attraction: the outcome over initial values, with stable equilibria of one label told apart."""

from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep._present.plots.kinds.labels import OUTCOME, Key, paint
from sweep._present.plots.parts import text
from sweep._present.plots.parts.maps import UNDEFINED, Map
from sweep._present.plots.parts.selection import Selection
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, symbols_in

# The rest of Paul Tol's "muted" scheme is taken by outcomes that can share the map, so these are from his "light" one.
_COLOURS = ("#ee8866", "#77aadd", "#44bb99", "#ffaabb", "#aaaa00", "#882255")
_SETTLED = ("endemic", "steady")
# Of the distance to the next equilibrium, stable or not: how near to a stable one a run must end.
_ARRIVED = 0.01
# Of a state's size: differences between points that are only the error of solving for an equilibrium.
_SAME = 1e-6
_BASIN = "basin code"  # no output has a space in its name


def check(selection: Selection) -> None:
    OUTCOME.check(selection)
    if not selection.start_axes:
        raise InputError(
            f"{selection.place}: basins are drawn over initial values, and none is swept here. "
            "Make one or two of them axes in [initial], or choose the kind outcome."
        )


def draw(selection: Selection, ax: Axes) -> None:
    selection = selection.keep_axes(2, first=selection.start_axes)
    split = _split(_states_alone(selection)) if _is_comparable(selection) else None
    if split is None:
        OUTCOME.draw(selection, ax)
        return
    codes, key = split
    cells = Map(replace(selection, dataset=selection.dataset.assign({_BASIN: (codes.dims, selection.load(codes))})), ax)
    paint(cells, _BASIN, key)
    cells.finish(["basins"])


def _is_comparable(selection: Selection) -> bool:
    """Whether whole end states are stored, beside equilibria that stay where they are after the run."""
    if "equations" not in selection.model or not all(
        name in selection for name in ("final", "equilibrium", "stability", "n_equilibria")
    ):
        return False
    model = selection.spec.model
    whole = set(selection.states) >= set(model.states) and "branch" in selection["equilibrium"].dims
    steady = TIME not in symbols_in(model.rates) and not model.events
    return whole and bool(meanings(selection["stability"])) and steady


def _states_alone(selection: Selection) -> Selection:
    """Without named expressions."""
    if "state" not in selection.dataset.dims:
        return selection
    states = set(selection.spec.model.states)
    return selection.select({"state": np.flatnonzero([name in states for name in selection.states])})


def _common_equilibria(selection: Selection) -> tuple[xr.DataArray, list[int]] | None:
    """The equilibria, less tallies, and which are stable, if all are stored and the same at every finished point."""
    count = selection["n_equilibria"]
    counts = selection.load(count)
    number = int(counts.max())
    if not 2 <= number <= selection["equilibrium"].sizes["branch"] or ((counts != number) & (counts != 0)).any():
        return None
    first = selection.select(
        dict(zip(selection.axes, map(int, np.unravel_index(counts.argmax(), counts.shape)), strict=True))
    )
    states = first["equilibrium"].copy(data=selection.load(first["equilibrium"])).reset_coords(drop=True)
    stability = selection.load(first["stability"])
    moved = (abs(selection["equilibrium"] - states) > _SAME * abs(states).max("branch")).any()
    changed = ((selection["stability"] != xr.DataArray(stability, dims="branch")) & (count == number)).any()
    if selection.load(moved | changed):
        return None
    words = meanings(selection["stability"])
    stable = [branch for branch, code in enumerate(stability) if words[code] == "stable"]
    return states.isel(branch=slice(number)).dropna("state"), stable


def _split(selection: Selection) -> tuple[xr.DataArray, Key] | None:
    """The outcomes with a new code for each stable equilibrium that shares its label, or None if none does."""
    if (common := _common_equilibria(selection)) is None:
        return None
    states, stable = common
    if infected := selection.infected:
        stable = [branch for branch in stable if states.sel(state=infected)[branch].any()]
    if not 2 <= len(stable) <= len(_COLOURS):
        return None

    size = abs(states).max("branch")
    size = size.where(size > _SAME * size.max(), size.max())
    codes, key = selection["outcome"], OUTCOME.key(selection)
    shared = [code for code, word in meanings(codes).items() if word in _SETTLED]
    settled, unknown = codes.isin(shared), max(key) + len(stable) + 1
    codes = codes.where(~settled, unknown)
    # Panels share a legend, but each has its own equilibria.
    owner = f"{selection.dataset[selection.scenario].item()}: " if selection.panels else ""
    for branch, colour in zip(stable, _COLOURS, strict=False):
        state = states.isel(branch=branch)
        gap = np.delete((abs(states - state) / size).max("state").values, branch).min()
        arrived = (abs(selection["final"] - state) / size < _ARRIVED * gap).all("state")
        key[code := max(key) + 1] = colour, owner + _words(states, state)
        codes = codes.where(~(settled & arrived), code)
    key[unknown] = UNDEFINED, "equilibrium not identified"
    return codes.astype(np.uint8), key


def _words(states: xr.DataArray, state: xr.DataArray) -> str:
    """An equilibrium by its values of the states, up to three, that differ most among `states`."""
    spread = ((states.max("branch") - states.min("branch")) / (abs(states).max("branch") + 1e-300)).values
    shown = sorted(np.argsort(-spread, kind="stable")[:3])
    values = np.where(np.abs(state.values) < 1e-12 * np.abs(states.values).max(), 0, state.values)
    return ", ".join(f"{text.symbol(str(state['state'].values[i]))} = {values[i]:.3g}" for i in shown)
