"""A colour for the curve of each point, explained by a legend if they are few and by a colour bar otherwise."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from sweep._present.plots.parts import bands, styles, text
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import DASHES, Style
from sweep._store.layout import SAMPLE

_MOST_SPELLED = 2  # sampled names, beyond which a draw goes by its number

Point = tuple[int, ...]  # an index along each axis
Entries = list[tuple[Artist, str]]


def told_apart(
    selection: Selection, points: list[Point], ax: Axes, may_dash: bool
) -> tuple[dict[Point, Style], Entries]:
    """`points` are those of all the panels, which so agree on the colours."""
    few = len(points) <= len(styles.COLOURS)
    values = _coordinates(selection, points, few)
    if few:
        order = np.lexsort(list(values.values())[::-1])
        own = styles.graded(len(points)) if len(values) == 1 else styles.distinct(len(points), styles.SCENARIO_COLOURS)
        words = [", ".join(each) for each in zip(*(_words(selection, *item) for item in values.items()), strict=True)]
        entries: Entries = [(Line2D([], [], **style), words[i]) for i, style in zip(order, own, strict=True)]
        return {points[i]: style for i, style in zip(order, own, strict=True)}, entries
    first, *others = sorted(values, key=lambda name: -len(np.unique(values[name])))
    found: list[Style] = [{"color": tuple(colour), "ls": "-"} for colour in _colour_bar(selection, first, values, ax)]
    entries = []
    if may_dash and len(others) == 1 and len(levels := np.unique(values[others[0]])) <= len(DASHES):
        for style, level in zip(found, np.searchsorted(levels, values[others[0]]), strict=True):
            style["ls"] = DASHES[level]
        named = zip(DASHES, _words(selection, others[0], levels), strict=False)
        entries = [(Line2D([], [], color=bands.NEUTRAL, ls=dashes), words) for dashes, words in named]
    return dict(zip(points, found, strict=True)), entries


def _coordinates(selection: Selection, points: list[Point], few: bool) -> dict[str, np.ndarray]:
    """The swept values at the points."""
    sampled = selection.sampled
    of_draws = [SAMPLE] if not sampled or (few and len(sampled) > _MOST_SPELLED) else sampled
    return {
        name: selection.dataset[name].values[indices]
        for axis, indices in zip(selection.axes, np.transpose(points), strict=True)
        for name in (of_draws if axis == SAMPLE else [axis])
    }


def _words(selection: Selection, name: str, values: np.ndarray) -> list[str]:
    """With enough digits to tell the values apart."""
    if name == SAMPLE:
        return [f"sample {each}" for each in values]
    count = len(np.unique(values))
    digits = next((n for n in range(4, 17) if len({f"{each:.{n}g}" for each in values}) == count), 17)
    return [f"{selection.symbol(name)} = {each:.{digits}g}" for each in values]


def _colour_bar(selection: Selection, name: str, values: dict[str, np.ndarray], ax: Axes) -> np.ndarray:
    """Gives each point's colour. Panels share one bar, which the first of them makes."""
    shown = values[name]
    norm = (LogNorm if selection.is_log(name) else Normalize)(shown.min(), shown.max())
    scale, axes = ScalarMappable(norm, styles.GRADES), selection.panels.axes if selection.panels else [ax]
    colours = scale.to_rgba(shown)
    if ax is axes[0]:
        text.label_bar(ax.figure.colorbar(scale, ax=axes if axes[1:] else ax), selection.symbol(name))
    return colours
