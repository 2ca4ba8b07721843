"""The bifurcations of equilibria along every grid line of a sweep, as a table."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from sweep._analysis.analysis import Analysis
from sweep._analysis.bifurcations.continuation.normal_forms import Derivatives, direction_of
from sweep._analysis.obstacles import MOST_LABELLED_STATES, obstacle_to_equilibria, too_large
from sweep._spec import load_stored
from sweep._store.layout import free_name
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.expressions.graph import Node, dependents, symbol, symbols_in
from sweep_kernels.simd.stop import Stop

from .brackets import narrow
from .kinds import classify
from .lines import Lines
from .switches import Switches

FEWEST_CELLS, FEW_POINTS = 256, 100_000  # A small sweep's lines are cut into this many cells, as that costs little.
BATCH_BYTES = 50_000_000


class Finder:
    def __init__(self, results: Results, cycles: bool = False) -> None:
        """If `cycles` are wanted too, a forced model is no obstacle."""
        self.results, tables = results, results.tables()
        self.analysis = Analysis(load_stored(tables, output={"variables": [], "times": None}))
        spec = self.analysis.spec
        if obstacle := too_large(spec, MOST_LABELLED_STATES):
            raise InputError(f"{results.place}: bifurcations are those of equilibria, but {obstacle.cause}")
        self.forced = self.analysis.forcing is not None
        if self.forced and not cycles:
            raise InputError(
                f"{results.place}: bifurcations are those of equilibria, but a forced model has none. "
                "Add --kinds all for those of its cycles."
            )
        if not self.forced and (obstacle := obstacle_to_equilibria(self.analysis)):
            raise InputError(f"{results.place}: bifurcations are those of equilibria, but {obstacle.cause}")
        if not (self.forced or self.analysis.search.complete):
            raise InputError(
                f"{results.place}: the equations have too many conditions on states for every equilibrium to be found. "
                "Use smooth switches such as S/(S + 1)."
            )
        self.swept = self.analysis.values.swept
        self.labels = {axis.name: np.array(axis.labels, object) for axis in spec.axes if axis.labels}
        used = symbols_in([*spec.parameters, *([spec.calibration.target] if spec.calibration else [])])
        names = {*tables["parameters"], *(node.name for node in used)}.difference(self.labels)
        self.along = [name for name, size in results.axes.items() if name in names and size > 1]
        if not self.along:
            raise InputError(
                f"{results.place}: no parameter has several values. Sweep one as an axis, and run it again."
            )
        results.require_coordinates(self.swept)

    @cached_property
    def _switches(self) -> Switches:
        return Switches(self.analysis)

    @cached_property
    def derivatives(self) -> Derivatives:
        return Derivatives(self.analysis.field)

    @cached_property
    def repeating(self) -> dict[str, Node]:
        """The reported names that have a value at an equilibrium or on a cycle: those that use no tally."""
        spec = self.analysis.spec
        tallies = [symbol(spec.model.states[i]) for i in self.analysis.field.tallies]
        counting = dependents(spec.reported.values(), tallies)
        return {name: node for name, node in spec.reported.items() if node not in counting}

    def batches(self) -> Iterator[tuple[str, np.ndarray, range]]:
        """An axis, the values at which to look along it, and some of its lines."""
        sizes = self.results.axes
        for name in self.along:
            grid, count = np.unique(self.results.dataset[name].values), math.prod(sizes.values()) // sizes[name]
            cuts = max(min(FEWEST_CELLS, FEW_POINTS // count) // (len(grid) - 1), 1)
            grid = np.interp(np.arange(cuts * (len(grid) - 1) + 1) / cuts, np.arange(len(grid)), grid)
            step = max(BATCH_BYTES // (8 * len(grid) * (40 + self.analysis.field.n**2)), 1)
            yield from ((name, grid, range(start, min(start + step, count))) for start in range(0, count, step))

    def held(self, names: Collection[str], numbers: range) -> dict[str, np.ndarray]:
        """The other swept values, on some of the lines or planes along the axes `names`."""
        sizes = {other: size for other, size in self.results.axes.items() if other not in names}
        places = dict(zip(sizes, np.unravel_index(numbers, tuple(sizes.values())) if sizes else (), strict=True))
        held = {}
        for other in self.swept:
            if other not in names:
                dims, values = self.results.dataset[other].dims, np.asarray(self.results.numbers(other))
                held[other] = values[places[str(dims[0])]] if dims else np.full(len(numbers), values.item())
        return held

    def find(self, name: str, grid: np.ndarray, numbers: range, stop: Stop) -> pd.DataFrame:
        analysis, length = self.analysis, grid[-1] - grid[0]
        lines = Lines(analysis, name, self.held([name], numbers), stop)
        brackets = narrow(lines, len(numbers), grid)
        # A rate of zero at the end of an axis is another model, and beyond it there is none.
        brackets = brackets.pick(((brackets.low != 0) | (grid[0] != 0)) & ((brackets.high != 0) | (grid[-1] != 0)))
        found = classify(lines, self._switches, brackets, length) if brackets.line.size else []
        swept = lines.swept(brackets.line[[each.bracket for each in found]], np.array([each.value for each in found]))
        x = np.array([each.x for each in found]).reshape(-1, analysis.field.n).T
        kinds = np.array([each.kind for each in found], object)
        directions = np.array([each.direction for each in found], object)
        if (hopf := kinds == "hopf").any():
            context = analysis.context(analysis.at_end(analysis.values.at(swept, len(found)), stop))
            if (smooth := hopf & ~analysis.stability.on_switch(x, context)).any():
                directions[smooth] = direction_of("hopf", *self.derivatives.lyapunov(x[:, smooth], context[:, smooth]))
        return self.rows(kinds, directions, swept, x)

    def rows(
        self, kinds: np.ndarray, directions: np.ndarray, swept: dict[str, np.ndarray], x: np.ndarray
    ) -> pd.DataFrame:
        analysis = self.analysis
        swept = swept | {other: labels[swept[other].astype(int)] for other, labels in self.labels.items()}
        states = dict.fromkeys(analysis.spec.model.states, np.nan) | dict(zip(analysis.field.names, x, strict=True))
        names = [*self.swept, *states]
        labels = {free_name("kind", names): kinds, free_name("direction", names): directions}
        return pd.DataFrame(labels | {other: swept[other] for other in self.swept} | states)


@np.errstate(all="ignore")
def of_equilibria(finder: Finder) -> pd.DataFrame:
    """Rows come by axis, then by line, then by rising value."""
    if finder.forced:
        none = np.empty(0, object)
        return finder.rows(none, none, dict.fromkeys(finder.swept, np.empty(0)), np.empty((finder.analysis.field.n, 0)))
    batches, frames = list(finder.batches()), dict[int, pd.DataFrame]()

    def work(index: int, stop: Stop) -> None:
        with np.errstate(all="ignore"):
            frames[index] = finder.find(*batches[index], stop)

    run_on_threads(work, range(len(batches)), usable_cores(), lambda _: None)
    table = pd.concat([frames[index] for index in range(len(batches))], ignore_index=True)
    # A point that lies on the grid itself is found along every axis.
    states = table.iloc[:, 2 + len(finder.swept) :]
    rough = (
        table.iloc[:, 2 : 2 + len(finder.swept)].map(lambda value: value if isinstance(value, str) else f"{value:.9}"),
        states.div(states.abs().max(axis=1), axis=0).round(3),
    )
    once = ~pd.concat([table.iloc[:, 0], *rough], axis=1).duplicated() | (len(finder.along) < 2)
    return table[once].reset_index(drop=True)
