"""Draws from the continuous distributions of `scipy.stats`."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._spec import fields
from sweep._support.errors import InputError, suggest

# Half a cell of a Sobol design. A share of exactly 0 would be the end of the support, which may be infinite.
_LEAST_SHARE = 2.0**-31
# What textbooks and R call them, where the nearest of SciPy's names would mislead.
_SCIPY_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "exp": "expon",
    "exponential": "expon",
    "lognormal": "lognorm",
    "lnorm": "lognorm",
    "weibull": "weibull_min",
    "triangular": "triang",
    "pert": "beta",
}


def read_distribution(given: fields.Table, place: str) -> fields.Table:
    """The distribution's name and keywords, as plain data."""
    name = fields.text(given["distribution"], f"{place}.distribution").strip().lower()
    family = _family(name, place)
    shapes = (family.shapes or "").replace(",", " ").split()
    keys = [*shapes, "loc", "scale"]
    usage = f"The keywords of scipy.stats.{name} are {', '.join(keys)}."
    for key in given:
        if key not in ("distribution", *keys):
            advice = " For an even spread from low to high, remove distribution." * (key in ("low", "high"))
            raise InputError(f"{place}: '{key}' is not a keyword of this distribution. {usage}{advice}")
    if missing := [key for key in shapes if key not in given]:
        raise InputError(f"{place}: '{missing[0]}' is missing. {usage} Only loc and scale may be left out.")
    if str(given.get("scale")) in ("log", "linear"):
        raise InputError(f"{place}.scale: beside a distribution, this is SciPy's scale. Give a number, or remove it.")
    keywords = {key: _keyword(key, given[key], f"{place}.{key}") for key in keys if key in given}
    with warnings.catch_warnings(action="ignore"):
        valid = not np.isnan(family.support(**_numbers(keywords))).any()
    if not valid:
        values = ", ".join(f"{key} = {keywords[key]}" for key in shapes)
        raise InputError(
            f"{place}: there is no {name} distribution with {values}. See scipy.stats.{name} for the limits."
        )
    return {"distribution": name, **keywords}


def quantiles(distribution: fields.Table, shares: NDArray[np.float64], place: str) -> NDArray[np.float64]:
    """The values below which these shares of the distribution lie."""
    keywords = dict(distribution)
    family = _family(keywords.pop("distribution"), place)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.array(family.ppf(np.where(shares > 0, shares, _LEAST_SHARE), **_numbers(keywords)), np.float64)
    except (ValueError, RuntimeError, ArithmeticError):  # Some of SciPy's quantiles are found by a search.
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{place}: some draws from this distribution are not finite numbers. Make it narrower.")
    return values


def _family(name: str, place: str) -> Any:
    # Imported here, because it takes longer than a small sweep.
    from scipy import stats

    continuous = {key: each for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)}
    if name in continuous:
        return continuous[name]
    if isinstance(vars(stats).get(name), stats.rv_discrete):
        raise InputError(
            f"{place}: {name} is a discrete distribution. Choose a continuous one, or give the draws in a file."
        )
    known = _SCIPY_NAMES.get(name.replace("-", "").replace("_", "").replace(" ", ""))
    advice = f" Did you mean '{known}'?" if known else suggest(name, continuous)
    advice = advice or " Some are norm, lognorm, gamma, beta and triang."
    raise InputError(f"{place}: '{name}' is not a continuous distribution of scipy.stats.{advice}")


def _keyword(key: str, value: object, place: str) -> float | str:
    """A shape may be infinite, as for a normal distribution cut on one side. JSON holds that only as text."""
    if key == "scale":
        return fields.positive(value, place)
    if key != "loc" and isinstance(value, float | str) and str(value) in ("inf", "-inf"):
        return str(value)
    return fields.number(value, place)


def _numbers(keywords: fields.Table) -> dict[str, float]:
    return {key: float(value) for key, value in keywords.items()}
