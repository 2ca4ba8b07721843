"""Choosing a kind of figure, giving it axes, and saving it."""

import io
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep._errors import InputError, suggest
from sweep._plots import series, threshold
from sweep._plots.view import View
from sweep._store.reading import Results

# A kind is a module with `check(view)`, which raises InputError if data is lacking, and `draw(view, ax)`.
_KINDS = {"threshold": threshold, "series": series}
_FORMATS = (".png", ".svg", ".pdf")
_INCHES, _DOTS_PER_INCH = (6.4, 5.0), 200


def draw(
    results: Results, file: str | os.PathLike[str] | None, kind: str | None, at: Mapping[str, float], ax: Axes | None
) -> Axes:
    path = None if file is None else _checked_path(file)
    view = View.of(results, at)
    if kind is None:
        kind = _default_kind(view)
    if kind not in _KINDS:
        hint = suggest(str(kind), list(_KINDS)).strip() or f"Choose {' or '.join(_KINDS)}."
        raise InputError(f"kind: '{kind}' is not a kind of figure. {hint}")
    _KINDS[kind].check(view)
    if ax is None:
        ax = _new_figure(shown=path is None).add_subplot()
    _KINDS[kind].draw(view, ax)
    if path is not None:
        _save(ax.figure.figure, path)
    return ax


def _default_kind(view: View) -> str:
    if "R0" not in view and "trajectory" not in view:
        raise InputError(
            f"{view.place}: neither R0 nor trajectories are stored, so there is nothing to draw. "
            "Set [output] times in the spec, and run it again."
        )
    if "trajectory" not in view:
        return "threshold"
    if "R0" not in view or not view.axes or all(name.startswith("initial_") for name in view.axes):
        return "series"
    # A model with no disease-free state has an R0 of NaN everywhere, which a coarse look shows.
    coarse = view.keep_axes(2).in_order(8)
    no_r0 = np.isnan(coarse.load(coarse["R0"])).all() and coarse.load(coarse["status"]).all()
    return "series" if no_r0 else "threshold"


def _new_figure(shown: bool) -> Figure:
    if not shown:
        return Figure(_INCHES, layout="constrained")
    # Only pyplot's figures appear in a notebook or a window, but importing it may start a GUI toolkit.
    from matplotlib import pyplot

    return pyplot.figure(figsize=_INCHES, layout="constrained")


def _checked_path(file: str | os.PathLike[str]) -> Path:
    if not isinstance(file, str | os.PathLike) or Path(file).suffix.lower() not in _FORMATS:
        raise InputError(f"{file}: the name does not give a known format. End it in .png, .svg or .pdf.")
    return Path(os.path.expanduser(file))


def _save(figure: Figure, path: Path) -> None:
    # Rendered first, so that a failure or Ctrl-C leaves an earlier figure whole.
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("wb")
    except OSError as error:
        raise InputError(f"{path}: the figure cannot be written here ({error.strerror}). Give another path.") from None
    with file:
        file.write(image.getbuffer())
