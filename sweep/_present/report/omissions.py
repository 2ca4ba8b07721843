"""Why a figure would say nothing, or nothing new."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import NoNorm

from sweep._present.plots.kinds.labels import Labels
from sweep._present.plots.parts import label_counts
from sweep._present.plots.parts.periods import has_subharmonics
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._store.words import in_words, meanings
from sweep_kernels.ode.status import NOT_COMPUTED, OK

from .findings import R0Range

_SIMPLE = {"disease_free", "endemic", "undecided"}
_MOST_COMPARED = 100_000  # points


def why_not(kind: str, selection: Selection, drawn: Collection[str], points: pd.DataFrame | None) -> str | None:
    """`drawn` holds the kinds that come before it, and `points` the bifurcations."""
    shown = _shown(kind, selection)
    if not shown.load((shown["status"] == OK).any().data):
        return "No point that it would show has succeeded."
    if kind == "threshold" and "R0" in shown:
        return _why_not_r0(shown)
    if kind == "correlations" and "sobol" in drawn:
        return "The Sobol indices say more."
    if kind == "bifurcation" and points is not None:
        return _why_not_bifurcations(selection, drawn, points)
    if kind == "basin" and not selection.start_axes:
        return "No initial value is swept."
    if kind == "basin" and _present(selection, "outcome") == {"disease_free"}:
        return "Every start that succeeded ends disease-free."
    if kind in ("regime", "outcome") and kind in shown and shown.axes:
        return _why_not_labels(kind, shown, drawn)
    return None


def is_blank(ax: Axes) -> bool:
    """Whether the axes hold no data. Reference lines are not in the data's coordinates, and do not count."""
    lines = [line.get_xydata() for line in ax.lines if line.get_transform() == ax.transData]
    lines += [path.vertices for each in ax.collections if not isinstance(each, QuadMesh) for path in each.get_paths()]
    has_map = bool(ax.images) or any(isinstance(each, QuadMesh) and _has_values(each) for each in ax.collections)
    has_bar = any(min(np.abs(bar.get_extents().size)) > 0 for bar in ax.patches)
    return not (has_map or has_bar or any(np.isfinite(line).all(axis=1).any() for line in lines))


def _has_values(mesh: QuadMesh) -> bool:
    """A mesh of one colour only marks gaps, and one with no norm holds the codes of labels."""
    values: np.ndarray = np.ma.masked_invalid(np.ma.asarray(mesh.get_array())).compressed()
    return mesh.cmap.N > 1 and bool((values != NOT_COMPUTED).any() if isinstance(mesh.norm, NoNorm) else values.size)


def _shown(kind: str, selection: Selection) -> Selection:
    """The points that are left once the spare axes are held."""
    if kind == "phase":
        return selection.hold([name for name in selection.axes if name not in (SAMPLE, *selection.start_axes)])
    if kind == "bifurcation":
        return selection.hold([name for name in selection.sides if name not in selection.parameter_axes]).keep_axes(2)
    if kind in ("correlations", "sobol"):
        return selection.keep_grid(0)
    return selection.keep_grid(2) if kind in ("threshold", "map", "regime", "outcome", "strains") else selection


def _why_not_r0(shown: Selection) -> str | None:
    r0 = R0Range.of(shown)
    if not r0.known:
        return "No point that it would show has an R0."
    if np.isclose(r0.low, r0.high, 1e-6, 0):
        return "R0 is the same at every point that it would show."
    for name in (*shown.grid, *shown.sampled):
        values = shown.dataset[name]
        if not shown.load((abs(shown["R0"] - values) > 1e-6 * abs(values)).any().data):
            return f"R0 equals the swept value, {name}."
    return None


def _why_not_bifurcations(shown: Selection, drawn: Collection[str], points: pd.DataFrame) -> str | None:
    # Along one axis, the branches show how large the equilibria are.
    if not shown.parameter_axes or len(shown.sides) < 2 or _present(shown, "outcome") & {"periodic", "chaotic"}:
        return None
    if not len(points):
        return "No bifurcation was found."
    is_simple = points.iloc[:, 0].isin(["transcritical", "branch_point"]).all() and _present(shown, "regime") <= _SIMPLE
    return "It would add only the threshold." if is_simple and "threshold" in drawn else None


def _present(selection: Selection, output: str) -> set[str]:
    """The labels of the points that succeeded."""
    if output not in selection or not (words := meanings(selection[output])):
        return set()
    codes = selection[output].where(selection["status"] == OK, np.uint8(NOT_COMPUTED))
    counts = label_counts.count(selection, codes, max(words) + 1)
    return {word for code, word in words.items() if code != NOT_COMPUTED and counts[code].any()}


def _why_not_labels(kind: str, shown: Selection, drawn: Collection[str]) -> str | None:
    Labels(kind).check(shown)
    words = _present(shown, kind)
    shown = shown.in_order(int(_MOST_COMPARED ** (1 / max(len(shown.sides), 1))))
    if ("basin" in drawn and kind == "outcome") or (
        "bifurcation" in drawn and SAMPLE not in shown.axes and kind == ("outcome" if shown.is_periodic else "regime")
    ):
        return "Another figure shows the same."
    if kind == "outcome" and has_subharmonics(shown):
        return None
    if len(words) == 1:
        return f"Every successful point that it would show is {words.pop().replace('_', '-')}."
    labels = shown.load(in_words(shown[kind]))
    decided = ~np.isin(labels, ["undecided", "not_computed"])
    if "threshold" in drawn:
        expected = np.where(shown.load(shown["R0"]) > 1, "endemic", "disease_free")
        if (labels == expected)[decided].all():
            return "Where it is decided, it follows R0 = 1."
    if kind == "outcome" and "regime" in shown and ("regime" in drawn or "bifurcation" in drawn):
        regimes = shown.load(in_words(shown["regime"]))
        if (labels == np.where(regimes == "unstable", "periodic", regimes))[decided & (regimes != "undecided")].all():
            return "Where it is decided, it follows the regime, with a cycle wherever no equilibrium is stable."
    return None
