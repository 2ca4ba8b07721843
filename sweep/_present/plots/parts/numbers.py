"""A number for each point, drawn as a map over two axes, a curve over one, a row for each scenario, or a histogram."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sweep._present.plots.parts import bands, baseline, distribution, draws, maps, scales, scenarios, styles, text
from sweep._present.plots.parts.maps import INFINITE, UNDEFINED, Map
from sweep._present.plots.parts.request import MEDIAN, Request
from sweep._present.plots.parts.selection import Selection
from sweep._run.variables.rising import YES
from sweep._store.layout import SAMPLE
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

# The variables that are drawn. No output has a space in its name.
SHOWN, RISING, UNPEAKED = "shown value", "still rising", "highest at the end"
_BAND = {"band low": bands.SHARES[0], "band high": bands.SHARES[-1]}
_FEW_RISING = 0.01  # of the draws
Mark = tuple[str, str]  # a colour and its meaning


@dataclass(frozen=True, eq=False)
class Numbers:
    """Draws the variable `SHOWN`, and marks the points at which `RISING` or `UNPEAKED` holds, if those are there."""

    name: str
    levels: tuple[float, ...] = ()
    scale: scales.Scale | None = None  # if it does not follow from the values
    is_difference: bool = False
    missing: Mark = UNDEFINED, "no value"
    above: Mark = INFINITE, "infinite"
    below: Mark = INFINITE, "infinite"
    rising: str = "still rising at the end"
    bounds: Mapping[float, str] = field(default_factory=dict)  # levels that have a meaning of their own
    best: Mapping[str, float | str] = field(default_factory=dict)  # the coordinates of a point to star

    def compared(self, selection: Selection, request: Request) -> tuple[Selection, "Numbers"]:
        """Less the baseline, and then summarised over the draws, so far as there are such things."""
        shown, flags = self, [flag for flag in (RISING, UNPEAKED) if flag in selection]
        if request.baseline is not None:
            selection = baseline.differences(selection, request.baseline, SHOWN, flags)
            if "R0" in selection:  # Its line would be that of only one side of the difference.
                selection = replace(selection, dataset=selection.dataset.drop_vars([selection["R0"].name]))
            shown = replace(shown, name=f"difference in {shown.name} from “{request.baseline}”", is_difference=True)
        if SAMPLE not in selection.axes or not (selection.grid or request.summary):
            return selection, shown
        if list(selection.axes) == [SAMPLE]:
            raise InputError(
                f"{selection.place}: a summary of {shown.name} is one number, as there are only samples here. "
                "Leave the summary out to draw the distribution."
            )
        summary = request.summary or MEDIAN
        wanted = {SHOWN: (SHOWN, draws.statistic(summary))} | band_statistics(selection, request, SHOWN)
        if RISING in selection:
            wanted[RISING] = RISING, lambda rising, weight: draws.mean(rising, weight) > _FEW_RISING
        return draws.summarised(selection, wanted), replace(
            shown,
            name=summary.of(shown.name),
            is_difference=shown.is_difference and not summary.is_probability,
            scale=scales.PROBABILITY if summary.is_probability else shown.scale,
            rising=f"{shown.rising} (>{_FEW_RISING:.0%} of draws)",
        )

    def check(self, selection: Selection) -> None:
        if not selection.axes:
            raise InputError(
                f"{selection.place}: a map of {self.name} needs an axis, and this is one point. Sweep a parameter."
            )

    def draw(self, selection: Selection, ax: Axes) -> None:
        if scenarios.are_alone(selection):
            self._draw_rows(selection, ax)
        elif not selection.grid:
            others = [(where, meaning) for where, _, meaning in self._gaps(selection)]
            others.append((_flag(selection, RISING), self.rising))
            distribution.draw(selection, ax, selection[SHOWN], self.name, self._lines, others)
        elif len(selection.sides) == 1:
            self._draw_curve(selection, ax)
        else:
            self._draw_map(selection, ax)

    @property
    def _lines(self) -> dict[float, str]:
        """The levels to mark on an axis, with the words for each."""
        zero = {0.0: "no difference"} if self.is_difference else {}
        return {level: text.number(level) for level in self.levels} | dict(self.bounds) | zero

    def _gaps(self, selection: Selection) -> list[tuple[xr.DataArray, str, str]]:
        """The finished points that no scale has a place for."""
        values, unpeaked = selection[SHOWN], _flag(selection, UNPEAKED)
        gaps: dict[Mark, xr.DataArray] = {}
        for mark, where in (
            (self.missing, values.isnull() & ~unpeaked),
            ((UNDEFINED, UNPEAKED), unpeaked),
            (self.above, values == np.inf),
            (self.below, values == -np.inf),
        ):
            gaps[mark] = gaps[mark] | where if mark in gaps else where
        return [(where & (selection["status"] == OK), *mark) for mark, where in gaps.items()]

    def _draw_rows(self, selection: Selection, ax: Axes) -> None:
        words = {"nan": self.missing[1], "inf": self.above[1], "-inf": self.below[1]}
        rising = (_flag(selection, RISING), self.rising) if RISING in selection else None
        values = selection[SHOWN].where(selection["status"] == OK)
        scenarios.draw_numbers(selection, ax, values, self.name, self._lines, words, rising)

    def _draw_map(self, selection: Selection, ax: Axes) -> None:
        cells = Map(selection, ax)
        values, remarks = cells.load(_usable(cells.selection)), [self.name]
        known = maps.scale_values(selection, _usable) if selection.panels else values[~np.isnan(values)]
        if known.size:
            scale = self.scale or (scales.of_differences if self.is_difference else scales.choose)(known)
            mesh = cells.fill(values, cmap=scale.colours, norm=scale.norm)
            if bar := cells.colour_bar(mesh, ticks=scale.ticks, format=scale.format, extend=scale.extend):
                text.label_bar(bar, text.folded(self.name, selection.panels))
                if scale.ticks is not None:
                    bar.minorticks_off()
            remarks = []
        for where, colour, meaning in self._gaps(selection):
            cells.mark(cells.count(where, 2)[1], colour, meaning)
        cells.mark_gaps()
        if RISING in selection:
            cells.hatch(cells.count(_flag(selection, RISING), 2)[1], self.rising)
        if "R0" in selection:
            cells.threshold(cells.load(cells.selection["R0"]), inline=False)
        for level, meaning in self.bounds.items():
            cells.contour(values, level, meaning, inline=False, colour=maps.ACCENT)
        remarks += cells.levels(values, self.levels)
        if self._has_best(selection):
            cells.name(styles.star(ax, *(float(self.best[name]) for name in selection.axes)), "best point")
        cells.finish(remarks)

    def _draw_curve(self, selection: Selection, ax: Axes) -> None:
        selection, x = maps.along_side(selection, ax)
        (side,), y = selection.sides, selection.load(_usable(selection))
        if self.scale:
            low, high = self.scale.limits
            ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
        elif scales.wants_log(y[~np.isnan(y)]) and min(self._lines, default=1) > 0:
            ax.set_yscale("log")
        entries = maps.curves(ax, x, y, selection.scenarios) + draw_band(selection, ax, x)
        if RISING in selection and (rising := selection.load(_flag(selection, RISING)) & ~np.isnan(y)).any():
            entries.append((ax.plot(x[rising], y[rising], "x", color=maps.ACCENT, ms=6, mew=1.2)[0], self.rising))
        entries += maps.level_lines(ax, self._lines)
        if self._has_best(selection):
            entries.append((styles.star(ax, float(self.best[side]), 0), "best point"))
        gaps = [(x[selection.load(where)], colour, meaning) for where, colour, meaning in self._gaps(selection)]
        text.label(ax, selection.symbol(side), text.folded(self.name, selection.panels), selection.title)
        text.legend(ax, entries + maps.foot_marks(ax, [*maps.unfinished(selection, x), *gaps]))

    def _has_best(self, selection: Selection) -> bool:
        """Whether it is in this panel."""
        return bool(self.best) and all(value in selection.dataset[name].values for name, value in self.best.items())


def band_statistics(selection: Selection, request: Request, source: str) -> dict[str, tuple[str, draws.Statistic]]:
    """For `summarised`: a curve shows the spread of the draws too, unless one summary was asked for."""
    if request.summary or len(selection.grid) != 1:
        return {}
    return {name: (source, partial(draws.quantile, share=share)) for name, share in _BAND.items()}


def draw_band(selection: Selection, ax: Axes, x: np.ndarray) -> list[tuple[Artist, str]]:
    """Around each of the `curves`, which come first. An infinite edge runs off the axes."""
    if not all(name in selection for name in _BAND):
        return []
    edges = np.array([selection.load(selection[name]).reshape(len(x), -1).T for name in _BAND])
    x, colours = x.reshape(len(x), -1)[:, 0], [line.get_color() for line in ax.lines]
    ax.update_datalim([(x[0], y) for y in edges[np.isfinite(edges)]])
    ax.autoscale_view()
    if np.isinf(edges).any():
        limits = ax.set_ylim(ax.get_ylim())
        edges = np.clip(edges, *limits)
    for low, high, colour in zip(*edges, colours, strict=False):
        ax.fill_between(x, low, high, color=colour, alpha=bands.OPACITY, lw=0)
    colour = bands.NEUTRAL if selection.scenarios else colours[0]
    return [(Patch(color=colour, alpha=bands.OPACITY, lw=0), f"{bands.OUTER} of draws")]


def rising_flag(selection: Selection, output: str) -> xr.DataArray | None:
    """Where an output such as "peak:H" would grow if the run went on. None if that is not known, or does not apply."""
    if output.partition(":")[0].rstrip("_") not in ("peak", "total") or "still_rising" not in selection:
        return None
    return selection["still_rising"] == YES


def _flag(selection: Selection, name: str) -> xr.DataArray:
    return selection[name] > 0 if name in selection else xr.zeros_like(selection["status"], bool)


def _usable(selection: Selection) -> xr.DataArray:
    return selection[SHOWN].where((selection["status"] == OK) & (abs(selection[SHOWN]) < np.inf))
