"""The elasticity of R0 to each parameter, and the value that puts R0 at 1.

Both come from the R0 that a sweep over the parameter would store, so they need no formula.

Elasticity is the normalised sensitivity index of Chitnis, Hyman and Cushing (Bulletin of Mathematical Biology 70,
2008).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep._dynamics.dynamics import Dynamics
from sweep._spec import Axis, Spec, load_point
from sweep._spec.sections.target_r0 import SOLVED
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import substitute, symbol, symbols_in

from .analysis import R0Analysis
from .calibration import Calibrator

STEPS = np.array([1e-3, 1e-4, 1e-5, 1e-6, 1e-7])  # In the logarithm of the parameter.
REACH, FORCED_REACH = 1e12, 1e6  # The factor searched either way. A periodic R0 takes many integrations.
MOST_TRIALS, FEWEST_TRIALS, TRIAL_WORK = 400, 30, 1e8  # On each side; the work is trials * parameters * states^3.
ROUNDING = 1e-9  # An R0 this near 1 is on neither side of it.
BATCH_BYTES = 50_000_000
MOST_MEMBERS, MOST_INFECTED = 12, 400


class Sensitivity(NamedTuple):
    """NaN stands for what could not be decided, and None for no critical value."""

    name: str
    value: float
    elasticity: float
    critical: float | None


class Sensitivities(NamedTuple):
    middles: dict[str, float]  # of each swept name
    r0: float
    reach: float
    rows: list[Sensitivity]


@np.errstate(all="ignore")
def find_sensitivities(spec: Spec, part: Callable[[Spec], Spec] = lambda point: point) -> Sensitivities | None:
    """At the middle of the sweep, for the `part` of the model that is wanted. None if there is no R0 there."""
    if not spec.model.infected:
        return None
    middles = _middles(spec)
    try:
        point = part(_held(load_point(spec, middles, output={"variables": ["R0"], "times": None})))
        r0 = _Response(point, []).at_point()
    except InputError:
        return None
    if np.isnan(r0):
        return None
    is_periodic = spec.model.forcing_period or any(event.every for event in spec.model.events)
    reach = FORCED_REACH if is_periodic else REACH
    names = _shown(point)
    trials = TRIAL_WORK / (max(len(names), 1) * len(spec.model.states) ** 3)
    factors = _factors(reach, int(np.clip(trials, FEWEST_TRIALS, MOST_TRIALS if reach == REACH else FEWEST_TRIALS)))
    rows = {name: Sensitivity(name, value, np.nan, np.nan) for name, value in point.fixed.items() if name in names}
    # A parameter at 0 switches terms off, which must stay off while the others vary.
    groups = [[name for name in rows if point.fixed[name]], *([name] for name in rows if not point.fixed[name])]
    for response in (each for names in groups if names for each in _responses(point, names, r0)):
        columns = _elasticities(response, r0), _critical_values(response, r0, factors)
        rows |= {
            row[0]: Sensitivity(*row) for row in zip(response.names, response.values.tolist(), *columns, strict=True)
        }
    # A leading # marks the baseline of a value that the scenario changes.
    return Sensitivities(middles, r0, reach, [row._replace(name=row.name.lstrip("#")) for row in rows.values()])


def _held(point: Spec) -> Spec:
    """With a parameter that is set from a target R0 held at its value. Otherwise it would undo every other change."""
    if not (calibration := point.calibration):
        return point
    (value,) = Calibrator(point)({}, 1)
    if np.isnan(value):
        raise InputError("no value gives the target R0")
    name = calibration.name
    while name in point.fixed:  # A scenario has replaced it, or some of its members.
        name = "#" + name
    parameters, initial = (substitute(x, {symbol(SOLVED): symbol(name)}) for x in (point.parameters, point.initial))
    used = {x.name for x in symbols_in([*parameters, *initial])}
    fixed = {x: number for x, number in ({name: float(value)} | point.fixed).items() if x in used}
    return replace(point, parameters=tuple(parameters), initial=tuple(initial), fixed=fixed, calibration=None)


def _shown(point: Spec) -> set[str]:
    """The members of vectors are left out where they would swamp the table, and all where each R0 takes long."""
    if len(point.model.infected) > MOST_INFECTED:
        return set()
    members = {name for name in point.fixed if "[" in name}
    return point.fixed.keys() - (members if len(members) > MOST_MEMBERS else set())


def _middles(spec: Spec) -> dict[str, float]:
    ranges, middles = spec.data.get("samples", {}).get("ranges", {}), {}
    for axis in (*spec.axes, *spec.samples):
        if axis.labels:
            continue
        ends = ranges.get(axis.name, {"low": axis.values.min(), "high": axis.values.max()})
        if "distribution" in ends:
            ends = dict.fromkeys(("low", "high"), np.median(axis.values))
        low, high = float(ends["low"]), float(ends["high"])
        # Rounded, so that the point that is printed is the point that is used.
        middles[axis.name] = float(f"{low**0.5 * high**0.5 if axis.log else low / 2 + high / 2:.10g}")
    return middles


class _Response:
    """R0 as one of `names` at a time leaves the point."""

    def __init__(self, point: Spec, names: list[str]) -> None:
        self.names, self.values = names, np.array([point.fixed[name] for name in names])
        # The analysis takes in fixed values, so these are declared as sampled, near the point.
        nudges = np.random.default_rng(0).uniform(1e-3, 2e-3, len(names))
        near = np.column_stack([self.values, np.where(self.values == 0, nudges, self.values * (1 - nudges))])
        samples = tuple(Axis(name, draws, log=False) for name, draws in zip(names, near, strict=True))
        fixed = {name: value for name, value in point.fixed.items() if name not in names}
        self._r0 = R0Analysis(Dynamics(replace(point, samples=samples, fixed=fixed)))
        if self._r0.reproduction.doubt:
            raise InputError(self._r0.reproduction.doubt)
        self._batch = max(BATCH_BYTES // (8 * (20 + 3 * len(point.parameters) + (len(point.initial) + 4) ** 2)), 1)

    def at_point(self) -> float:
        return float(self._compute(self.values[:, None])[0])

    def __call__(self, which: np.ndarray, values: np.ndarray) -> np.ndarray:
        """R0 with the parameter numbered `which` at `values`. The two broadcast."""
        which, values = np.broadcast_arrays(which, values)
        r0, size = np.empty(values.size), self._batch
        for start in range(0, values.size, size):
            part = slice(start, start + size)
            moved = np.arange(len(self.names))[:, None] == which.flat[part]
            r0[part] = self._compute(np.where(moved, values.flat[part], self.values[:, None]))
        return r0.reshape(values.shape)

    def _compute(self, columns: np.ndarray) -> np.ndarray:
        points = self._r0.dynamics.values.at(dict(zip(self.names, columns, strict=True)), columns.shape[1])
        r0, valid = np.full(columns.shape[1], np.nan), points.finite
        if valid.any():
            r0[valid] = self._r0(points.take(np.flatnonzero(valid)))
        return r0


def _responses(point: Spec, names: list[str], r0: float) -> Iterator[_Response]:
    """One for all `names` if it can be. A parameter that cannot vary, as one that sets a fixed period, gets none."""
    try:
        response = _Response(point, names)
        if np.isclose(response.at_point(), r0, rtol=1e-7, atol=0):
            yield response
            return
    except InputError:
        pass
    if half := len(names) // 2:
        yield from _responses(point, names[:half], r0)
        yield from _responses(point, names[half:], r0)


def _elasticities(response: _Response, r0: float) -> list[float]:
    """A slope counts when its two sides agree, so a kink or a jump has none. At the edge of R0, two steps must."""
    shifts = np.array([-1, 1])[:, None, None] * np.array([1, 2])[:, None] * STEPS  # side, multiple, step
    which = np.arange(len(response.names))[:, None, None, None]
    rises = np.log(response(which, response.values[which] * np.exp(shifts)) / r0)
    found = []
    for rise in rises:
        left, right = (4 * rise[:, 0] - rise[:, 1]) / shifts[:, 1]
        slopes = ((8 * rise[:, 0] - rise[:, 1]) / shifts[:, 1]).sum(axis=0) / 6
        if np.isnan(left).all() or np.isnan(right).all():
            side = right if np.isnan(left).all() else left
            left, right, slopes = side[:-1], side[1:], side[1:]
        slopes = slopes[np.isclose(left, right, rtol=1e-5, atol=1e-7)]
        found.append(float(slopes[0]) if slopes.size and np.isfinite(slopes[0]) else np.nan)
    return found


def _factors(reach: float, count: int) -> np.ndarray:
    """From 1/reach to reach, closest together near 1."""
    return np.exp(0.02 * np.sinh(np.linspace(-1, 1, 2 * count + 1) * np.arcsinh(np.log(reach) / 0.02)))


def _critical_values(response: _Response, r0: float, factors: np.ndarray) -> list[float | None]:
    if abs(r0 - 1) <= ROUNDING:
        return response.values.tolist()
    # A parameter that is negative may take either sign.
    lines = [(i, abs(value) or 1.0) for i, value in enumerate(response.values)]
    lines += [(i, value) for i, value in enumerate(response.values) if value < 0]
    which, scales = map(np.array, zip(*lines, strict=True))
    grid = scales[:, None] * factors
    brackets = []
    for i, values, found in zip(which, grid, response(which[:, None], grid), strict=True):
        clear = ~(np.abs(found - 1) <= ROUNDING)
        values, found = values[clear], found[clear]
        brackets += [(i, *values[k : k + 2], *found[k : k + 2]) for k in np.flatnonzero(np.diff(_side(found)))]
    table = np.array(brackets).reshape(-1, 5)
    which, roots = _narrow(response, table[:, 0].astype(int), table[:, 1:3], table[:, 3:])
    return [
        min(roots[which == i].tolist(), key=lambda root: abs(root - value), default=None)
        for i, value in enumerate(response.values)
    ]


def _side(r0: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(r0), 0, np.where(r0 < 1, -1, 1))


def _narrow(response: _Response, which: np.ndarray, ends: np.ndarray, r0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The roots within brackets, and whose they are.

    An edge of R0 is closed in on too, as a root may lie just short of it. A pole or a jump never comes near 1.
    """
    while (wide := np.abs(ends[:, 1] / ends[:, 0] - 1) > 1e-11).any():
        values = np.linspace(ends[wide, 0], ends[wide, 1], 5, axis=1)
        found = np.column_stack([r0[wide, 0], response(which[wide, None], values[:, 1:-1]), r0[wide, 1]])
        # A crossing, which changes the side by 2, goes before an edge.
        first = np.abs(np.diff(_side(found), axis=1)).argmax(axis=1)
        rows, pairs = np.arange(len(first))[:, None], first[:, None] + [0, 1]
        ends[wide], r0[wide] = values[rows, pairs], found[rows, pairs]
    found = (np.abs(r0 - 1) < 1e-5).all(axis=1)
    return which[found], ends[found].mean(axis=1)
