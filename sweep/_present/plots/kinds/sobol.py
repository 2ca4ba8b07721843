"""Sobol indices as pairs of bars with their confidence intervals, the largest total at the top."""

from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from sweep._analysis.sobol import checked_output, sobol_indices
from sweep._present.plots.kinds.correlations import name_rows
from sweep._present.plots.parts import text
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import COLOURS
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output

_ORDERS = {"first_order": "first order (alone)", "total_order": "total (with interactions)"}
_HEIGHT = 0.36  # of a bar, in rows


@dataclass(frozen=True, eq=False)
class Sobol:
    of: Output | None = None

    def check(self, selection: Selection) -> None:
        checked_output(selection.across_samples(), self.of)

    def draw(self, selection: Selection, ax: Axes) -> None:
        held = selection.across_samples()
        table = sobol_indices(held, self.of).sort_values("total_order", ascending=False)
        entries: list[tuple[Artist, str]] = []
        for (order, words), colour, offset in zip(_ORDERS.items(), COLOURS, (-_HEIGHT / 2, _HEIGHT / 2), strict=False):
            rows = np.arange(len(table)) + offset
            bars = ax.barh(rows, table[order].fillna(0), height=_HEIGHT, color=colour)
            interval = ax.hlines(rows, table[f"{order}_low"], table[f"{order}_high"], color="black", lw=1.2)
            entries.append((bars[0], words))
        name_rows(selection, list(table.index), ax)
        ends = table.fillna(0).to_numpy()
        ax.set_xlim(min(ends.min(), 0) - 0.02, max(ends.max(), 1) + 0.02)
        remark = (
            "undefined, as the output is constant" if table.isna().all(axis=None) else f"{held.axes[SAMPLE]:,} points"
        )
        text.label(ax, f"share of the variance of {text.output(str(table.attrs['of']))}", "", [*held.title, remark])
        text.legend(ax, [*entries, (interval, "95% interval")])
