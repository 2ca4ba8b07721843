"""Several axes side by side in one figure, with one title and one legend."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from sweep._present.plots.parts import text

MOST_PANELS = 12
_PANEL_INCHES, _TABLE_INCHES, _STRIP_INCHES = (3.7, 3.3), (3.0, 2.1), (6.4, 0.95)
_MARGIN_INCHES = 1.0  # for the title, the legend and a colour bar
_LETTERS_AN_INCH = 10


class Grid(NamedTuple):
    size: int
    strips: bool
    across: int = 0  # the number of columns, if they have a meaning

    @property
    def columns(self) -> int:
        if self.across:
            return self.across
        return 1 if self.strips else self.size if self.size <= 3 else math.ceil(math.sqrt(self.size))

    @property
    def rows(self) -> int:
        return math.ceil(self.size / self.columns)

    @property
    def inches(self) -> tuple[float, float]:
        width, height = _STRIP_INCHES if self.strips else _TABLE_INCHES if self.across else _PANEL_INCHES
        return width * self.columns + _MARGIN_INCHES * (not self.strips), height * self.rows + _MARGIN_INCHES

    def add_to(self, figure: Figure) -> list[Axes]:
        return [figure.add_subplot(self.rows, self.columns, number + 1) for number in range(self.size)]

    def finish(self, axes: Sequence[Axes], title: Sequence[str]) -> None:
        """Gather what the panels repeat. Those that show the same quantity get the same limits."""
        figure, entries = axes[0].figure, dict[str, Any]()
        letters = int(figure.figure.get_figwidth() * _LETTERS_AN_INCH)
        titles = [ax.get_title().replace("\n", " ") for ax in axes]
        if len(set(titles)) == 1:
            title, titles = [*title, *filter(None, titles[:1])], [""] * self.size
        same_x, sides = len(set(map(Axes.get_xlabel, axes))) == 1, list(map(Axes.get_ylabel, axes))
        if self.across and titles == titles[: self.across] * self.rows:
            titles[self.across :] = [""] * (self.size - self.across)
        for number, (ax, words) in enumerate(zip(axes, titles, strict=True)):
            if box := ax.get_legend():
                entries |= {each.get_text(): h for each, h in zip(box.get_texts(), box.legend_handles, strict=True)}
                box.remove()
            ax.title.set(text=textwrap.fill(words, max(letters // self.columns - 6, 8)), fontsize="medium")
            if isinstance(ax.xaxis.get_major_locator(), AutoLocator) and not self.strips:
                ax.locator_params("x", nbins=5)
            if same_x and number + self.columns < self.size:
                ax.set_xlabel("")
            if number % self.columns and sides[number] == sides[number - 1]:
                ax.set_ylabel("")
        for side in set(sides):
            _share_limits([ax for ax, own in zip(axes, sides, strict=True) if own == side])
        if title:
            figure.suptitle(textwrap.fill(", ".join(title), letters), parse_math=False, usetex=False)
        if entries:
            columns = max(letters // (max(map(len, entries)) + 5), 1)
            text.as_typed(figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns))


def _share_limits(axes: Sequence[Axes]) -> None:
    for side in "xy":
        if len({getattr(ax, f"get_{side}scale")() for ax in axes}) == 1:
            limits = [getattr(ax, f"get_{side}lim")() for ax in axes]
            ends = [end for pair in limits for end in pair]
            shared = sorted([min(ends), max(ends)], reverse=bool(limits[0][0] > limits[0][1]))
            for ax in axes:
                ax.set(**{f"{side}lim": shared})
