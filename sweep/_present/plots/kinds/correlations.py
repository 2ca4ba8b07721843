"""Partial rank correlations as bars, the strongest at the top, or as lines if the output has times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep._analysis.correlations import TIME, check_sampled, correlate, left_out, output
from sweep._present.plots.parts import text, time_axis
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import SCENARIO_COLOURS, distinct
from sweep._store.outputs import Output

# As on the threshold map, red raises the output and blue lowers it.
_RAISES, _LOWERS = "#d6604d", "#4393c3"
_INK = "#222222"
_MOST_MARKED = 20  # times; so few are shown as points too
_FEWEST_ROWS = 4  # so that one or two bars do not fill the figure


@dataclass(frozen=True, eq=False)
class Correlations:
    of: Output | None = None

    def check(self, selection: Selection) -> None:
        check_sampled(selection)
        output(selection.across_samples(), self.of, keep=TIME)

    def draw(self, selection: Selection, ax: Axes) -> None:
        held = selection.across_samples()
        table = correlate(held, self.of)
        name = f"partial rank correlation with {text.output(str(table.attrs['of']))}"
        if TIME in table.index.names:
            origin, xlabel = time_axis.set_up(selection, ax, held.dataset[TIME].values)
            _draw_lines(selection, table, ax, origin)
            # A panel is too low for the whole name on one line.
            name = name.replace(" with ", "\nwith ", 1) if selection.panels else name
            sides = xlabel, name
        else:
            _draw_bars(selection, table, ax)
            sides = name, ""
        text.label(ax, *sides, [*held.title, left_out(table)])


def name_rows(selection: Selection, names: Sequence[str], ax: Axes) -> None:
    """Label a row of bars for each sampled name, from the top down."""
    ax.axvline(0, color=_INK, lw=0.8)
    ax.set_yticks(range(len(names)), list(map(selection.symbol, names)), parse_math=False, usetex=False)
    margin = 0.6 + max(_FEWEST_ROWS - len(names), 0) / 2
    ax.set_ylim(len(names) - 1 + margin, -margin)


def _draw_bars(selection: Selection, table: pd.DataFrame, ax: Axes) -> None:
    table = table.sort_values("prcc", key=np.abs, ascending=False)
    values, rows = table["prcc"].fillna(0), np.arange(len(table))
    bars = ax.barh(rows, values, height=0.6, color=[_RAISES if value > 0 else _LOWERS for value in values])
    words = ["undefined" if np.isnan(value) else f"{value:+.2f}".replace("-", "−") for value in table["prcc"]]
    ax.bar_label(bars, words, padding=3, fontsize="small")
    name_rows(selection, list(table.index), ax)
    reach = 1.4 if selection.panels else 1.2  # with room for the numbers
    ax.set(xlim=(-reach, reach), xticks=np.linspace(-1, 1, 5))


def _draw_lines(selection: Selection, table: pd.DataFrame, ax: Axes, origin: float) -> None:
    """In the spec's order, so that a name has the same colour in every panel."""
    names, entries = selection.sampled, []
    for name, style in zip(names, distinct(len(names), SCENARIO_COLOURS), strict=True):
        line = table["prcc"].xs(name, level=-1).sort_index()
        marker = "o" if len(line) <= _MOST_MARKED else ""
        (drawn,) = ax.plot(origin + line.index, line.to_numpy(), marker=marker, markersize=3, **style)
        entries.append((drawn, selection.symbol(name) + " (undefined)" * bool(line.isna().all())))
    ax.axhline(0, color=_INK, lw=0.8)
    ax.set(ylim=(-1.05, 1.05), yticks=np.linspace(-1, 1, 5))
    text.legend(ax, entries)
