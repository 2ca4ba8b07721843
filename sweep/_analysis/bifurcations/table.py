"""The table of bifurcation points."""

import os
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from sweep._analysis.bifurcations.continuation import cycle_curves
from sweep._store.layout import free_name
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest
from sweep._support.output import as_csv, write_output

from .diagrams import Diagrams
from .grid.finder import Finder, of_equilibria

OF_EQUILIBRIA = "transcritical", "fold", "branch_point", "hopf"
OF_CYCLES, IN_PLANE = cycle_curves.KINDS, ("bogdanov_takens", "cusp", "bautin", "backward_onset")
KINDS = (*OF_EQUILIBRIA, *OF_CYCLES, *IN_PLANE)


def locate(results: Results) -> pd.DataFrame:
    return of_equilibria(Finder(results))


def locate_kinds(
    results: Results, kinds: str | Iterable[str], note: Callable[[str], None], quiet: bool
) -> pd.DataFrame:
    """With the rows of further kinds after those of the equilibria, and a column `period`."""
    wanted = _read_kinds(kinds)
    diagrams = Diagrams(results, cycles=not wanted.isdisjoint(OF_CYCLES), rows=True)
    finder, tables, periods = diagrams.finder, [diagrams.table], [np.nan] * len(diagrams.table)
    found = list(diagrams.each(note, quiet)) if wanted.difference(OF_EQUILIBRIA) else []
    for diagram in found:
        if points := diagram.points:
            words = np.array([(point.kind, point.direction) for point in points], object).T
            swept = diagram.window.swept(np.transpose([point.place for point in points]))
            for axis in diagram.window.axes:
                swept[axis.name] = axis.snapped(swept[axis.name])
            tables.append(finder.rows(words[0], words[1], swept, np.transpose([point.x for point in points])))
            periods += [point.period for point in points]
    table = pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
    table[free_name("period", list(table.columns))] = np.array(periods, float)
    return table[table.iloc[:, 0].isin(wanted)].reset_index(drop=True)


def _read_kinds(kinds: str | Iterable[str]) -> set[str]:
    """Those of equilibria are always wanted, unless some of them are named."""
    names = kinds.split(",") if isinstance(kinds, str) else list(kinds) if isinstance(kinds, Iterable) else [kinds]
    names = [str(name).strip() for name in names]
    for name in names or [""]:
        if name not in (*KINDS, "all"):
            advice = suggest(name, (*KINDS, "all")) or f" Give all, or some of {', '.join(KINDS)}."
            raise InputError(f"kinds: '{name}' is not a kind of bifurcation.{advice}")
    return set(KINDS) if "all" in names else {*names, *(() if set(names) & set(OF_EQUILIBRIA) else OF_EQUILIBRIA)}


def write_csv(table: pd.DataFrame, file: str | os.PathLike[str]) -> None:
    write_output(file, as_csv(table), "table")
