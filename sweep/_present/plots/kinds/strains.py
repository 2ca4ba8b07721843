"""Which strains persist, as named regions, with the curves on which each can just invade."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np
import xarray as xr

from sweep._present.plots.kinds.labels import COLOURS, Key, Labels
from sweep._present.plots.parts import draws
from sweep._present.plots.parts.maps import UNFINISHED, Map
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import DASHES, graded_fills
from sweep._run.variables.strains import PERSISTS, UNDECIDED
from sweep._store.layout import stored_name
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED

_REGION = "persisting strains"  # no output has a space in its name
_UNDECIDED, _NONE = 1, 2  # The codes of the other regions follow.
# From Paul Tol's schemes, and light enough for black curves.
_FILLS = "#cc6677", "#ddcc77", "#44aa99", "#9988dd", "#ee8866", "#99bb55", "#8a6642"
_MOST_COMBINED = 3  # strains whose every combination has a colour


@dataclass(frozen=True)
class Strains(Labels):
    output: str = _REGION
    regions: tuple[str, ...] = ()
    curves: tuple[str, ...] = ()  # the variables that hold invasion numbers, which are named as in the legend

    def check(self, selection: Selection) -> None:
        if not selection.axes:
            raise InputError(f"{selection.place}: a map of strains needs an axis, and this is one point. Sweep one.")

    def key(self, selection: Selection) -> Key:
        others = self.regions[1:]
        fills = _FILLS if len(others) <= len(_FILLS) else graded_fills(len(others))
        key = {NOT_COMPUTED: (UNFINISHED, "not computed"), _NONE: (COLOURS["disease_free"], self.regions[0])}
        key |= dict(enumerate(zip(fills, others, strict=False), _NONE + 1))
        return key | {_UNDECIDED: (COLOURS["undecided"], "undecided")}

    def summarised(self, selection: Selection) -> tuple[Selection, "Strains"]:
        medians = {f"median {name}": (name, partial(draws.quantile, share=0.5)) for name in self.curves}
        return self._commonest(selection, medians), replace(self, curves=tuple(medians))

    def draw_lines(self, cells: Map) -> None:
        for name, dashes in zip(self.curves, cycle(DASHES)):
            # With more strains than kinds of dash, only words on the curves tell them apart.
            inline = len(self.curves) > len(DASHES)
            cells.contour(cells.load(cells.selection[name]), 1, f"{name} = 1", inline=inline, dashes=dashes)


def prepare(selection: Selection) -> tuple[Selection, Strains]:
    dim = stored_name(
        "strain", [str(name) for name, each in selection.dataset.coords.items() if each.dtype.kind == "U"]
    )
    if not (dim and "persistence" in selection and meanings(selection["persistence"])):
        raise InputError(
            f"{selection.place}: this figure needs persistence, which is not stored. Give [model] its strains, name "
            "persistence in [output] variables if the spec lists any, and run it again."
        )
    names = selection.labels(dim)

    def of_each(output: str) -> list[xr.DataArray]:
        values = selection[output]
        return [values.sel({dim: name}, drop=True) for name in names] if dim in values.dims else [values]

    labels = of_each("persistence")
    codes, regions = _regions(names, [each == PERSISTS for each in labels])
    codes = codes + _NONE
    for label, code in ((UNDECIDED, _UNDECIDED), (NOT_COMPUTED, NOT_COMPUTED)):
        for each in labels:
            codes = codes.where(each != label, code)
    invasions = of_each("invasion") if "invasion" in selection else []
    curves = {f"invasion number of {name}": each.variable for name, each in zip(names, invasions, strict=False)}
    selection = replace(
        selection, dataset=selection.dataset.assign({_REGION: codes.astype(np.uint8).variable} | curves)
    )
    if len(names) < len(selection.model.get("strains", ())):
        selection = selection.noting(f"counting only {' and '.join(names)}")
    return selection, Strains(regions=tuple(regions), curves=tuple(curves))


def _regions(names: list[str], persists: list[xr.DataArray]) -> tuple[xr.DataArray, list[str]]:
    """The number of each point's region, and the words for every region. The first has no strain."""
    total, count = len(names), sum(persists[1:], persists[0].astype(int))
    none, every = ("neither", "both") if total == 2 else ("none", f"all {total}")
    alone = [f"{name} alone" for name in names]
    if total > len(_FILLS):
        return count, [none, "1 strain", *(f"{number} strains" for number in range(2, total)), every]
    which = sum(number * each for number, each in enumerate(persists, 1))
    if total != _MOST_COMBINED:
        several = [*(f"{number} strains" for number in range(2, total)), every][: total - 1]
        return xr.where(count > 1, total + count - 1, which), [none, *alone, *several]
    # The sums of two or three of 1, 2 and 3 are all different.
    pairs = [f"{names[a]} and {names[b]}" for a, b in ((0, 1), (0, 2), (1, 2))]
    return which + (count > 1), [none, *alone, *pairs, every]
