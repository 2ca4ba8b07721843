"""Each pair of sampled names, coloured by likelihood, beside each name's weighted distribution."""

import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter
from scipy.special import chdtri

from sweep._analysis.fit import FEWEST_EFFECTIVE, effective_size, reliable_weights
from sweep._model.totals import split_names
from sweep._present.plots.kinds.likelihood import DEPTH, NAME, best_of
from sweep._present.plots.parts import bands, draws, scales, styles, text
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output
from sweep._support.errors import InputError, suggest
from sweep._support.text import counted

_MOST_NAMES, _MOST_DOTS = 8, 5000
_FEWEST_IN_VIEW = 30  # draws
_MARGIN = 0.15  # of the range of the good draws, on either side
_PANEL_INCHES, _LEAST_INCHES = 1.7, 5.6


@dataclass(frozen=True, eq=False)
class Pairs:
    """The draws at the best point of the other axes."""

    selection: Selection
    names: list[str]
    logs: np.ndarray  # of each draw, less the best
    weights: np.ndarray | None  # None if too few draws have any
    depth: float

    @classmethod
    def of(cls, selection: Selection, of: Output | None) -> "Pairs":
        names = _names(selection, of)
        indices, best = best_of(selection)
        selection = selection.select({name: index for name, index in indices.items() if name != SAMPLE})
        logs, size = selection.load(selection["log_likelihood"]) - best, float(effective_size(selection))
        weights = selection.load(reliable_weights(selection)) if size >= FEWEST_EFFECTIVE else None
        notes = [counted(selection.count, "sample"), *draws.without_weight(selection)]
        notes.append(f"effective size {size:,.0f}" if size >= FEWEST_EFFECTIVE else f"effective size only {size:.1f}")
        notes += [f"the first {_MOST_NAMES} of {len(names)} names"] * (len(names) > _MOST_NAMES)
        # In many dimensions, most of the weight lies well below the best.
        depth = max(DEPTH, np.ceil(chdtri(len(selection.sampled), 0.01) / 2))
        return cls(selection.noting(*notes), names[:_MOST_NAMES], logs, weights, depth)

    @property
    def inches(self) -> tuple[float, float]:
        side = max(_PANEL_INCHES * len(self.names) + 0.6, _LEAST_INCHES)
        return side + 0.9, side

    def check(self, selection: Selection) -> None:
        """`of` has done so."""

    def draw(self, selection: Selection, ax: Axes) -> None:
        """One axes has room for the first pair."""
        x, y = self.names[0], self.names[:2][-1]
        if x == y:
            words, title = self._marginal(ax, x), [ax.get_title()]
        else:
            ax.figure.colorbar(self._scatter(ax, x, y), ax=ax, extend="min", label=NAME)
            words, title = self.selection.symbol(y), []
        text.label(ax, self.selection.symbol(x), words, [*self.selection.title, *filter(None, title)])
        text.legend(ax, _entries([ax]))

    def fill(self, figure: Figure) -> list[Axes]:
        """The lower triangle, row by row."""
        count, axes = len(self.names), []
        grid = figure.add_gridspec(count, count)
        for row, column in np.transpose(np.tril_indices(count)).tolist():
            ax, x, y = figure.add_subplot(grid[row, column]), self.names[column], self.names[row]
            if x == y:
                words = self._marginal(ax, x)
                words *= not row
            else:
                dots, words = self._scatter(ax, x, y), self.selection.symbol(y) * (not column)
            interval = ax.get_title()
            text.label(ax, self.selection.symbol(x) * bool(row == count - 1), words, [])
            ax.set_title(interval, fontsize="small", parse_math=False, usetex=False)
            ax.tick_params(which="both", labelbottom=row == count - 1, labelleft=not column, labelsize="small")
            for axis in (ax.xaxis, ax.yaxis)[: 1 + (x != y)]:
                if axis.get_scale() == "linear":
                    axis.set_major_locator(MaxNLocator(4 if count < 3 else 3))
                elif np.ptp(np.log10(axis.get_view_interval())) > 2:
                    axis.set_minor_formatter(NullFormatter())
            axes.append(ax)
        figure.colorbar(dots, ax=axes, extend="min", label=NAME, shrink=0.6, aspect=25)
        handles, meanings = zip(*_entries(axes), strict=True)
        text.as_typed(figure.legend(handles, meanings, loc="outside lower center", ncols=3))
        title = textwrap.fill(", ".join(self.selection.title), int(10 * figure.get_figwidth()))
        figure.suptitle(title, parse_math=False, usetex=False)
        return axes

    def _values(self, name: str) -> np.ndarray:
        return self.selection.dataset[name].values

    def _view(self, name: str) -> tuple[str, np.ndarray]:
        """The scale, and limits around the good draws."""
        values, logs = self._values(name), np.nan_to_num(self.logs, nan=-np.inf)
        good = values[logs >= min(-self.depth, np.sort(logs)[-_FEWEST_IN_VIEW:][0])]
        log = values.min() > 0 and good.max() > 10 * good.min() and np.median(values) < values.max() / 4
        good, values = (np.log(each) if log else each for each in (good, values))
        margin = _MARGIN * np.ptp(good) or 0.5
        ends = np.array([good.min() - margin, good.max() + margin])
        ends = np.clip(ends, values.min() - margin / 5, values.max() + margin / 5)
        return ("log", np.exp(ends)) if log else ("linear", ends)

    def _dots(self, ax: Axes, x: np.ndarray, y: np.ndarray) -> PathCollection:
        """Those in view, or a random share of them, with the best on top."""
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        seen = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top) & ~np.isnan(self.logs))
        seen = np.random.default_rng(0).permutation(seen)[:_MOST_DOTS]
        seen, scale = seen[np.argsort(self.logs[seen])], scales.below_best(self.depth)
        best, colours = np.nanargmax(self.logs), np.maximum(self.logs[seen], -2 * self.depth)
        styles.star(ax, x[best], y[best]).set_label("best draw")
        size = 6 if len(seen) > 500 else 18
        return ax.scatter(x[seen], y[seen], size, colours, cmap=scale.colours, norm=scale.norm, lw=0, rasterized=True)

    def _scatter(self, ax: Axes, x: str, y: str) -> PathCollection:
        (xscale, xlim), (yscale, ylim) = self._view(x), self._view(y)
        ax.set(xscale=xscale, yscale=yscale, xlim=xlim, ylim=ylim)
        return self._dots(ax, self._values(x), self._values(y))

    def _marginal(self, ax: Axes, name: str) -> str:
        """The weighted histogram or, failing that, each draw's log-likelihood. Gives the words for the height."""
        (scale, ends), values = self._view(name), self._values(name)
        ax.set(xscale=scale, xlim=ends)
        if self.weights is None:
            depth = max(self.depth, -np.sort(self.logs[np.isfinite(self.logs)])[-_FEWEST_IN_VIEW:][0])
            ax.set_ylim(-1.05 * depth, 0.08 * depth)
            self._dots(ax, values, self.logs)
            return "log-likelihood\nless the best"
        bins = int(np.clip(2 * (self.weights**2).sum() ** (-1 / 2), 12, 40))
        edges = (np.geomspace if scale == "log" else np.linspace)(ends[0], ends[1], bins + 1)
        ax.stairs(np.histogram(values, edges, weights=self.weights)[0], edges, fill=True, color="#9ecae1")
        low, median, high = (draws.quantile(values[None], self.weights[None], each)[0] for each in bands.SHARES[::2])
        ax.axvline(median, color="black", lw=1.2, label="median")
        for end in (low, high):
            ax.axvline(end, color="black", lw=0.9, ls="--", label=bands.OUTER)
        # Enough digits to tell the ends apart.
        digits = int(np.clip(2 + np.ceil(np.log10(max(abs(median) / ((high - low) or 1), 1))), 3, 8))
        low, median, high = (text.number(float(f"{each:.{digits}g}")) for each in (low, median, high))
        ax.set_title(f"{self.selection.symbol(name)} = {median}\n({low} to {high})", parse_math=False, usetex=False)
        ax.set_yticks([])
        return "weight"


def _entries(axes: list[Axes]) -> list[tuple[Artist, str]]:
    lines = {str(line.get_label()): line for ax in axes for line in ax.lines}
    return [(line, meaning) for meaning, line in lines.items()]


def _names(selection: Selection, of: Output | None) -> list[str]:
    if SAMPLE not in selection.axes or not (names := selection.sampled):
        raise InputError(
            f"{selection.place}: the kind pairs draws samples, and there are none here. Add [samples] to the spec, or "
            "choose the kind likelihood for a grid."
        )
    chosen = names if of is None else split_names(of) if isinstance(of, str) else ["an array"]
    for name in chosen:
        if selection.axis_named(name) not in names:
            typed = list(map(selection.typed_name, names))
            advice = suggest(name, typed) or f" Those are {', '.join(typed)}."
            raise InputError(
                f"{selection.place}, of {name}: the kind pairs draws sampled names, and this is none.{advice}"
            )
    return list(dict.fromkeys(map(selection.axis_named, chosen)))
