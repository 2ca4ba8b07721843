"""The colour scale that suits some numbers."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.ticker import MaxNLocator

# Light green to dark blue: clear of the white, yellow and greys that mark points with no result.
_SEQUENTIAL = ListedColormap(colormaps["GnBu"](np.linspace(0.12, 1, 256)))
# Of the largest magnitude: below this, a value may be the solver's error about zero.
_NOISE = 1e-7
_MOST_STEPS = 12
# A trough: its share of the peak before it, the factor by which it rises again, and the least share that is shown.
_UNSEEN, _RECOVERY, _DEEPEST = 1e-3, 10.0, 1e-60


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    norm: Normalize
    ticks: list[float] | None = None
    format: str | None = None
    extend: str = "neither"

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.norm.inverse(0)), float(self.norm.inverse(1))


PROBABILITY = Scale(_SEQUENTIAL, Normalize(0, 1))


def below_best(depth: float) -> Scale:
    """For log-likelihoods less the best. All that lies deeper has one pale colour."""
    return Scale(_SEQUENTIAL.with_extremes(under="#eef1e6"), Normalize(-depth, 0), extend="min")


def wants_log(values: np.ndarray) -> bool:
    """Whether they are positive, span two decades, and would mostly lie in the lowest tenth of a linear scale."""
    if not values.size or values.min() <= 0:
        return False
    least, low, median, most = np.quantile(values, [0, 0.05, 0.5, 1])
    return bool(most > 100 * least and median < most / 10 and low > _NOISE * most)


def trough_limits(paths: np.ndarray) -> tuple[float, float] | None:
    """Limits for a logarithmic axis, if some path (path, time) falls too far to be seen and then rises again.

    An infection that only dies out needs none.
    """
    if not paths.size or (paths < 0).any() or not (paths > 0).any():
        return None
    filled = np.nan_to_num(paths)
    before, after = np.maximum.accumulate(filled, axis=1), np.maximum.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    troughs = (filled > 0) & (filled < _UNSEEN * before) & (_RECOVERY * filled < after)
    if not troughs.any():
        return None
    highest = float(filled.max())
    return max(float(filled[troughs].min()), highest * _DEEPEST) / 3, 3 * highest


def choose(values: np.ndarray) -> Scale:
    """`values` are finite, and there is at least one."""
    low, high = float(values.min()), float(values.max())
    size = max(-low, high)
    if high - low <= 1e-10 * size:
        return Scale(_SEQUENTIAL, Normalize(low - (size or 1), high + (size or 1)), [high], "%g")
    if high - low < _MOST_STEPS and (values == values.round()).all():
        steps = np.arange(low, high + 1)
        return Scale(_SEQUENTIAL, BoundaryNorm([*(steps - 0.5), high + 0.5], _SEQUENTIAL.N), steps.tolist(), "%.0f")
    if min(-low, high) > _NOISE * size:
        # Each sign has half of the bar, so that a slight growth is seen beside a fast decay.
        halves = [MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(*ends) for ends in ((low, 0), (0, high))]
        ticks = [tick for tick in np.union1d(*halves).tolist() if low <= tick <= high]
        return Scale(colormaps["RdBu_r"], TwoSlopeNorm(0, low, high), ticks, "%g")
    if wants_log(values):
        floor = max(low, _NOISE * high)
        return Scale(_SEQUENTIAL, LogNorm(floor, high), extend="min" if low < floor else "neither")
    return Scale(_SEQUENTIAL, Normalize(low, high))


def of_differences(values: np.ndarray) -> Scale:
    """Whatever the sign, no difference is the palest."""
    scale = choose(values)
    falls = scale.colours is _SEQUENTIAL and -values.min() > abs(values.max())
    return replace(scale, colours=_SEQUENTIAL.reversed()) if falls else scale
