"""Axes: the values that a sweep, or the saved times, run through."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._spec import fields
from sweep._support.errors import InputError

from .steps import count_steps, stepped

MAX_LENGTH = 10**7  # An axis is held in memory whole, although the grid is not.
MAX_AXES = 24  # With the dataset's own dimensions, within the 32 that all of NumPy supports.
MAX_POINTS = 10**13
OWN_DIMENSIONS = ("state", "time", "branch", "sample", "crossing")


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: NDArray[np.float64]  # finite and read-only, in the user's order; distinct unless they are draws
    log: bool  # evenly spaced in the logarithm
    labels: tuple[str, ...] = ()  # of the scenarios, whose values are 0, 1, ...


def is_axis(value: object) -> bool:
    return isinstance(value, Mapping) or fields.is_sequence(value)


def read_axis(name: str, value: object, place: str) -> tuple[Axis, fields.Table | list[float]]:
    """The axis, and its description as plain data."""
    data: fields.Table | list[float]
    if isinstance(value, Mapping) and "step" in value:
        data, log = _read_steps(value, place), False
        values = stepped(**data)
    elif isinstance(value, Mapping):
        data = _read_range(value, place)
        log = data["scale"] == "log"
        with np.errstate(all="ignore"):
            values = (np.geomspace if log else np.linspace)(data["start"], data["stop"], data["num"])
        if not np.isfinite(values).all():
            raise InputError(f"{place}: the range is too wide for floating-point numbers. Narrow it.")
    else:
        values = read_list(value, place)
        data, log = values.tolist(), _is_geometric(values)
    rising = np.sort(values)
    if (repeats := rising[1:][rising[1:] == rising[:-1]]).size:
        raise InputError(f"{place}: the value {repeats[0]:g} comes more than once. The values must all differ.")
    values.flags.writeable = False
    return Axis(name, values, log), data


def _range_table(value: object, place: str, spacing: str) -> fields.Table:
    given = fields.table(value, place, ("start", "stop", "num", "step", "scale"))
    for key in ("start", "stop", spacing):
        if key not in given:
            raise InputError(
                f"{place}: '{key}' is missing. Write a range as {{ start = 0, stop = 1, num = 11 }}, "
                "or with step = 0.1 in place of num."
            )
    return given


def _read_steps(value: object, place: str) -> fields.Table:
    given = _range_table(value, place, "step")
    if "num" in given:
        raise InputError(f"{place}: num and step both set the spacing. Remove one.")
    if fields.choice(given.get("scale", "linear"), f"{place}.scale", ("linear", "log")) == "log":
        raise InputError(f"{place}: a log scale has no one step. Give num in place of step, or remove scale.")
    start, stop, step = (fields.number(given[key], f"{place}.{key}") for key in ("start", "stop", "step"))
    if step == 0:
        raise fields.wrong(given["step"], f"{place}.step", "a number other than 0")
    if start != stop and (stop > start) != (step > 0):
        raise InputError(f"{place}: steps of {step:g} lead away from stop = {stop:g}. Write step = {-step:g}.")
    if count_steps(start, stop, step)[0] >= MAX_LENGTH:
        raise InputError(f"{place}: steps of {step:g} make over {MAX_LENGTH:,} values, which is the limit. Raise step.")
    return {"start": start, "stop": stop, "step": step}


def _read_range(value: object, place: str) -> fields.Table:
    given = _range_table(value, place, "num")
    start, stop = fields.number(given["start"], f"{place}.start"), fields.number(given["stop"], f"{place}.stop")
    num = fields.count(given["num"], f"{place}.num", MAX_LENGTH)
    scale = fields.choice(given.get("scale", "linear"), f"{place}.scale", ("linear", "log"))
    if num == 1 and start != stop:
        raise InputError(f"{place}: one value cannot include both ends. Raise num, or write [{start:g}].")
    if scale == "log" and min(start, stop) <= 0:
        raise InputError(f"{place}: a log scale needs start and stop above 0. Move that end, or remove scale.")
    return {"start": start, "stop": stop, "num": num, "scale": scale}


def read_list(value: Any, place: str) -> NDArray[np.float64]:
    if getattr(value, "ndim", 1) != 1:
        raise InputError(f"{place}: the array has {value.ndim} dimensions. Give each name its own 1-D array.")
    if len(value[: MAX_LENGTH + 1]) > MAX_LENGTH:
        raise InputError(f"{place}: there are more than {MAX_LENGTH:,} values, which is the limit.")
    if not len(value):
        raise InputError(f"{place}: the list is empty. Give at least one value.")
    if np.ma.is_masked(value):
        raise InputError(f"{place}: the array has masked values. Remove them.")
    # Long axes come as arrays, or as the lists of floats that a store keeps. They skip the slow loop.
    if np.asarray(value).dtype.kind in "iuf" if hasattr(value, "ndim") else set(map(type, value)) == {float}:
        values = np.array(value, dtype=np.float64)
        if np.isfinite(values).all():
            return values
    return np.array([fields.number(item, f"{place}, value {i}") for i, item in enumerate(value, 1)])


def _is_geometric(values: NDArray[np.float64]) -> bool:
    """Whether listed values are like those of `np.geomspace`, so that figures can give them a log scale."""
    if len(values) < 3 or values.min() <= 0:
        return False
    steps = np.diff(np.log(values))
    return bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0) and abs(steps.sum()) >= math.log(9.99))


def check_grid(axes: Sequence[Axis], samples: Sequence[Axis], places: Mapping[str, str]) -> None:
    """The axes must fit one dataset, on any file system."""
    taken = {name: name for name in OWN_DIMENSIONS}
    for axis in (*axes, *samples):
        if other := taken.get(axis.name.casefold()):
            cause = "is" if other == axis.name else f"differs only by case from '{other}', which is"
            raise InputError(
                f"{places[axis.name]}: '{axis.name}' {cause} already a dimension of the results. "
                "Rename it to sweep over it."
            )
        taken[axis.name.casefold()] = axis.name
    if len(axes) > MAX_AXES:
        raise InputError(f"[parameters]: there are {len(axes)} axes, and the limit is {MAX_AXES}. Fix some values.")
    if (points := math.prod(len(axis.values) for axis in (*axes, *samples[:1]))) > MAX_POINTS:
        raise InputError(
            f"[parameters]: the axes make {points:.3g} points, and the limit is {MAX_POINTS:.0e}. "
            "Use fewer axes or fewer values."
        )
