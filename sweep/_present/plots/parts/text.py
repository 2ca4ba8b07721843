"""The words on a figure. They are plain Unicode, never mathtext, because users choose some of them."""

import re
import textwrap
from collections.abc import Sequence

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.dates import ConciseDateFormatter
from matplotlib.legend import Legend
from matplotlib.ticker import LogFormatterSciNotation

R0, RT = "R₀", "Rₜ"
_OF_STRAINS = {"strain_R0": R0, "invasion": "invasion number"}

_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξπρστφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items()}
_LOWERED = "0123456789aehijklmnoprstuvx"  # Unicode has no other subscripts.
_SUBSCRIPTS = str.maketrans(_LOWERED, "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")
_TITLE_WIDTH, _LABEL_WIDTH, _PANEL_LABEL_WIDTH = 64, 48, 36


def symbol(name: str) -> str:
    """A name as a paper would print it: `gamma1` is γ₁, `mu_h` is μₕ, and `initial_I` is "initial I"."""
    if name.startswith("initial_"):
        return f"initial {symbol(name.removeprefix('initial_'))}"
    if name.startswith("total "):
        return f"total {symbol(name.removeprefix('total '))}"
    if "[" in name:
        stem, bracket, members = name.partition("[")
        return symbol(stem) + bracket + members
    if numbered := re.fullmatch(r"([^\W\d_]+)_?([0-9]+)", name):
        return symbol(numbered[1]) + numbered[2].translate(_SUBSCRIPTS)
    stem, underscore, rest = name.partition("_")
    stem = GREEK.get(stem, stem)
    if len(stem) == 1 and rest and set(rest) <= set(_LOWERED):
        return stem + rest.translate(_SUBSCRIPTS)
    return stem + underscore + rest


def output(name: str) -> str:
    """An output in words: `peak_time:I1` is "peak time I₁"."""
    variable, _, state = name.partition(":")
    variable = variable.rstrip("_")
    words = symbol(variable).replace("_", " ")
    if state and variable in _OF_STRAINS:
        return f"{_OF_STRAINS[variable]} of {state}"
    return f"{words}: {state}" if state and variable.startswith("event_") else f"{words} {symbol(state)}".rstrip()


def number(value: float) -> str:
    """As it was typed, but with its thousands marked and a true minus sign."""
    return f"{value:,.10g}".replace("-", "−", value < 0)


def folded(name: str, in_panels: object = False) -> str:
    """On as many lines as an upright label needs."""
    return textwrap.fill(name, _PANEL_LABEL_WIDTH if in_panels else _LABEL_WIDTH)


def with_units(name: str, values: xr.DataArray) -> str:
    return f"{name} ({values.attrs['units']})" if "units" in values.attrs else name


class _RoundMinorTicks(LogFormatterSciNotation):
    def __call__(self, x: float, pos: int | None = None) -> str:
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (1, 1)
        return super().__call__(x, pos) if high < 4 * low or f"{x:.0e}"[0] in "25" else ""


def label(ax: Axes, x: str, y: str, title: Sequence[str]) -> None:
    ax.set_xlabel(x, parse_math=False, usetex=False)
    ax.set_ylabel(y, parse_math=False, usetex=False)
    if ax.get_xscale() == "log":
        # Over less than two decades, the default labels of the minor ticks run into each other.
        ax.xaxis.set_minor_formatter(_RoundMinorTicks())
    if len(y) <= 2:
        # A lone Greek letter is hard to recognise on its side.
        ax.yaxis.label.set(rotation=0, horizontalalignment="right", verticalalignment="center")
    ax.set_title(textwrap.fill(", ".join(title), _TITLE_WIDTH), parse_math=False, usetex=False)


def label_bar(bar: Colorbar, name: str) -> None:
    bar.set_label(name, parse_math=False, usetex=False)
    if len(name) <= 2:
        bar.ax.yaxis.label.set(rotation=0, horizontalalignment="left", verticalalignment="center")


def reword(axes: Sequence[Axes], title: str | None, x: str | None, y: str | None) -> None:
    """Put the user's own words on a finished figure. Panels have one title, and labels only along the edges."""
    if title is not None:
        (axes[0].figure.suptitle if axes[1:] else axes[0].set_title)(title, parse_math=False, usetex=False)
    for ax in axes:
        place = ax.get_subplotspec() if axes[1:] else None
        if x is not None and (not place or ax.get_xlabel()):
            ax.set_xlabel(x, parse_math=False, usetex=False)
        if y is not None and (not place or ax.get_ylabel() or place.is_first_col()):
            ax.set_ylabel(y, parse_math=False, usetex=False, rotation=90, ha="center", va="bottom")


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend under the axes, where it hides no data."""
    if not entries:
        return
    handles, words = zip(*entries, strict=True)
    longest = max(map(len, words))
    columns = 6 if longest < 8 else 4 if longest < 13 else 3 if longest < 22 else 2
    columns = 1 if longest > 36 else columns
    # Dates take two lines.
    pad = 4.7 if isinstance(ax.xaxis.get_major_formatter(), ConciseDateFormatter) else 3.5
    as_typed(ax.legend(handles, words, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=pad, ncols=columns))


def as_typed(box: Legend) -> None:
    box.set_frame_on(False)
    for text in box.get_texts():
        text.set(parse_math=False, usetex=False)
