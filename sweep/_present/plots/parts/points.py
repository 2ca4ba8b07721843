"""Located bifurcation points in figures: the search for them, and their marks and names."""

import sys
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.typing import LineStyleType

from sweep._analysis.bifurcations.continuation.line import too_long
from sweep._analysis.bifurcations.diagrams import Diagram, Diagrams
from sweep._analysis.bifurcations.grid.finder import Finder
from sweep._analysis.bifurcations.seeds import obstacle_to_cycles
from sweep._present.plots.parts.selection import Selection
from sweep._support.errors import InputError, Note
from sweep_kernels.expressions.graph import Node

MOST_STATES = 32  # The cycles of a larger model take too long for a figure.
DASHES: dict[str, LineStyleType] = {"stable": "-", "unstable": "--", "marginal": ":"}
UNFINISHED = "not followed further"
# How the doubts begin that a mark or the title shows.
_SHOWN = "A branch of cycles", "A curve of the kind", too_long(0).partition("0")[0]
_MOST_NAMED = 24
_SIDES = (1, 1), (-1, 1), (1, -1), (-1, -1), (0, 2), (0, -2)


class Style(NamedTuple):
    colour: str
    marker: str
    letters: str  # as MatCont has them, where it does


# In the legend's order.
STYLES = {
    "transcritical, forward": Style("#000000", "s", "TC"),
    "transcritical, backward": Style("#d55e00", "s", "TC"),
    "transcritical": Style("#666666", "s", "TC"),
    "branch point": Style("#009e73", "D", "BP"),
    "fold": Style("#0072b2", "o", "LP"),
    "Hopf, supercritical": Style("#e69f00", "^", "H"),
    "Hopf, subcritical": Style("#7b3294", "v", "H"),
    "Hopf": Style("#56b4e9", ">", "H"),
    "cycle fold": Style("#4a2500", "h", "LPC"),
    "period doubling": Style("#cc3311", "d", "PD"),
    "torus": Style("#ee3377", "p", "NS"),
    "cycle branch point": Style("#009e73", "P", "BPC"),
    "homoclinic": Style("#00a087", "*", "Hom"),
    "heteroclinic": Style("#00a087", "X", "Het"),
    "saddle node on a cycle": Style("#00a087", "8", "SNIC"),
    "Bogdanov-Takens": Style("#000000", "o", "BT"),
    "cusp": Style("#000000", "^", "CP"),
    "Bautin": Style("#000000", "D", "GH"),
    "backward onset": Style("#000000", "s", "BO"),
    UNFINISHED: Style("#e8000b", "X", ""),
}
_WORDS = {
    "hopf": "Hopf",
    "bogdanov_takens": "Bogdanov-Takens",
    "bautin": "Bautin",
    "saddle_node": "saddle node on a cycle",
}


def name_of(kind: str, direction: str = "") -> str:
    """The key of `STYLES`."""
    word = _WORDS.get(kind, kind.replace("_", " "))
    return f"{word}, {direction}" if direction else word


def can_continue(selection: Selection) -> bool:
    try:
        return len(selection.spec.model.states) <= MOST_STATES and not obstacle_to_cycles(
            Finder(selection, True).analysis
        )
    except InputError:
        return False


def searched(selection: Selection) -> tuple[Diagrams, list[str]]:
    """With a remark for the title if the cycles are left out."""
    cycles = selection.is_periodic or len(selection.spec.model.states) <= MOST_STATES
    return Diagrams(selection, cycles), ["cycles not continued"] * (not cycles)


def solved(diagrams: Diagrams, observed: Sequence[Node] = ()) -> Diagram:
    """Warns of what is missing, and where, unless the figure shows that itself."""

    def note(doubt: str) -> None:
        if not doubt.startswith(_SHOWN):
            warnings.warn(f"The figure may lack some cycles or points. {doubt}", Note, stacklevel=1)

    (diagram,) = diagrams.each(note, not (sys.stderr and sys.stderr.isatty()), observed)
    return diagram


class Marks:
    """The special points of one figure."""

    def __init__(self, ax: Axes) -> None:
        self.ax, self._points = ax, dict[str, list[tuple[float, float]]]()

    def add(self, name: str, x: float, y: float) -> None:
        self._points.setdefault(name, []).append((x, y))

    def entries(self) -> list[tuple[Artist, str]]:
        """Draw the marks, and give their entries in the legend."""
        entries: list[tuple[Artist, str]] = []
        for name, (colour, marker, letters) in STYLES.items():
            if points := self._points.get(name):
                size = (12 if marker == "*" else 7.5) * (1 if len(points) < _MOST_NAMED else 0.7)
                style = {"color": colour, "ms": size, "mec": "white", "mew": 0.8, "zorder": 4, "clip_on": False}
                (marks,) = self.ax.plot(*np.transpose(points), marker, label=name, **style)  # type: ignore[arg-type]
                entries.append((marks, f"{name} ({letters})" if letters else name))
        return entries

    def name_all(self) -> None:
        """Write each point's letters clear of the lines and of each other. The limits must be final."""
        named = [
            (STYLES[name].letters, at) for name, points in self._points.items() for at in points if name != UNFINISHED
        ]
        if len(named) > _MOST_NAMED:
            return
        self.ax.autoscale_view()
        to_axes = self.ax.transData + self.ax.transAxes.inverted()
        lines = [
            to_axes.transform(each.get_xydata()) for each in self.ax.lines if each.get_transform() == self.ax.transData
        ]
        ink = np.vstack(
            [np.empty((0, 2)), *lines, *(np.linspace(each[:-1], each[1:], 6).reshape(-1, 2) for each in lines)]
        )
        taken = to_axes.transform([at for _, at in named]).reshape(-1, 2)
        for letters, at in named:
            spots = to_axes.transform(at) + np.array(_SIDES) * [0.02 + 0.006 * len(letters), 0.028]
            room = np.minimum(_clearance(spots, ink), 0.025) + 2 * np.minimum(_clearance(spots, taken), 0.04)
            best = int((room - (np.abs(spots - 0.5) > [0.475, 0.485]).any(axis=1)).argmax())
            taken, (across, up) = np.vstack([taken, spots[best]]), _SIDES[best]
            self.ax.annotate(
                letters,
                at,
                (across * (5 + 2.5 * len(letters)), up * 7.5),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize="small",
                zorder=5,
                path_effects=[withStroke(linewidth=2.2, foreground="white")],
            )


def _clearance(spots: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.linalg.norm(spots[:, None] - others, axis=2), nan=1).min(axis=1, initial=1)
