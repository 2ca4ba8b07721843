"""The `[observations]` table: series of data, and what in the model each is compared with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from sweep._spec import fields
from sweep._spec.data.dates import days
from sweep._spec.data.series import SERIES_KEYS, Series, read_series
from sweep._support.errors import InputError

from .inputs import check_unit, plain_series
from .settings import Solver

SPREADS = {"poisson": None, "negative_binomial": "size", "normal": "sd", "lognormal": "sd"}
_KEYS = (*SERIES_KEYS, "value", "incidence", "distribution", "size", "sd")
_EXAMPLE = '{ file = "cases.csv", incidence = "rho*cases", distribution = "poisson" }'
MAX_ROWS = 100_000  # Each is held for every point of a batch.


@dataclass(frozen=True, eq=False)
class Observation:
    """`mean` and `spread` are keys of the model's `measured`, and also name their places in the spec."""

    name: str
    times: np.ndarray
    values: np.ndarray  # NaN for an empty cell
    is_incidence: bool
    distribution: str
    mean: str
    spread: str | None

    @property
    def starts(self) -> np.ndarray:
        """Of the intervals of an incidence. The first is as long as the second."""
        return np.append(2 * self.times[0] - self.times[1], self.times[:-1])


def read_observations(
    table: fields.Table, origin: date | None, time_unit: str | None, solver: Solver
) -> tuple[tuple[Observation, ...], dict[str, str | float], fields.Table]:
    """The observations, the text of each of their expressions by its place, and the table as plain data."""
    observations, measured, data = [], dict[str, str | float](), {}
    for name, value in table.items():
        place = f"[observations] {name}"
        if not isinstance(value, Mapping):
            raise fields.wrong(value, place, f"a table such as {_EXAMPLE}")
        given = {key: item for key, item in fields.table(value, place, _KEYS).items() if item is not None}
        kind, distribution, spread = _model_keys(given, place)
        series = read_series({key: given[key] for key in SERIES_KEYS if key in given}, place)
        if series.is_dated:
            check_unit(time_unit, place)
        times = np.array([days(time, origin, place) if series.is_dated else time for time in series.times], float)
        own = {key: fields.expression(given[key], f"{place}.{key}") for key in (kind, spread) if key}
        observation = Observation(
            name,
            times,
            np.array(series.values),
            kind == "incidence",
            distribution,
            f"{place}.{kind}",
            spread and f"{place}.{spread}",
        )
        _check_times(observation, series, solver)
        _check_values(observation, series)
        observations.append(observation)
        measured |= {f"{place}.{key}": text for key, text in own.items()}
        data[name] = plain_series(series) | own | {"distribution": distribution}
    if (rows := sum(len(each.times) for each in observations)) > MAX_ROWS:
        raise InputError(
            f"[observations]: there are {rows:,} rows, and the limit is {MAX_ROWS:,}. Add up some of them."
        )
    return tuple(observations), measured, data


def _model_keys(given: fields.Table, place: str) -> tuple[str, str, str | None]:
    if ("value" in given) == ("incidence" in given):
        raise InputError(
            f"{place}: give either 'value', an expression at each time, or 'incidence', a rate that is integrated "
            f"between the times, as in {_EXAMPLE}."
        )
    if "distribution" not in given:
        raise InputError(f"{place}: 'distribution' is missing. Choose one of {', '.join(SPREADS)}.")
    distribution = fields.choice(given["distribution"], f"{place}.distribution", SPREADS)
    spread = SPREADS[distribution]
    if spread and spread not in given:
        raise InputError(f"{place}: the {distribution} distribution needs '{spread}'. Give a number or a parameter.")
    for key in {"size", "sd"}.intersection(given) - {spread}:
        raise InputError(f"{place}: the {distribution} distribution has no '{key}'. Remove it, or choose another.")
    return "value" if "value" in given else "incidence", distribution, spread


def _check_times(observation: Observation, series: Series, solver: Solver) -> None:
    times, run = observation.times, f"the run, which goes from {solver.t_start:.10g} to {solver.t_end:.10g}"
    for row in np.flatnonzero((times < solver.t_start) | (times > solver.t_end))[:1]:
        raise InputError(
            f"{_place(observation, series, row)}: t = {times[row]:.10g} is outside {run}. Remove the row, or lengthen "
            "the run under [solver]."
        )
    if observation.is_incidence and len(times) == 1:
        raise InputError(
            f"{_place(observation, series, 0)}: one row does not say how long its interval is. Add a row with an empty "
            "value at the start of the interval."
        )
    slack = 1e-12 * (solver.t_end - solver.t_start)
    if observation.is_incidence and not math.isnan(series.values[0]) and observation.starts[0] < solver.t_start - slack:
        raise InputError(
            f"{_place(observation, series, 0)}: this row's interval starts at t = {observation.starts[0]:.10g}, "
            f"outside {run}. Start the run earlier, or empty this row's value."
        )


def _check_values(observation: Observation, series: Series) -> None:
    values, name = observation.values, observation.distribution
    faults = {
        "is negative, and a count cannot be. If it corrects an earlier row, subtract it there": values < 0,
        'is not whole, and a count must be. Round it, or choose "normal" or "lognormal"': values % 1 > 0,
    }
    if SPREADS[name] == "sd":
        faults = {
            "has no logarithm. Empty the cell, or choose another distribution": (values <= 0) & (name != "normal")
        }
    for cause, is_faulty in faults.items():
        for row in np.flatnonzero(is_faulty)[:1]:
            raise InputError(f"{_place(observation, series, row)}: {values[row]:.10g} {cause}.")


def _place(observation: Observation, series: Series, row: int) -> str:
    own = f"[observations] {observation.name}"
    return series.places[row] if series.places[row].startswith(own) else f"{own}: {series.places[row]}"
