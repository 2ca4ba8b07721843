"""The trajectories of some of a selection's points."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep._analysis.fit import reliable_weights, weighted_over
from sweep._model.totals import Quantity
from sweep._present.plots.parts.draws import SLAB_POINTS
from sweep._present.plots.parts.selection import Selection
from sweep._run.further_points import compute_further
from sweep._store.reading import spread
from sweep._store.tiling import Tiling
from sweep_kernels.ode.status import NOT_COMPUTED, OK

# More curves than this cannot be told apart.
MOST_CURVES = 36
# Shares of the run: evenly spread, and closer at first, when the state moves fastest.
_FINE_TIMES = np.union1d(np.linspace(0, 1, 20_001), np.geomspace(1e-7, 1e-2, 500))
_MOST_NUMBERS = 500_000  # of one trajectory that is integrated again
_POINT = "drawn point"  # no axis has a space in its name


@dataclass(frozen=True)
class Chosen:
    """Some points of a selection, in a row."""

    selection: Selection
    indices: dict[str, np.ndarray]

    @classmethod
    def evenly(cls, selection: Selection) -> "Chosen":
        """A coarser grid, of few enough points to draw a curve for each."""
        counts = {name: min(length, MOST_CURVES) for name, length in selection.axes.items()}
        while math.prod(counts.values()) > MOST_CURVES:
            counts[max(counts, key=counts.__getitem__)] -= 1
        grid = np.meshgrid(*(spread(selection.axes[name], count) for name, count in counts.items()), indexing="ij")
        return cls(selection, {name: each.ravel() for name, each in zip(counts, grid, strict=True)})

    @classmethod
    def at_random(cls, selection: Selection, most: int) -> "Chosen":
        """The same points every time. A coarser grid would give the ends of each axis too much weight."""
        flat = np.sort(np.random.default_rng(0).choice(selection.size, min(most, selection.size), replace=False))
        return cls(
            selection, dict(zip(selection.axes, np.unravel_index(flat, tuple(selection.axes.values())), strict=True))
        )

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
        return cls(selection, dict(zip(selection.axes, np.unravel_index(np.hstack(flat), weights.shape), strict=True)))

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

    def integrate(self, quantities: list[Quantity]) -> np.ndarray:
        """Their trajectories as (point, time, quantity), computed from the spec at closely spaced times."""
        solver, states = self.selection.spec.solver, self.selection.spec.model.states
        # The integrator saves every state at each time.
        shares = _FINE_TIMES[spread(len(_FINE_TIMES), _MOST_NUMBERS // len(states))]
        times = np.unique(np.minimum(solver.t_start + (solver.t_end - solver.t_start) * shares, solver.t_end))
        found = self.compute("trajectory", times=times)
        column = {name: number for number, name in enumerate(self.selection.spec.reported)}
        return np.stack([found[..., [column[part] for part in each.parts]].sum(axis=-1) for each in quantities], -1)

    def remarks(self, status: np.ndarray, fate: str = "") -> list[str]:
        """For the title: how many points were taken, and how many have no result. Scenarios have a row each."""
        total, taken = self.selection.size, status.shape[-1]
        each = " a scenario" * (status.size > taken)
        remarks = [f"{taken:,} of " * (taken < total) + f"{total:,} points{each}"] * (total > 1)
        for count, meaning in (((status == NOT_COMPUTED).sum(), "not computed"), ((status > OK).sum(), "failed")):
            if count:
                remarks.append(meaning if status.size == 1 else f"{count:,} {meaning}{fate}")
        return remarks


def are_stored(selection: Selection) -> bool:
    return "trajectory" in selection and "time" in selection["trajectory"].dims
