"""The first cycle of a branch: beside a Hopf point, beside a period doubling, or near a given state."""

from dataclasses import replace

import numpy as np

from sweep_kernels.simd.tables import table

from .arclength import NoConvergence, along, bordered, correct
from .chart import Charts, CycleChart, Lanes
from .shooting import Cycle, Mesh, anchored
from .window import Window

SMALLEST = 1e-3  # The size, in scaled coordinates, of the cycle that a branch starts with.
FREE_SEGMENTS, FORCED_SEGMENTS = 8, 2  # The fewest, in a turn.
REFINEMENTS = 6
TYPICAL_REACH = 0.5


def _branching(mesh: Mesh, nodes: np.ndarray, shape: np.ndarray, place: np.ndarray) -> tuple[Cycle, np.ndarray]:
    """The cycle that differs from `nodes` by a little of `shape`, and the way on from it."""
    shape = shape / np.sqrt(((shape / mesh.scale) ** 2).sum(axis=1).mean())
    parameters = mesh.chart.setting(mesh.window.points(place[:, None])).parameters
    for size in SMALLEST, SMALLEST / 10, SMALLEST / 100:
        guess = nodes + size * shape
        own = mesh if mesh.chart.forced else anchored(mesh, guess, parameters)
        start = Cycle(own, own.unknowns(guess, place))
        try:
            cycle, tangent, _ = correct(start, start.z, own.unknowns(shape, 0 * place), 10 * SMALLEST)
        except NoConvergence:
            continue
        return cycle, tangent
    raise NoConvergence


def from_hopf(charts: Charts, window: Window, place: np.ndarray, x: np.ndarray) -> tuple[Cycle, np.ndarray] | None:
    """None if the oscillation is one of absent states, which it would take below zero."""
    points = window.points(place[:, None])
    chart = charts.through(x, points)
    u, parameters = chart.coordinates(x[:, None], points), chart.setting(points).parameters
    matrix = chart.jacobian(table(np.zeros(1), u), parameters).reshape(chart.n, chart.n)
    if not np.isfinite(matrix).all():
        raise NoConvergence
    values, vectors = np.linalg.eig(matrix)
    damping = np.where(values.imag > 0, np.abs(values.real / values.imag), np.inf)
    if not chart.n or damping.min() > 1e-3:
        return None
    angles = 2 * np.pi * np.arange(FREE_SEGMENTS) / FREE_SEGMENTS
    durations = np.full(FREE_SEGMENTS, angles[1] / values[damping.argmin()].imag)
    mesh = Mesh(chart, window, 1, durations, chart.scale(u[:, 0], u[:, 0]), FREE_SEGMENTS)
    return _branching(mesh, u.T, (np.exp(1j * angles)[:, None] * vectors[:, damping.argmin()]).real, place)


def from_doubling(cycle: Cycle) -> tuple[Cycle, np.ndarray]:
    """The change that comes back reversed is the null vector of the shooting equations with a reversed last joint."""
    old, blocks = cycle.mesh, cycle.segments.by_start
    (count, n), size = blocks.shape[:2], blocks.shape[0] * blocks.shape[1]
    matrix = cycle.jacobian[:size, :size].copy()
    matrix[-n:, :n] += 2 * np.eye(n)
    column, row = np.random.default_rng(0).normal(size=(2, size))
    null = bordered(np.column_stack([matrix, column]), np.append(row, 0), np.eye(1, size + 1, size)[0])[:-1]
    shape = null.reshape(count, n) * old.scale
    mesh = replace(old, turns=2 * old.turns, durations=np.tile(cycle.durations, 2), fewest=2 * old.fewest)
    return _branching(mesh, np.tile(cycle.nodes, (2, 1)), np.vstack([shape, -shape]), cycle.place)


def sketched(chart: CycleChart, window: Window, place: np.ndarray, u: np.ndarray, period: float) -> Cycle:
    """The orbit from `u`, cut into segments. Under forcing, `period` counts forcing periods from the flow's origin."""
    setting, turns = chart.setting(window.points(place[:, None])), round(period) if chart.forced else 1
    count = FORCED_SEGMENTS * turns if chart.forced else 2 * FREE_SEGMENTS
    durations, start = np.full(count, period / count), np.repeat(setting.origin, count)
    lengths = np.arange(count) * durations * (setting.period if chart.forced else 1)
    lanes = Lanes(start, lengths, np.repeat(setting.parameters, count, axis=1))
    nodes = chart.advance(lanes, np.repeat(u[:, None], count, axis=1), chart.scale(u, u)).T
    if not np.isfinite(nodes).all():
        raise NoConvergence
    mesh = Mesh(chart, window, turns, durations, chart.scale(nodes.min(axis=0), nodes.max(axis=0)), count)
    mesh = mesh if chart.forced else anchored(mesh, nodes, setting.parameters)
    return Cycle(mesh, mesh.unknowns(nodes, place))


def closed(cycle: Cycle) -> Cycle:
    """The cycle near a sketch, at the same place."""
    for _ in range(REFINEMENTS):
        before, cycle = cycle, cycle.centred(along(cycle, 0))[0]
        if len(cycle.mesh.durations) == len(before.mesh.durations):
            break
    return correct(cycle, cycle.z, along(cycle, 0), TYPICAL_REACH)[0]
