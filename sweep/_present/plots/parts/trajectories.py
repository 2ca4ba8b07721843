"""The trajectories of some of a selection's points."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep._analysis.fit import reliable_weights, weighted_over
from sweep._model.totals import Quantity
from sweep._present.plots.parts.draws import SLAB_POINTS
from sweep._present.plots.parts.selection import KEPT, Selection
from sweep._run.further_points import compute_further
from sweep._store.reading import spread
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError
from sweep._support.text import counted
from sweep_kernels.ode.status import NOT_COMPUTED, OK

# More curves than this cannot be told apart.
MOST_CURVES = 36
# Shares of the run: evenly spread, and closer at first, when the state moves fastest.
_FINE_TIMES = np.union1d(np.linspace(0, 1, 20_001), np.geomspace(1e-7, 1e-2, 500))
_MOST_NUMBERS = 500_000  # of one trajectory that is integrated again
_SMOOTH = 2000  # stored times, which need none between them
_AGREEMENT = 1e-2  # of the largest value
_POINT = "drawn point"  # no axis has a space in its name


@dataclass(frozen=True)
class Chosen:
    """Some points of a selection, in a row."""

    selection: Selection
    indices: dict[str, np.ndarray]

    @classmethod
    def _flat(cls, selection: Selection, flat: np.ndarray) -> "Chosen":
        indices = np.unravel_index(flat, tuple(selection.axes.values()))
        return cls(selection, dict(zip(selection.axes, indices, strict=True)))

    @classmethod
    def evenly(cls, selection: Selection, most: int = MOST_CURVES) -> "Chosen":
        """A coarser grid, of few enough points to draw a curve for each."""
        if KEPT in selection and selection.axes:
            return cls._flat(selection, _kept(selection)[spread(selection.count, most)])
        counts = {name: min(length, most) for name, length in selection.axes.items()}
        while math.prod(counts.values()) > most:
            counts[max(counts, key=counts.__getitem__)] -= 1
        grid = np.meshgrid(*(spread(selection.axes[name], count) for name, count in counts.items()), indexing="ij")
        return cls(selection, {name: each.ravel() for name, each in zip(counts, grid, strict=True)})

    @classmethod
    def at_random(cls, selection: Selection, most: int) -> "Chosen":
        """The same points every time. A coarser grid would give the ends of each axis too much weight."""
        flat = np.sort(np.random.default_rng(0).choice(selection.count, min(most, selection.count), replace=False))
        return cls._flat(selection, _kept(selection)[flat] if KEPT in selection else flat)

    @classmethod
    def by_weight(cls, selection: Selection, count: int) -> "Chosen":
        """Systematic resampling: each point is taken a number of times in proportion to its likelihood."""
        weights = reliable_weights(selection).transpose(*selection.axes)
        total = selection.size / math.prod(selection.axes[name] for name in weighted_over(selection))
        marks, passed, flat, start = (np.arange(count) + 0.5) * total / count, 0.0, [], 0
        tiling = Tiling.at_most(weights.shape, SLAB_POINTS)
        for region in map(tiling.region, range(tiling.count)):
            sums = passed + selection.load(weights[region]).cumsum()
            flat.append(start + np.searchsorted(sums, marks[(passed < marks) & (marks <= sums[-1])]))
            passed, start = sums[-1], start + len(sums)
        return cls._flat(selection, np.hstack(flat))

    @property
    def points(self) -> list[tuple[int, ...]]:
        """The index of each along every axis."""
        return list(zip(*(each.tolist() for each in self.indices.values()), strict=True))

    def load(self, values: xr.DataArray, *dims: str) -> np.ndarray:
        """A variable or a coordinate, as (point, *dims)."""
        indices = {name: xr.Variable(_POINT, each) for name, each in self.indices.items() if name in values.dims}
        count = max(map(len, self.indices.values()), default=1)
        picked = values.variable.isel(indices) if indices else values.variable.set_dims({_POINT: count, **values.sizes})
        return self.selection.load(picked.transpose(_POINT, *dims).data)

    def of_states(self, output: str, dim: str, quantities: list[Quantity], along: str = "state") -> np.ndarray:
        """An output as (point, dim, quantity), even if the user has selected one state or flow."""
        values = self.selection[output]
        if along not in values.dims:
            return self.load(values, dim)[..., None]
        if all(len(each.parts) == 1 for each in quantities):
            return self.load(values.sel({along: [each.parts[0] for each in quantities]}), dim, along)
        # Summed before the points are gathered, so that the groups are never all in memory.
        totals = [values.sel({along: list(each.parts)}).sum(along, skipna=False).variable for each in quantities]
        return self.load(xr.DataArray(xr.Variable.concat(totals, along)), dim, along)

    def compute(self, variable: str, **output: Any) -> np.ndarray:
        """A variable that need not be stored, as (point, *its dimensions). `output` has keys of [output]."""
        selection, names = self.selection, self.selection.spec.swept
        selection.require_coordinates(names)
        swept, count = {name: self.load(selection.numbers(name)) for name in names}, len(self.load(selection["status"]))
        return compute_further(selection, swept, count, variables=[variable], **output)[variable]

    def smooth_paths(self, quantities: list[Quantity]) -> np.ndarray:
        """Their trajectories as (point, time, quantity), at closely spaced times if the spec can supply them."""
        if not are_stored(self.selection):
            solver = self.selection.spec.solver
            return self._integrate(quantities, np.array([solver.t_start, solver.t_end]))[1]
        stored, times = self.of_states("trajectory", "time", quantities), self.selection.dataset["time"].values
        if 1 < len(times) < _SMOOTH and "equations" in self.selection.model:
            with contextlib.suppress(InputError, KeyError):  # A selection may have dropped or renamed what it takes.
                fine, paths = self._integrate(quantities, times)
                # The user may have changed the stored numbers, and then those are what was asked for.
                error = np.abs(paths[:, np.searchsorted(fine, times)] - stored)
                if not (error > _AGREEMENT * np.nan_to_num(np.abs(stored)).max(axis=(0, 1))).any():
                    return paths
        return stored

    def _integrate(self, quantities: list[Quantity], through: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At these times and many between them. Gives the times too."""
        # The integrator saves every state at each time.
        shares = _FINE_TIMES[spread(len(_FINE_TIMES), _MOST_NUMBERS // len(self.selection.spec.model.states))]
        times = np.union1d(through, np.minimum(through.min() + np.ptp(through) * shares, through.max()))
        found = self.compute("trajectory", times=times)
        column = {name: number for number, name in enumerate(self.selection.spec.reported)}
        totals = [found[..., [column[part] for part in each.parts]].sum(axis=-1) for each in quantities]
        return times, np.stack(totals, -1)


def _kept(selection: Selection) -> np.ndarray:
    return np.flatnonzero(selection.load(selection[KEPT].transpose(*selection.axes)))


def count_in_words(parts: Sequence[Selection], taken: Sequence[int]) -> list[str]:
    """For a title: how many points were taken from how many. There is a part for each scenario."""
    if not parts[0].axes:
        return []
    pairs = [(count, part.count) for count, part in zip(taken, parts, strict=True)]
    (count, total), scope = (pairs[0], " a scenario") if len(set(pairs)) == 1 else (np.sum(pairs, axis=0), " in all")
    noun = "selected point" if KEPT in parts[0] else "point"
    return [f"{count:,} of " * int(count < total) + counted(total, noun) + scope * (len(parts) > 1)]


def remarks(parts: Sequence[Selection], statuses: Sequence[np.ndarray], fate: str = "") -> list[str]:
    """`count_in_words`, and how many of the points that were taken have no result."""
    found, status = count_in_words(parts, list(map(len, statuses))), np.concatenate(statuses)
    absent = "not computed" if parts[0].axes else parts[0].absent
    for count, meaning in (((status == NOT_COMPUTED).sum(), absent), ((status > OK).sum(), "failed")):
        if count:
            found.append(meaning if status.size == 1 else f"{count:,} {meaning}{fate}")
    return found


def are_stored(selection: Selection) -> bool:
    return "trajectory" in selection and "time" in selection["trajectory"].dims
