"""Partial rank correlations as bars, the strongest at the top."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sweep._analysis.correlations import check_sampled, correlate, left_out, output
from sweep._present.plots.parts import text
from sweep._present.plots.parts.selection import Selection
from sweep._store.outputs import Output

# As on the threshold map, red raises the output and blue lowers it.
_RAISES, _LOWERS = "#d6604d", "#4393c3"
_FEWEST_ROWS = 4  # so that one or two bars do not fill the figure


@dataclass(frozen=True, eq=False)
class Correlations:
    of: Output | None = None

    def check(self, selection: Selection) -> None:
        check_sampled(selection)
        output(selection.across_samples(), self.of)

    def draw(self, selection: Selection, ax: Axes) -> None:
        held = selection.across_samples()
        table = correlate(held, self.of).sort_values("prcc", key=np.abs, ascending=False)
        values, rows = table["prcc"].fillna(0), np.arange(len(table))
        bars = ax.barh(rows, values, height=0.6, color=[_RAISES if value > 0 else _LOWERS for value in values])
        words = ["undefined" if np.isnan(value) else f"{value:+.2f}".replace("-", "−") for value in table["prcc"]]
        ax.bar_label(bars, words, padding=3, fontsize="small")
        ax.axvline(0, color="#222222", lw=0.8)
        ax.set_yticks(rows, list(map(selection.symbol, table.index)), parse_math=False, usetex=False)
        margin = 0.6 + max(_FEWEST_ROWS - len(rows), 0) / 2
        reach = 1.4 if selection.panels else 1.2  # with room for the numbers
        ax.set(xlim=(-reach, reach), xticks=np.linspace(-1, 1, 5), ylim=(rows[-1] + margin, -margin))
        name = text.output(str(table.attrs["of"]))
        text.label(ax, f"partial rank correlation with {name}", "", [*held.title, left_out(table)])
