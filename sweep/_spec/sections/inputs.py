"""The `[inputs]` table: time series, as graphs in time."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from sweep._spec import fields
from sweep._spec.data.dates import DAY, EXCEL, as_moment, days, read_date
from sweep._spec.data.series import SERIES_KEYS, Series, read_series, shown
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, Node
from sweep_kernels.expressions.piecewise import piecewise

INPUT_KEYS = (*SERIES_KEYS, "interpolation")
INTERPOLATIONS = ("linear", "step", "spline")
_DAY_UNITS = ("d", "day", "days")
_SERIALS = (15_000, 75_000)  # The numbers that a spreadsheet gives to the dates from 1941 to 2105.


class Inputs(NamedTuple):
    nodes: dict[str, Node]  # graphs in TIME
    data: fields.Table  # JSON-safe, and reads to the same graphs with no file
    origin: date | None  # of time 0
    notes: tuple[str, ...]


def read_inputs(table: Any, start_date: Any, t_start: Any, t_end: Any, time_unit: str | None = None) -> Inputs:
    """The ends of the run are numbers or dates."""
    tables = {name: _keys(value, f"[inputs] {name}") for name, value in fields.table(table, "[inputs]").items()}
    series = {name: read_series(each, f"[inputs] {name}") for name, each in tables.items()}
    firsts = [each.times[0].date() for each in series.values() if isinstance(each.times[0], datetime)]
    origin = min(firsts, default=None) if start_date is None else read_date(start_date, "[model] start_date")
    run = _time(t_start, origin, "[solver] t_start"), _time(t_end, origin, "[solver] t_end")
    nodes, data, notes = {}, {}, []
    for name, each in series.items():
        place = f"[inputs] {name}"
        kind = fields.choice(tables[name].get("interpolation", "linear"), f"{place}.interpolation", INTERPOLATIONS)
        if each.is_dated:
            check_unit(time_unit, place)
        knots, values = _knots(each, origin)
        if not each.is_dated and max(run[1], _SERIALS[0]) < knots[0] <= knots[-1] < _SERIALS[1]:
            raise InputError(
                f"{place}: the times start at {knots[0]:g}, after the run, and look like a spreadsheet's numbers for "
                f'dates. If they are, add date_format = "{EXCEL}". Otherwise give them in the time of the run.'
            )
        nodes[name] = piecewise(knots, _coefficients(knots, values, kind, place), values[-1], TIME)
        data[name] = {
            **plain_series(each),
            "interpolation": kind,
        }
        notes += _outside(name, knots, values, run)
    return Inputs(nodes, data, origin, tuple(notes))


def plain_series(series: Series) -> fields.Table:
    """As a store keeps it."""
    return {
        "time": [shown(time) if series.is_dated else time for time in series.times],
        "values": ["NA" if math.isnan(value) else value for value in series.values],
    }


def counts_days(time_unit: str | None) -> bool:
    """Only then do times have dates. The unit is only a label, so it cannot say how long a month or a year is."""
    return not time_unit or time_unit.strip().casefold() in _DAY_UNITS


def check_unit(time_unit: str | None, place: str) -> None:
    if not counts_days(time_unit):
        raise InputError(
            f"{place}: dates count days, and [model] time_unit is '{time_unit}'. "
            "Give the times as numbers in that unit, or write the model in days."
        )


def _keys(value: Any, place: str) -> fields.Table:
    if hasattr(value, "iloc") or (hasattr(value, "dims") and not isinstance(value, Mapping)):
        return {"values": value}
    if not isinstance(value, Mapping):
        raise fields.wrong(
            value, place, 'a table such as { file = "series.csv" } or { time = [0, 9], values = [1, 2] }'
        )
    return {key: item for key, item in fields.table(value, place, INPUT_KEYS).items() if item is not None}


def _time(value: Any, origin: date | None, place: str) -> float:
    return float(value) if isinstance(value, int | float) else days(value, origin, place)


def _knots(series: Series, origin: date | None) -> tuple[np.ndarray, np.ndarray]:
    """The times and values, less the gaps."""
    start = as_moment(origin or date.min)
    times = np.array([(time - start) / DAY if isinstance(time, datetime) else time for time in series.times])
    values = np.array(series.values)
    return times[~np.isnan(values)], values[~np.isnan(values)]


def _coefficients(knots: np.ndarray, values: np.ndarray, kind: str, place: str) -> np.ndarray:
    """(power, piece), highest power first."""
    if kind == "step" or len(knots) == 1:
        return values[None, :-1]
    with np.errstate(all="ignore"):
        result = np.array([np.diff(values) / np.diff(knots), values[:-1]])
        if kind == "spline" and np.isfinite(result).all():
            from scipy.interpolate import PchipInterpolator  # Slow to import.

            result = PchipInterpolator(knots, values).c
    if not np.isfinite(result).all():
        raise InputError(f'{place}: the values change too fast to interpolate. For a jump, use interpolation = "step".')
    return result


def _outside(name: str, knots: np.ndarray, values: np.ndarray, run: tuple[float, float]) -> list[str]:
    ends = [f"its first value, {values[0]:g}, before t = {knots[0]:.10g}"] * bool(run[0] < knots[0])
    ends += [f"its last value, {values[-1]:g}, after t = {knots[-1]:.10g}"] * bool(run[1] > knots[-1])
    return [f"The run reaches outside the times of the input {name}, which keeps {', and '.join(ends)}."] * bool(ends)
