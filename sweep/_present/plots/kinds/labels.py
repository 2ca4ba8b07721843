"""A label for each point, `regime` or `outcome`, as a map over two axes or a strip over one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, NoNorm

from sweep._present.plots.parts import draws, label_counts, periods, scenarios
from sweep._present.plots.parts.maps import UNFINISHED, Map
from sweep._present.plots.parts.selection import Selection
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED, OK

# Paul Tol's colour-blind-safe "muted" scheme, less the sand that is close to the yellow of failures,
# with an orange from his "light" one and a brown on which lines still show.
COLOURS = {
    "disease_free": "#88ccee",
    "endemic": "#cc6677",
    "monostable": "#44aa99",
    "steady": "#44aa99",
    "bistable": "#882255",
    "unstable": "#999933",
    "periodic": "#117733",
    "chaotic": "#332288",
    "unbounded": "#aa4499",
    "quasi_periodic": "#ee8866",
    "extinct": "#8a6642",
    "undecided": "#ffffff",
    "not_computed": UNFINISHED,
}
# A label with less than this share of the points could fall between the pixels.
_RARE = 1e-3

# The colour and the words for each code.
Key = dict[int, tuple[str, str]]


@dataclass(frozen=True)
class Labels:
    """The kind of figure that shows one labelled output."""

    output: str

    def check(self, selection: Selection) -> None:
        if self.output not in selection:
            raise InputError(
                f"{selection.place}: this figure needs {self.output}, which is not stored. Name it in [output] "
                "variables if the spec lists any and run it again, or choose another kind."
            )
        labels = selection[self.output]
        if not meanings(labels) or not set(meanings(labels).values()) <= COLOURS.keys():
            raise InputError(
                f"{selection.place}: {self.output} does not hold the labels that a sweep stores. Plot the dataset as "
                "`run` returned it, or a part chosen with `sel` or `isel`."
            )
        if not selection.axes:
            meaning = meanings(labels)[int(selection.load(labels))]
            raise InputError(
                f"{selection.place}: a map needs an axis, and this is one point, whose {self.output} is {meaning}. "
                "Sweep a parameter or an initial value, or store [output] times and draw the series."
            )

    def present(self, selection: Selection) -> set[str]:
        """The labels that the figure would show."""
        selection = selection.keep_axes(2)
        words = meanings(selection[self.output])
        counts = label_counts.count(selection, _codes(selection, self.output), max(words) + 1)
        return {meaning for code, meaning in words.items() if counts[code].any()}

    def draw(self, selection: Selection, ax: Axes) -> None:
        if scenarios.are_alone(selection):
            scenarios.draw_labels(selection, ax, self.output, self.key(selection))
            return
        selection, key = self.with_key(selection.keep_axes(2))
        cells = Map(selection, ax)
        paint(cells, self.output, key)
        self.draw_lines(cells)
        cells.finish([self.output] * (self.output not in " ".join(selection.notes)))

    def draw_lines(self, cells: Map) -> None:
        if "R0" in cells.selection:
            # Words on the line would be lost on the darker colours.
            cells.threshold(cells.load(cells.selection["R0"]), inline=False)

    def summarised(self, selection: Selection) -> tuple[Selection, "Labels"]:
        """With the commonest label in place of the draws."""
        return self._commonest(selection, {}), self

    def _commonest(self, selection: Selection, more: Mapping[str, tuple[str, draws.Statistic]]) -> Selection:
        self.check(selection)
        labels = selection[self.output]
        name = str(labels.name)
        found = draws.summarised(selection.keep_grid(2), {name: (name, draws.commonest), **more})
        codes = found[name].fillna(NOT_COMPUTED).astype(np.uint8).assign_attrs(labels.attrs)
        return replace(found, dataset=found.dataset.assign({name: codes})).noting(f"commonest {self.output}")

    def with_key(self, selection: Selection) -> tuple[Selection, Key]:
        """Under forcing, each period has a label of its own."""
        key = self.key(selection)
        return periods.told_apart(selection, key) if self.output == "outcome" else (selection, key)

    def key(self, selection: Selection) -> Key:
        words = meanings(selection[self.output])
        return {code: (COLOURS[word], word.replace("_", "-")) for code, word in words.items()}


REGIME, OUTCOME = Labels("regime"), Labels("outcome")


def paint(cells: Map, output: str, key: Key, fill: Callable[..., object] | None = None) -> None:
    """`fill` takes the place of the map's own."""
    shown = cells.load(cells.selection[output])
    palette = [key[code][0] if code in key else UNFINISHED for code in range(max(key) + 1)]
    (fill or cells.fill)(shown, cmap=ListedColormap(palette), norm=NoNorm())
    counts = cells.count(_codes(cells.whole, output), len(palette))
    for code, (colour, words) in key.items():
        if code == NOT_COMPUTED or not counts[code].any():
            continue
        if words == "undecided" or counts[code].sum() < _RARE * counts.sum() or code not in shown:
            cells.mark(counts[code], colour, words)
        else:
            cells.explain(colour, words)
    cells.mark_gaps()


def _codes(selection: Selection, output: str) -> xr.DataArray:
    """The labels, less those of points that are marked as failed instead."""
    return selection[output].where(selection["status"] == OK, np.uint8(NOT_COMPUTED))
