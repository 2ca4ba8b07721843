"""States that lie on cycles: where the sweep's own start ends up and, under forcing, wherever Newton's method leads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep._analysis.outcomes import Outcomes
from sweep._analysis.outcomes.labels import Outcome
from sweep._dynamics.shooting import NEUTRAL, shoot

from .chart import Charts, CycleChart, Setting
from .window import Window

STARTS, SETTLING = 16, 24  # At each place; periods of the forcing.
DEEPEST, WIDEST = 16.0, 0.3  # How far the starts are scattered: in e-folds, and as a share of a plain state.
LONGEST_STEP, CLOSED, DISTINCT = 0.3, 1e-7, 3e-3  # In scaled coordinates.
LOG_STEPS = 4  # A step in a logarithm may be this many times longer.
MOST_TURNS = 4


class Seed(NamedTuple):
    chart: CycleChart
    place: np.ndarray
    u: np.ndarray
    period: float  # under forcing, in its periods


def from_sweep(charts: Charts, window: Window, places: np.ndarray) -> Iterator[Seed]:
    """At `places` (axis, point)."""
    analysis, starts, points = window.analysis, window.starts(places), window.points(places)
    verdicts = Outcomes(analysis.outcomes, starts, None, None, None).verdicts
    for index in np.flatnonzero((verdicts.outcome == Outcome.PERIODIC) & np.isfinite(verdicts.on_cycle[0])):
        x, period, point = verdicts.on_cycle[:, index], verdicts.period[index], points.take(np.array([index]))
        chart = charts.through(x, point)
        u, setting = chart.coordinates(x[:, None], point), chart.setting(point)
        if chart.forced:
            turns = period / setting.period[0]
            if not abs(turns - np.round(turns)) < 1e-6:  # The forcing does nothing here.
                continue
            period = round(turns)
            if chart.carried:  # Parameters that pulses set take a period to become what they are on the cycle.
                u[-chart.carried :] = chart.advance(setting.lanes(period), u, chart.scale(u[:, 0], u[:, 0]))[
                    -chart.carried :
                ]
        yield Seed(chart, places[:, index], u[:, 0], period)


def scattered(charts: Charts, window: Window, places: np.ndarray, x: np.ndarray, most_turns: int) -> Iterator[Seed]:
    """Forced cycles, stable or not, from starts around the states `x` (state, point) at `places` (axis, point).

    Those of period 3 and 4 mostly lie on branches of their own, which the sweep's start need not reach.
    """
    chart = charts.through(x[:, 0], window.points(places[:, :1]))
    if not chart.n:
        return
    places, x = np.repeat(places, STARTS, axis=1), np.repeat(x, STARTS, axis=1)
    points, random = window.points(places), np.random.default_rng(0)
    setting, u = chart.setting(points), chart.coordinates(x, points)
    known = np.flatnonzero(np.isfinite(u).all(axis=0) & np.isfinite(setting.period))
    if not known.size:
        return
    places, u, setting = places[:, known], u[:, known], setting.take(known)
    scale = chart.scale(u.min(axis=1) * ~chart.is_log, u.max(axis=1) * ~chart.is_log)
    if np.isnan(u := chart.advance(setting.lanes(SETTLING), u, scale)).all():
        return
    scale = chart.scale(*[np.nanmedian(np.abs(u), axis=1) * ~chart.is_log * sign for sign in (-1, 1)])
    size = u if chart.field.model.populations else scale[:, None] / WIDEST
    depth, shift = DEEPEST * random.random(len(known)) ** 2, WIDEST * random.uniform(-1, 1, u.shape) * size
    u = u + np.where(chart.is_log[:, None], -depth, shift * random.random(len(known)))
    # Half of the starts are left young, so that they are not all beside the attractors.
    u = chart.advance(setting.lanes(np.where(np.arange(len(known)) % 2, SETTLING, 1)), u, scale)
    for turns in range(1, most_turns + 1):
        yield from _fixed_points(chart, places, setting, u, scale, turns)


def _fixed_points(
    chart: CycleChart, places: np.ndarray, setting: Setting, u: np.ndarray, scale: np.ndarray, turns: int
) -> Iterator[Seed]:
    def share(step: np.ndarray, _: np.ndarray) -> np.ndarray:
        longest = LONGEST_STEP * np.where(chart.is_log, LOG_STEPS, 1)[:, None]
        return np.minimum((longest / np.abs(step)).min(axis=0), 1)

    section, live = chart.strobe(setting.lanes(1), scale), np.flatnonzero(np.isfinite(u).all(axis=0))
    found = shoot(section, live, u[:, live], np.repeat(1 / scale[:, None], len(live), axis=1), turns, CLOSED, share)
    isolated = found.converged & (np.abs(found.spectral_radius - 1) > NEUTRAL)
    which, u = live[isolated], found.u[:, isolated]
    orbit = np.concatenate([[u], section(which, u, turns).states[:-1]])
    seen: dict[bytes, list[np.ndarray]] = {}
    for index, returns in zip(which, orbit.transpose(2, 0, 1) / scale, strict=True):
        others = seen.setdefault(places[:, index].tobytes(), [])
        # A shorter cycle, run several times, has been found with its own period.
        if not any(np.abs(other - returns[0]).max() < DISTINCT for other in (*returns[1:], *others)):
            others.extend(returns)
            yield Seed(chart, places[:, index], returns[0] * scale, turns)
