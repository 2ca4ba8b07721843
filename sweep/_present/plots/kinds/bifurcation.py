"""Bifurcation diagrams: branches of equilibria and cycles over one parameter, or against R0; curves over two."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._analysis.bifurcations.continuation.window import Window
from sweep._analysis.bifurcations.diagrams import Diagrams
from sweep._analysis.bifurcations.equilibrium_branches import EquilibriumBranches, Node
from sweep._analysis.outcomes.labels import Outcome
from sweep._model.totals import by_compartment
from sweep._present.plots.kinds import curves
from sweep._present.plots.kinds.labels import COLOURS, REGIME
from sweep._present.plots.parts import cycles, text
from sweep._present.plots.parts.maps import UNDEFINED, foot_marks, unfinished
from sweep._present.plots.parts.ordinate import Ordinate
from sweep._present.plots.parts.points import DASHES, Marks, name_of, searched, solved
from sweep._present.plots.parts.selection import Selection
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import total

_MOST_POINTS = 2000
_INK = "#222222"

Entries = list[tuple[Artist, str]]
Across = Callable[[np.ndarray], np.ndarray]  # From values of the axis to where they are drawn.


@dataclass(frozen=True)
class Diagram:
    against_r0: bool

    def check(self, selection: Selection) -> None:
        if not selection.parameter_axes:
            raise InputError(
                f"{selection.place}: a bifurcation diagram needs a parameter with several values, and there is none. "
                "Sweep one as an axis, or hold fewer."
            )
        selection = self._shown(selection)
        if len(selection.axes) == 2 and not selection.is_periodic:
            REGIME.check(selection)
        if self.against_r0:
            _check_r0(selection)

    def draw(self, selection: Selection, ax: Axes) -> None:
        selection = self._shown(selection)
        if len(selection.axes) == 2:
            curves.draw(selection, ax)
        else:
            self._draw_branches(selection.in_order(_MOST_POINTS), ax)

    def _shown(self, selection: Selection) -> Selection:
        return selection.keep_parameters(1 if self.against_r0 else 2)

    def _draw_branches(self, selection: Selection, ax: Axes) -> None:
        (axis,) = selection.axes
        diagrams, remarks = searched(selection)
        forced, marks = diagrams.finder.forced, Marks(ax)
        height = _height(selection, diagrams)
        diagram = solved(diagrams, [total(diagrams.finder.repeating[name] for name in height.states)])

        x = selection.load(selection["R0"]) if self.against_r0 else selection.dataset[axis].values
        ax.set_xscale("log" if selection.is_log(axis) and not (x <= 0).any() else "linear")
        across = _r0_along(diagram.window) if self.against_r0 else lambda values: values
        entries, unsure = ([], x[:0]) if forced else _draw_equilibria(diagrams, diagram.window, height, across, marks)
        if remarks:
            entries += _envelope(selection, ax, x, height)
        entries += cycles.draw(diagram, diagrams.finder.repeating, height, across, marks)
        remarks += ["nothing was found" if forced else "no equilibria"] * (not entries) + cycles.shortfalls(diagram)
        entries += marks.entries()
        gaps = [*unfinished(selection, x), (unsure, UNDEFINED, "search inconclusive")]
        if "outcome" in selection:
            gaps.append((x[selection.load(selection["outcome"]) == Outcome.CHAOTIC], COLOURS["chaotic"], "chaotic"))
        entries += foot_marks(ax, gaps)

        # The whole sweep is shown, even where it has no equilibrium.
        ax.update_datalim([(each, 0) for each in x[np.isfinite(x)]], updatey=False)
        ax.margins(x=0.01)
        remarks = [f"varying {selection.symbol(axis)}"] * self.against_r0 + remarks
        side = f"maximum of {height.label}" if forced else height.label
        text.label(ax, text.R0 if self.against_r0 else selection.symbol(axis), side, selection.title + remarks)
        text.legend(ax, entries)
        marks.name_all()


def _draw_equilibria(
    diagrams: Diagrams, window: Window, height: Ordinate, across: Across, marks: Marks
) -> tuple[Entries, np.ndarray]:
    """Also gives the places at which the search for them was not conclusive."""
    branches, entries = EquilibriumBranches(diagrams, window, height.states), Entries()

    def line(nodes: list[Node]) -> tuple[np.ndarray, np.ndarray]:
        return across(np.array([node.value for node in nodes])), branches.evaluate(nodes).sum(axis=0)

    for stability, dashes in DASHES.items():
        pieces = [nodes for word, nodes in branches.pieces if word == stability]
        for nodes in pieces:
            marks.ax.plot(
                *line(nodes), color=_INK, ls=dashes, lw=1.8 if stability == "stable" else 1.2, label=stability
            )
        entries += [(Line2D([], [], color=_INK, ls=dashes), stability)] * bool(pieces)
    for point, kind, direction in zip(
        branches.points, branches.bifurcations.kinds, branches.bifurcations.directions, strict=True
    ):
        marks.add(name_of(kind, direction), *(each.item() for each in line([point])))
    return entries, across(branches.unsure)


def _r0_along(window: Window) -> Across:
    """What gives R0 at any values of the one axis."""

    @np.errstate(all="ignore")
    def r0(values: np.ndarray) -> np.ndarray:
        return window.analysis.r0(window.starts(window.axes[0].places(values)[None]))

    return r0


def _check_r0(selection: Selection) -> None:
    (axis,) = selection.axes
    r0 = selection.load(selection["R0"]) if "R0" in selection else np.empty(0)
    known = r0[np.isfinite(r0)]
    if not known.size:
        raise InputError(
            f"{selection.place}: this figure needs R0, which is not stored or has no value here. Give the model "
            "`infected` and name R0 in [output] variables if the spec lists any, or choose the kind bifurcation."
        )
    if np.allclose(known, known[0], rtol=1e-9, atol=0):
        raise InputError(
            f"{selection.place}: R0 is {known[0]:.6g} all along {axis}, so nothing can be drawn against it. "
            "Choose the kind bifurcation, or vary a parameter that R0 depends on and hold the others."
        )


def _height(selection: Selection, diagrams: Diagrams) -> Ordinate:
    shown = selection.quantities or by_compartment(list(selection.spec.reported), selection.groups)
    usable = [each for each in shown if diagrams.finder.repeating.keys() >= set(each.parts)]
    if not usable:
        raise InputError(
            f"{selection.place}: the selected states are tallies, which have no equilibrium. Select another."
        )
    return Ordinate.of(selection, usable)


def _envelope(selection: Selection, ax: Axes, x: np.ndarray, height: Ordinate) -> Entries:
    """The cycles that the sweep reached, for a model whose cycles are not continued."""
    if "cycle_min" not in selection or "cycle_max" not in selection:
        return []
    low, high = height.stored(selection, "cycle_min"), height.stored(selection, "cycle_max")
    cycling = np.isfinite(low + high)
    if not cycling.any():
        return []
    colour = COLOURS["periodic"]
    band = ax.fill_between(x, low, high, color=colour, alpha=0.2, lw=0, label="cycle")
    ax.plot(x, low, x, high, color=colour, lw=1, zorder=1.5)
    padded = np.pad(cycling, 1)
    alone = cycling & ~padded[:-2] & ~padded[2:]
    ax.vlines(x[alone], low[alone], high[alone], color=colour, lw=1, zorder=1.5)
    # States do not peak together, so the sums of their extremes enclose their total without reaching it.
    return [(band, "cycle" if len(height.states) == 1 else "cycle, outer bounds")]
