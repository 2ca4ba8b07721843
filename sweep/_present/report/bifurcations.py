"""The report's search for bifurcation points, which must take seconds whatever the size of the sweep."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sweep._analysis.bifurcations import locate, locate_kinds
from sweep._analysis.bifurcations.table import OF_CYCLES
from sweep._present.plots.parts.points import MOST_STATES, name_of
from sweep._present.plots.parts.selection import Selection
from sweep._store.reading import Results, spread
from sweep._support.errors import InputError

from .page import Page, add, add_list, add_table
from .wording import cause_of, joined

_MOST_ROWS_OF_A_KIND = 12
_MOST_SEARCHED, _MOST_CONTINUED = 40_000, 400  # points, for equilibria and for cycles


@dataclass(frozen=True, eq=False)
class Search:
    results: Results
    points: pd.DataFrame | None  # None if no search could be made
    scope: str = ""  # where they were sought, unless that is everywhere
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, results: Results) -> "Search":
        """A forced model has no equilibria, so its cycles are followed."""
        notes: list[str] = []
        try:
            whole = Selection.of(results, {})
            if not results.is_periodic:
                searched = _thinned(whole, _MOST_SEARCHED)
                return cls(results, locate(searched), _scope(whole, searched))
            if len(whole.spec.model.states) > MOST_STATES:
                return cls(results, None, notes=(f"The cycles of over {MOST_STATES} states take too long to follow.",))
            held = whole.hold([name for name in whole.sides if name not in whole.parameter_axes]).keep_axes(2)
            searched = _thinned(held, _MOST_CONTINUED)
            points = locate_kinds(searched, OF_CYCLES, notes.append, quiet=True)
            return cls(results, points, _scope(whole, searched), tuple(dict.fromkeys(notes)))
        except InputError as error:
            return cls(results, None, notes=(cause_of(error),))

    @property
    def subject(self) -> str:
        return "cycles" if self.results.is_periodic else "equilibria"

    def sentences(self, scenario: str | None) -> Iterator[str]:
        if (points := self.points) is None:
            return
        if scenario is not None and self.results.scenario in points:
            points = points[points[self.results.scenario] == scenario]
        if kinds := list(_by_kind(points)):
            yield f"The {self.subject} have these bifurcations: {joined(kinds)}."


def _thinned(selection: Selection, most: int) -> Selection:
    """A coarser grid with the same ends."""
    sizes = {name: selection.axes[name] for name in selection.sides}
    while math.prod(sizes.values()) * (len(selection.scenarios) or 1) > most and max(sizes.values(), default=0) > 2:
        longest = max(sizes, key=sizes.__getitem__)
        sizes[longest] = (sizes[longest] + 1) // 2
    kept = {
        name: np.argsort(selection.dataset[name].values)[spread(selection.axes[name], length)]
        for name, length in sizes.items()
        if length < selection.axes[name]
    }
    return replace(selection, dataset=selection.dataset.isel(kept))


def _scope(whole: Selection, searched: Selection) -> str:
    limits = [
        f"{searched.axes[name]:,} of the {length:,} values of {name}"
        if name in searched.axes
        else f"{name} = {searched.dataset[name].item():.6g}"
        for name, length in whole.axes.items()
        if searched.axes.get(name) != length
    ]
    return f", at {joined(limits)} only" * bool(limits)


def _by_kind(points: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = (rows for _, rows in points.groupby(list(points.columns[:2]), sort=False, dropna=False))
    return {f"{rows.iloc[0, 1] or ''} {name_of(str(rows.iloc[0, 0]))}".strip(): rows for rows in groups}


def add_bifurcations(page: Page, search: Search) -> None:
    section, table = page.section("Bifurcation points"), search.points
    if table is None:
        add(section, "p", " ".join(["None were sought.", *search.notes]))
        return
    kinds = _by_kind(table)
    found = joined([f"{len(rows):,} {kind}" for kind, rows in kinds.items()]) or "none"
    where = f"along the grid lines{' of all scenarios' * bool(search.results.scenarios)}{search.scope}"
    add(section, "p", f"Those of the {search.subject} were sought from the equations, {where}. Found: {found}.")
    if search.notes:
        add_list(section, search.notes[:_MOST_ROWS_OF_A_KIND])
    if not kinds:
        return
    shown = pd.concat([rows.iloc[spread(len(rows), _MOST_ROWS_OF_A_KIND)] for rows in kinds.values()])
    cells = [list(map(_cell, row)) for row in shown.itertuples(index=False)]
    add_table(section, list(table.columns), cells, range(2, table.shape[1]))
    line = add(section, "p", f"These are {len(shown)} of {len(table):,}. " * (len(shown) < len(table)))
    line.text = f"{line.text}Those of equilibria and cycles on every line are listed by "
    add(line, "code", "sweep bifurcations out.zarr --kinds all").tail = "."


def _cell(value: str | float) -> str:
    return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.7g}"
