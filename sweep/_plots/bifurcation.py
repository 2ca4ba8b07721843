"""Bifurcation diagrams: branches of equilibria over one parameter, or against R0; curves over two."""

from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from sweep._errors import InputError
from sweep._model.totals import by_compartment
from sweep._plots import curves, text
from sweep._plots.branches import Branches, Node, follow
from sweep._plots.labels import COLOURS, REGIME
from sweep._plots.maps import UNDEFINED, foot_marks, unfinished
from sweep._plots.ordinate import Ordinate
from sweep._plots.points import STYLES, Located
from sweep._plots.selection import Selection

_MOST_POINTS = 2000
_LINES: dict[str, LineStyleType] = {"stable": "-", "unstable": "--", "marginal": ":"}
_INK = "#222222"


@dataclass(frozen=True)
class Diagram:
    against_r0: bool

    def check(self, selection: Selection) -> None:
        if selection.is_periodic:
            raise InputError(
                f"{selection.place}: a bifurcation diagram shows equilibria, and a forced or pulsed model has none. "
                "Name section in [output] variables, run it again, and choose the kind orbit."
            )
        if not selection.parameter_axes:
            raise InputError(
                f"{selection.place}: a bifurcation diagram needs a parameter with several values, and there is none. "
                "Sweep one as an axis, or hold fewer."
            )
        selection = self._shown(selection)
        if len(selection.axes) == 2:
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

    def _across(self, nodes: list[Node]) -> np.ndarray:
        return np.array([node.r0 if self.against_r0 else node.value for node in nodes])

    def _draw_branches(self, selection: Selection, ax: Axes) -> None:
        (axis,) = selection.axes
        located = Located.on(selection)
        branches = follow(selection, located)
        height = _height(selection, branches)
        evaluate = branches.evaluator(height.states)

        def place(nodes: list[Node]) -> tuple[np.ndarray, np.ndarray]:
            return self._across(nodes), evaluate(nodes)

        x = selection.load(selection["R0"]) if self.against_r0 else selection.dataset[axis].values
        ax.set_xscale("log" if selection.is_log(axis) and not (x <= 0).any() else "linear")
        entries: list[tuple[Artist, str]] = []
        for stability, dashes in _LINES.items():
            pieces = [nodes for word, nodes in branches.pieces if word == stability]
            for nodes in pieces:
                ax.plot(*place(nodes), color=_INK, ls=dashes, lw=1.8 if stability == "stable" else 1.2, label=stability)
            entries += [(Line2D([], [], color=_INK, ls=dashes), stability)] * bool(pieces)
        entries += _envelope(selection, ax, x, height)
        for name, (colour, marker) in STYLES.items():
            if points := [point for point, each in zip(branches.points, located.names, strict=True) if each == name]:
                (marks,) = ax.plot(*place(points), marker, color=colour, ms=7.5, mec="white", mew=0.8, label=name)
                entries.append((marks, name))
        unsure = self._across(branches.unsure), UNDEFINED, "search inconclusive"
        entries += foot_marks(ax, [*unfinished(selection, x), unsure])

        # The whole sweep is shown, even where it has no equilibrium.
        ax.update_datalim([(each, 0) for each in x[np.isfinite(x)]], updatey=False)
        ax.margins(x=0.01)
        remarks = [f"varying {selection.symbol(axis)}"] * self.against_r0 + ["no equilibria"] * (not branches.pieces)
        text.label(ax, text.R0 if self.against_r0 else selection.symbol(axis), height.label, selection.title + remarks)
        text.legend(ax, entries)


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


def _height(selection: Selection, branches: Branches) -> Ordinate:
    shown = selection.quantities or by_compartment(list(selection.spec.reported), selection.groups)
    usable = [each for each in shown if not branches.uses_tallies(each.parts)]
    if not usable:
        raise InputError(
            f"{selection.place}: the selected states are tallies, which have no equilibrium. Select another."
        )
    return Ordinate.of(selection, usable)


def _envelope(selection: Selection, ax: Axes, x: np.ndarray, height: Ordinate) -> list[tuple[Artist, str]]:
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
