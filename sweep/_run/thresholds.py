"""Where an output first crosses a level along one axis: bracketed on the stored grid, and refined by further points."""

import math
import numbers
from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.optimize.elementwise import find_root

from sweep._analysis.correlations import grouped_model
from sweep._run.engine import points_at_once
from sweep._run.further_points import FurtherOutput
from sweep._run.variables.rising import YES
from sweep._spec.spelling import typed_names
from sweep._spec.stored import stored_spec
from sweep._store.layout import SAMPLE
from sweep._store.reading import Results
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError, suggest
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.simd.stop import Stop

_SLAB_POINTS = 4_000_000  # read from the store at once
_BATCH_LINES = 8192  # refined together, on one thread
_PRECISION = 1e-11  # Relative. An output that is smooth at this scale gets there in a step or two more.
_AGREEMENT = 1e-5  # How closely a point that is computed again must match its stored value, which may be a float32.
_TINY, _HUGE = 1e-300, 1e300  # The root finder stops at a zero, and cannot interpolate an infinity.
_INVALID_BRACKET = -1  # SciPy's status


def locate_threshold(results: Results, along: str, of: str, level: float) -> xr.DataArray:
    """On each line along the axis, the lowest value at which the output leaves the side of the level that it began on.

    The result is NaN where it never does, and where a point with no value hides the answer. The attribute `unknown`
    counts the lines of the second kind.
    """
    model = grouped_model(results)
    typed = typed_names(stored_spec(results.tables())) if model else {}
    along = next((name for name, member in typed.items() if member == along), along)
    grid = _checked_axis(results, along, typed)
    if isinstance(level, bool) or not isinstance(level, numbers.Real) or not math.isfinite(level):
        raise InputError(f"level: {level!r} is not a finite number. Give one number, as in level=1.")
    output = FurtherOutput(results, of, model)
    lines = results["status"].isel({along: 0}, drop=True)
    side, upper, unknown = (each.ravel() for each in _scan(results, output, along, level))
    crossing, found = np.flatnonzero((upper < len(grid)) & ~unknown), np.full(lines.size, np.nan)
    size = min(_BATCH_LINES, points_at_once(output.engine.bytes_per_point))
    held = {
        name: results.numbers(name).variable.set_dims(lines.sizes).transpose(*lines.dims).values
        for name in output.engine.spec.swept
        if name != along
    }
    # A purely relative tolerance would never be met by a threshold at 0.
    near_zero = _PRECISION**2 * np.abs(grid[grid != 0]).min()

    def refine(first: int, stop: Stop) -> None:
        which = crossing[first : first + size]
        swept = {name: values.flat[which] for name, values in held.items()}
        bracket = grid[upper[which] - 1], grid[upper[which]]
        found[which] = _refine(output, swept, along, level, bracket, side[which], near_zero, stop)

    run_on_threads(refine, range(0, len(crossing), size), usable_cores(), lambda _: None)
    attrs = {
        "long_name": f"lowest {typed.get(along, along)} at which {output.stored.name} crosses {level:g}",
        "of": output.stored.name,
        "level": float(level),
        "unknown": int(unknown.sum() + np.isnan(found[crossing]).sum()),
    }
    return xr.DataArray(found.reshape(lines.shape), lines.coords, lines.dims, along, attrs)


def doubts_about(found: xr.DataArray, results: Results) -> Iterator[str]:
    if unknown := found.attrs["unknown"]:
        yield f"On {unknown:,} of the {found.size:,} lines a point has no value, so the threshold is unknown, and NaN."
    may_rise = str(found.attrs["of"]).startswith("peak") and "still_rising" in results
    if may_rise and (rising := int(results.load((results["still_rising"] == YES).sum()))):
        yield (
            f"At {rising:,} points infection is still rising when the run ends, and this is the threshold of the "
            "peak until then. Raise t_end to include any later peak."
        )


def _checked_axis(results: Results, along: str, typed: dict[str, str]) -> np.ndarray:
    """Its distinct values, in rising order."""
    axes = [name for name in results.axes if name not in (SAMPLE, results.scenario)]
    place, names = f"{results.place}, along {along}", [typed.get(name, name) for name in axes]
    if not isinstance(along, str) or along not in axes:
        advice = f" The axes are {', '.join(names)}." if axes else " Give a parameter several values, and run it again."
        if isinstance(along, str) and along in (*results.axes, *results.sampled):
            raise InputError(f"{place}: there are no points between draws or between scenarios.{advice}")
        raise InputError(f"{place}: '{along}' is not an axis.{suggest(str(along), names) or advice}")
    results.require_coordinates([along])
    if len(grid := np.unique(results.dataset[along].values)) < 2:
        raise InputError(f"{place}: a threshold lies between two values of the axis, and there are fewer. Add more.")
    if 0 in results.axes.values():
        raise InputError(f"{results.place}: the selection has no points. Select some.")
    return grid


def _scan(
    results: Results, output: FurtherOutput, along: str, level: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three arrays over the other axes: the sign of `output - level` at the lowest value of the axis, the rank of the
    first value at which that sign is different or not known, and whether it is not known.

    Slabs follow the order of the store, so that no chunk is read more than a few times, whichever the axis is.
    """
    dims, shape = list(results.axes), tuple(results.axes.values())
    axis, ranks = dims.index(along), np.unique(results.dataset[along].values, return_inverse=True)[1]
    side = np.sign(output.read({along: int(ranks.argmin())}) - level)
    # Twice the rank, plus 1 if the value there is known, so that one minimum finds both.
    never = 2 * len(ranks) + 1
    first = np.full(side.shape, never, np.int32)
    codes = np.expand_dims(2 * ranks.astype(np.int32), tuple(range(1, len(dims) - axis)))
    tiling = Tiling.at_most(shape, _SLAB_POINTS)
    for region in map(tiling.region, range(tiling.count)):
        signs = np.sign(output.read(dict(zip(dims, region, strict=True))) - level)
        lines = region[:axis] + region[axis + 1 :]
        differs = signs != np.expand_dims(side[lines], axis)
        lowest = np.where(differs, codes[region[axis]] + ~np.isnan(signs), never).min(axis)
        first[lines] = np.minimum(first[lines], lowest)
    return side, first // 2, first % 2 == 0


def _refine(
    output: FurtherOutput,
    swept: dict[str, np.ndarray],
    along: str,
    level: float,
    bracket: tuple[np.ndarray, np.ndarray],
    side: np.ndarray,
    near_zero: float,
    stop: Stop,
) -> np.ndarray:
    """The crossing in each bracket, or NaN if a point in it fails. Every array has a number for each line.

    Chandrupatla's method (1997) falls back on bisection, so it also closes in on a jump.
    """
    failed = np.zeros(len(side), bool)

    def distance(x: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """From the level: positive before the crossing, and negative after. A count may stay exactly at the level."""
        lines = lines.astype(int)
        excess = output.compute({name: each[lines] for name, each in swept.items()} | {along: x}, len(x), stop) - level
        failed[lines] |= np.isnan(excess)
        signed = np.where(np.sign(excess) == side[lines], 1, -1) * np.clip(np.abs(excess), _TINY, _HUGE)
        return np.where(np.isnan(excess), 0, signed)

    tolerances = {"xrtol": _PRECISION, "xatol": near_zero, "fatol": 0, "frtol": 0}
    with np.errstate(all="ignore"):
        root = find_root(distance, bracket, args=(np.arange(len(side)),), tolerances=tolerances)
    # A stored value that is within rounding of the level may fall on its other side when it is computed again.
    low, high = np.abs(root.f_bracket)
    at_end = np.minimum(low, high) <= _AGREEMENT * (abs(level) or np.maximum(low, high))
    ends = np.where((root.status == _INVALID_BRACKET) & at_end, np.where(low < high, *bracket), np.nan)
    return np.where(failed, np.nan, np.where(root.success, root.x, ends))
