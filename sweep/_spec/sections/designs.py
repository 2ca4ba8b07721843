"""Sobol, Latin hypercube, random and Saltelli designs."""

import numbers
import warnings
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from sweep._spec import fields
from sweep._spec.data.columns import match_name
from sweep._support.errors import InputError

from .axes import MAX_LENGTH, Axis
from .distributions import quantiles, read_distribution

SALTELLI = "saltelli"
METHODS = ("sobol", "lhs", "random", SALTELLI)
MAX_NUMBERS = 10**8  # Draws are held in memory whole.
_EXAMPLE = "beta = { low = 0.1, high = 2 }"


def read_design(given: fields.Table, known: Collection[str]) -> tuple[list[Axis], fields.Table]:
    """The draws of each name, and the table as plain data."""
    for key in ("method", "num", "ranges"):
        if key not in given:
            raise InputError(
                f"[samples]: '{key}' is missing. Give method ({', '.join(METHODS)}), num and ranges, or else a file."
            )
    method = fields.choice(given["method"], "[samples] method", METHODS)
    num = fields.count(given["num"], "[samples] num", MAX_LENGTH)
    seed = given.get("seed", 0)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise fields.wrong(seed, "[samples] seed", "a whole number, 0 or above")
    ranges = _read_ranges(given["ranges"], known)
    count = _saltelli_count(num, len(ranges)) if method == SALTELLI else num
    if count * len(ranges) > MAX_NUMBERS:
        raise InputError(f"[samples] num: this makes over {MAX_NUMBERS:,} numbers, which is the limit. Lower it.")
    unit = _unit_cube(method, num, len(ranges), int(seed))
    draws = [_spread(name, ends, shares) for (name, ends), shares in zip(ranges.items(), unit.T, strict=True)]
    return draws, {"method": method, "num": num, "seed": int(seed), "ranges": ranges}


def _read_ranges(value: object, known: Collection[str]) -> dict[str, fields.Table]:
    ranges = {}
    for key, item in fields.table(value, "[samples.ranges]").items():
        place = f"[samples.ranges] {key}"
        if (name := match_name(key, known, place)) in ranges:
            raise InputError(f"{place}: '{name}' is given twice. Remove one.")
        if fields.is_sequence(item):
            raise fields.wrong(item, place, f"a range, as in {_EXAMPLE}")
        if "distribution" in (given := fields.table(item, place)):
            ranges[name] = read_distribution(given, place)
            continue
        ends = fields.table(given, place, ("low", "high", "scale", "distribution"))
        if missing := [end for end in ("low", "high") if end not in ends]:
            raise InputError(f"{place}: '{missing[0]}' is missing. Write a range like {_EXAMPLE}.")
        low, high = (fields.number(ends[end], f"{place}.{end}") for end in ("low", "high"))
        scale = fields.choice(ends.get("scale", "linear"), f"{place}.scale", ("linear", "log"))
        if low >= high:
            raise InputError(f"{place}: low must be below high. Swap them, or fix the value outside [samples].")
        if scale == "log" and low <= 0:
            raise InputError(f"{place}: a log scale needs low above 0. Move that end, or remove scale.")
        ranges[name] = {"low": low, "high": high, "scale": scale}
    if not ranges:
        raise InputError(f"[samples.ranges]: the table is empty. Give at least one range, like {_EXAMPLE}.")
    return ranges


def _saltelli_count(num: int, width: int) -> int:
    """How many draws the design has, if it can be made."""
    if width < 2:
        raise InputError(
            "[samples] method: saltelli shares a variance out among several names, and only one is sampled. "
            'Add a range, or choose "sobol".'
        )
    if num < 2 or num & (num - 1):
        raise InputError(
            f"[samples] num: the base size of a Saltelli design must be a power of 2, and at least 2. "
            f"Write num = {1 << num.bit_length()}."
        )
    if (count := num * (width + 2)) > MAX_LENGTH:
        raise InputError(
            f"[samples] num: with {width} names, saltelli makes {count:,} draws, and the limit is {MAX_LENGTH:,}. "
            "Lower it."
        )
    return count


def saltelli_blocks(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rows of A, those of B, and for each name those of A with that name's column from B (Saltelli et al., 2010).

    A and B have shape (num, names), and the result (num * (names + 2), names).
    """
    return np.vstack([a, b, *(np.where(column, b, a) for column in np.eye(a.shape[1], dtype=bool))])


def _unit_cube(method: str, num: int, width: int, seed: int) -> NDArray[np.float64]:
    if method == SALTELLI:
        return saltelli_blocks(*np.hsplit(_unit_cube("sobol", num, 2 * width, seed), 2))
    rng = np.random.default_rng(seed)
    if method == "random":
        return rng.random((num, width))
    # Imported here, because it takes longer than a small sweep.
    from scipy.stats import qmc

    with warnings.catch_warnings():
        # Sobol points balance best in powers of 2, but any number of them is a sound design.
        warnings.filterwarnings("ignore", "The balance properties")
        return (qmc.Sobol if method == "sobol" else qmc.LatinHypercube)(width, rng=rng).random(num)


def _spread(name: str, ends: fields.Table, shares: NDArray[np.float64]) -> Axis:
    if "distribution" in ends:
        values = quantiles(ends, shares, f"[samples.ranges] {name}")
        values.flags.writeable = False
        return Axis(name, values, log=False)
    low, high, log = ends["low"], ends["high"], ends["scale"] == "log"
    start, stop = np.log([low, high]) if log else (low, high)
    values = start * (1 - shares) + stop * shares
    values = np.clip(np.exp(values) if log else values, low, high)
    values.flags.writeable = False
    return Axis(name, values, log)
