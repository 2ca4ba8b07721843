"""An observation's data, over weighted bands of what the model compares them with."""

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._analysis.fit import effective_size
from sweep._model.totals import Quantity, split_names
from sweep._present.plots.parts import bands, draws, styles, text, time_axis
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.trajectories import Chosen
from sweep._support.errors import InputError, suggest

_POINTS = 600  # computed again for the bands
_MOST_LARGE_DOTS = 100


def named(selection: Selection, request: Request) -> Selection:
    """With the observations to draw."""
    names = [each.name for each in selection.spec.observations]
    if not names:
        raise InputError(f"{selection.place}: the kind fit draws data, and there are none. Add [observations].")
    chosen = names if request.of is None else split_names(request.of) if isinstance(request.of, str) else ["an array"]
    for name in chosen:
        if name not in names:
            advice = suggest(name, names) or f" The observations are {', '.join(names)}."
            raise InputError(
                f"{selection.place}, of {name}: the kind fit draws observations, and this is none.{advice}"
            )
    return replace(selection, named=tuple(map(Quantity.single, dict.fromkeys(chosen))))


def check(selection: Selection) -> None:
    """`named` has checked for data, and the weights are checked as they are read."""


def draw(selection: Selection, ax: Axes) -> None:
    observations, parts = selection.spec.observations, selection.by_scenario()
    index = [each.name for each in observations].index(selection.named[0].name)
    data, start = observations[index], sum(len(each.times) for each in observations[:index])
    lines, banded = styles.distinct(len(parts), styles.SCENARIO_COLOURS), bool(parts[0].axes)
    origin, xlabel = time_axis.set_up(selection, ax, np.asarray(data.times))
    x = origin + np.asarray(data.times)
    for part, line in zip(parts, lines, strict=True):
        chosen = Chosen.by_weight(part, _POINTS) if banded else Chosen.evenly(part)
        expected = chosen.compute("expected")[:, start : start + len(data.times)]
        style: styles.Style = line | {"marker": "_" if len(data.times) == 1 else ""}
        if banded:
            bands.draw(ax, x, expected, style)
        else:
            ax.plot(x, expected[0], lw=1.8, **style)
    size = 4 if len(data.times) <= _MOST_LARGE_DOTS else 2
    entries: list[tuple[Artist, str]] = [(ax.plot(x, data.values, "o", color="black", ms=size)[0], "data")]
    entries += [(Line2D([], [], **line), name) for line, name in zip(lines, selection.scenarios, strict=False)]
    remarks = []
    if banded:
        entries += bands.entries(bands.NEUTRAL if selection.scenarios else lines[0]["color"])
        least = np.min([float(effective_size(part).min()) for part in parts])
        remarks = ["model without observation noise", f"effective sample size {'≥ ' * (len(parts) > 1)}{least:,.0f}"]
        remarks += draws.without_weight(selection)
    elif not selection.scenarios:
        entries.append((ax.lines[0], "model"))
    name = text.symbol(data.name) + " per interval" * data.is_incidence
    text.label(ax, xlabel, name, selection.title + remarks)
    text.legend(ax, entries)
