"""States that lie on cycles: where the sweep's own start ends up and, under forcing, wherever Newton's method leads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep._analysis.outcomes import Outcomes
from sweep._analysis.outcomes.labels import Outcome

from .flow import Flow, Flows, Setting, reach
from .window import Window

ROUGH = 1e-6  # The tolerance of the search. What it finds is corrected later.
STARTS, SETTLING, NEWTON_STEPS = 16, 24, 10  # At each place; periods of the forcing; iterations.
DEEPEST, WIDEST = 16.0, 0.3  # How far the starts are scattered: in e-folds, and as a share of a plain state.
LONGEST_STEP, CLOSED, DISTINCT = 0.3, 1e-4, 3e-3  # In scaled coordinates.
MOST_TURNS = 4


class Seed(NamedTuple):
    flow: Flow
    place: np.ndarray
    u: np.ndarray
    period: float  # under forcing, in its periods


def from_sweep(flows: Flows, window: Window, places: np.ndarray) -> Iterator[Seed]:
    """At `places` (axis, point)."""
    analysis, starts, points = window.analysis, window.starts(places), window.points(places)
    verdicts = Outcomes(analysis.outcomes, starts, None, None, None).verdicts
    for index in np.flatnonzero((verdicts.outcome == Outcome.PERIODIC) & np.isfinite(verdicts.on_cycle[0])):
        x, period, point = verdicts.on_cycle[:, index], verdicts.period[index], points.take(np.array([index]))
        flow = flows.through(x, point)
        u, setting = flow.coordinates(x[:, None], point), flow.setting(point)
        if flow.forced:
            turns = period / setting.period[0]
            if not abs(turns - np.round(turns)) < 1e-6:  # The forcing does nothing here.
                continue
            period = round(turns)
            if flow.carried:  # Parameters that pulses set take a period to become what they are on the cycle.
                u[-flow.carried :] = _strobe(flow, setting, u, flow.scale(u[:, 0], u[:, 0]), period)[-flow.carried :]
        yield Seed(flow, places[:, index], u[:, 0], period)


def scattered(flows: Flows, window: Window, places: np.ndarray, x: np.ndarray, most_turns: int) -> Iterator[Seed]:
    """Forced cycles, stable or not, from starts around the states `x` (state, point) at `places` (axis, point).

    Those of period 3 and 4 mostly lie on branches of their own, which the sweep's start need not reach.
    """
    flow = flows.through(x[:, 0], window.points(places[:, :1]))
    if not flow.n:
        return
    places, x = np.repeat(places, STARTS, axis=1), np.repeat(x, STARTS, axis=1)
    points, random = window.points(places), np.random.default_rng(0)
    setting, u = flow.setting(points), flow.coordinates(x, points)
    known = np.flatnonzero(np.isfinite(u).all(axis=0) & np.isfinite(setting.period))
    if not known.size:
        return
    places, u, setting = places[:, known], u[:, known], setting.take(known)
    scale = flow.scale(u.min(axis=1) * ~flow.is_log, u.max(axis=1) * ~flow.is_log)
    if np.isnan(u := _strobe(flow, setting, u, scale, SETTLING)).all():
        return
    scale = flow.scale(*[np.nanmedian(np.abs(u), axis=1) * ~flow.is_log * sign for sign in (-1, 1)])
    size = u if flow.field.model.populations else scale[:, None] / WIDEST
    depth, shift = DEEPEST * random.random(len(known)) ** 2, WIDEST * random.uniform(-1, 1, u.shape) * size
    u = u + np.where(flow.is_log[:, None], -depth, shift * random.random(len(known)))
    # Half of the starts are left young, so that they are not all beside the attractors.
    u = _strobe(flow, setting, u, scale, np.where(np.arange(len(known)) % 2, SETTLING, 1))
    for turns in range(1, most_turns + 1):
        yield from _fixed_points(flow, places, setting, u, scale, turns)


def _strobe(flow: Flow, setting: Setting, u: np.ndarray, scale: np.ndarray, turns: np.ndarray | int) -> np.ndarray:
    return reach(flow.run(setting.origin, u, setting.parameters, scale, ROUGH), setting.origin + turns * setting.period)


def _fixed_points(
    flow: Flow, places: np.ndarray, setting: Setting, u: np.ndarray, scale: np.ndarray, turns: int
) -> Iterator[Seed]:
    n, u, live, done = flow.n, u.copy(), np.flatnonzero(np.isfinite(u).all(axis=0)), list[int]()
    for _ in range(NEWTON_STEPS):
        if not live.size:
            break
        lanes = setting.take(np.repeat(live, n))
        times = lanes.origin, lanes.origin + turns * lanes.period
        changes = np.tile(np.diag(scale), len(live))
        ends, moved = flow.vary(*times, np.repeat(u[:, live], n, axis=1), changes, lanes.parameters, scale, ROUGH)
        matrices = np.eye(n) - (moved / scale[:, None]).reshape(n, -1, n).transpose(1, 0, 2)
        misses = (ends[:, ::n] - u[:, live]).T / scale
        sound = np.isfinite(misses).all(axis=1) & (np.abs(np.nan_to_num(np.linalg.det(matrices))) > 1e-12)
        live, steps = live[sound], np.linalg.solve(matrices[sound], misses[sound, :, None])[:, :, 0].T
        sizes = np.abs(steps).max(axis=0)
        shortened = np.abs(steps / np.where(flow.is_log, 4, 1)[:, None]).max(axis=0) / LONGEST_STEP
        u[:, live] += steps * scale[:, None] / np.maximum(shortened, 1)
        done += live[sizes < CLOSED].tolist()
        live = live[sizes >= CLOSED]
    which = np.array(sorted(done), int)
    orbit = [u[:, which]]
    for _ in range(turns - 1):
        orbit.append(_strobe(flow, setting.take(which), orbit[-1], scale, 1))
    seen: dict[bytes, list[np.ndarray]] = {}
    for index, returns in zip(which, np.transpose(orbit, (2, 0, 1)) / scale, strict=True):
        others = seen.setdefault(places[:, index].tobytes(), [])
        # A shorter cycle, run several times, has been found with its own period.
        if not any(np.abs(other - returns[0]).max() < DISTINCT for other in (*returns[1:], *others)):
            others.extend(returns)
            yield Seed(flow, places[:, index], u[:, index], turns)
