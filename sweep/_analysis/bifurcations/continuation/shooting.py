"""A cycle as the solution of a boundary value problem, by multiple shooting.

Kuznetsov, Elements of Applied Bifurcation Theory, 10.3. Each column of each segment's derivative is a lane of one run.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._dynamics.poincare import JUST_AFTER
from sweep_kernels.simd.tables import table

from .arclength import NoConvergence
from .chart import RTOL, CycleChart, Lanes, Setting
from .multipliers import across_flow, multipliers
from .window import Window, nudged

STEEP, GENTLE = 100.0, 12.0  # A segment that magnifies a change more is split, and two that do so less are joined.
LONG_CHORD = 0.6  # In scaled coordinates.
MOST_UNKNOWNS = 2000
STRETCH = 0.5  # The length of a step in which the slowest segment becomes e times as long.


@dataclass(frozen=True)
class Mesh:
    """How the unknowns stand for a cycle: they are the nodes, the stretch of time unless it is forced, and the place.

    A free cycle gains time mostly where it is slow, so that beside a saddle its nodes can stay where they are.
    """

    chart: CycleChart
    window: Window
    turns: int  # periods of the forcing; for a free cycle, 2 to the power of the doublings that led to it
    durations: np.ndarray  # (segment,), in periods of the forcing if there is one
    scale: np.ndarray  # (coordinate,)
    fewest: int  # segments
    slowness: np.ndarray | None = None  # (segment,), at most 1
    phase: np.ndarray | None = None  # (segment, coordinate): a change of the nodes must have no part along this

    def unknowns(self, nodes: np.ndarray, place: np.ndarray, stretch: float = 0) -> np.ndarray:
        scaled = nodes / (self.scale * np.sqrt(len(nodes)))
        return np.concatenate([scaled.ravel(), [stretch] * (not self.chart.forced), place])


class Segments(NamedTuple):
    """Where each segment ends, and the derivatives of that in scaled coordinates."""

    ends: np.ndarray  # (segment, coordinate), not scaled
    by_start: np.ndarray  # (segment, coordinate, coordinate)
    by_place: np.ndarray  # (segment, coordinate, axis)
    velocities: np.ndarray  # (segment, coordinate), at the ends, not scaled


class Survey(NamedTuple):
    low: np.ndarray  # (coordinate, and then observed graph)
    high: np.ndarray
    gap: np.ndarray  # (segment, coordinate): to half a period later, scaled; its length is a mean over the nodes


class Cycle:
    """Arrays have a row for each segment. Until it has been corrected, the segments need not join."""

    def __init__(self, mesh: Mesh, z: np.ndarray, segments: Segments | None = None) -> None:
        self.mesh, self.z, self.axes = mesh, z, len(mesh.window.axes)
        self.chart = chart = mesh.chart
        places, self._moves = nudged(self.place)
        self._settings = chart.setting(mesh.window.points(places))
        self.segments = segments or self._shoot()
        self.residual, self.jacobian = self._equations()

    @property
    def place(self) -> np.ndarray:
        return self.z[-self.axes :]

    @property
    def nodes(self) -> np.ndarray:
        count = len(self.mesh.durations)
        return self.z[: count * self.chart.n].reshape(count, -1) * (self.mesh.scale * np.sqrt(count))

    @property
    def durations(self) -> np.ndarray:
        slowness = 1 if self.mesh.slowness is None else self.mesh.slowness
        return self.mesh.durations * (1 if self.chart.forced else np.exp(slowness * self.z[-self.axes - 1] / STRETCH))

    @property
    def period(self) -> float:
        return float(self.mesh.turns * self._settings.period[0] if self.chart.forced else self.durations.sum())

    @property
    def parameters(self) -> np.ndarray:
        return self._settings.parameters[:, :1]

    def _lanes(self, segment: np.ndarray, lengths: np.ndarray, setting: Setting) -> tuple[Lanes, np.ndarray]:
        """For runs of these lengths from these nodes, and their starts."""
        start: np.ndarray = np.zeros(len(segment))
        if self.chart.forced:
            start = setting.origin + (self.durations.cumsum() - self.durations)[segment] * setting.period
            lengths = lengths * setting.period
        if not np.isfinite(start + lengths).all():
            raise NoConvergence
        return Lanes(start, lengths, setting.parameters), self.nodes[segment].T

    def _own_lanes(self, segment: np.ndarray, lengths: np.ndarray) -> tuple[Lanes, np.ndarray]:
        return self._lanes(segment, lengths, self._settings.take(np.zeros(len(segment), int)))

    def _shoot(self) -> Segments:
        chart, scale, count, n = self.chart, self.mesh.scale, len(self.mesh.durations), self.chart.n
        chart.work.charge(count * n)
        # A nudged lane carries the first variation too, so that it takes the same steps as that one's.
        columns, nudges = np.append(np.arange(n), [0] * self.axes), np.append([0] * n, np.arange(self.axes) + 1)
        segment = np.repeat(np.arange(count), len(columns))
        setting = self._settings.take(np.tile(nudges, count))
        lanes, u = self._lanes(segment, self.durations[segment], setting)
        changes = np.tile(np.diag(scale)[:, columns], count)
        varied = chart.strobe(lanes, scale).vary(lanes.each, u, changes, rtol=RTOL)
        ends, moved = (each.reshape(n, count, -1).transpose(1, 0, 2) for each in varied)
        by_place = (ends[:, :, n:] - ends[:, :, :1]) / self._moves / scale[:, None]
        first = slice(None, None, len(columns))
        velocities = chart.velocities(
            table((lanes.start + lanes.length)[first], ends[:, :, 0].T), lanes.parameters[:, first]
        ).T
        return Segments(ends[:, :, 0], moved[:, :, :n] / scale[:, None], by_place, velocities)

    def _equations(self) -> tuple[np.ndarray, np.ndarray]:
        mesh, (ends, by_start, by_place, velocities) = self.mesh, self.segments
        (count, n), root = ends.shape, np.sqrt(len(ends))
        size, each = count * n, np.arange(count)
        residual, jacobian = np.zeros(len(self.z) - self.axes), np.zeros((len(self.z) - self.axes, len(self.z)))
        residual[:size] = ((ends - self.nodes[(each + 1) % count]) / (mesh.scale * root)).ravel()
        rows = np.arange(size).reshape(count, n)
        jacobian[rows[:, :, None], rows[:, None, :]] = by_start
        jacobian[rows, rows[(each + 1) % count]] -= 1
        jacobian[:size, -self.axes :] = by_place.reshape(size, -1) / root
        if mesh.phase is not None and mesh.slowness is not None:
            gains = mesh.slowness * self.durations / (STRETCH * root)
            jacobian[:size, size], jacobian[size, :size] = (
                (velocities / mesh.scale * gains[:, None]).ravel(),
                mesh.phase.ravel(),
            )
        return residual, jacobian

    def at(self, z: np.ndarray, near: "Cycle | None" = None) -> "Cycle":
        return Cycle(self.mesh, z)

    def centred(self, tangent: np.ndarray) -> tuple["Cycle", np.ndarray]:
        old, (count, n) = self.mesh, self.segments.ends.shape
        scale = self.chart.scale(self.survey.low[:n], self.survey.high[:n]) if self._closes else old.scale
        move = tangent[: count * n].reshape(count, n) * (old.scale * np.sqrt(count))
        nodes, durations, segments, origins = self.nodes, self.durations, None, self._remeshed()
        if origins is None and self.chart.forced and np.abs(np.log(scale / old.scale)).max() < 0.3:
            return self, tangent
        if origins is None:
            ends, by_start, by_place, velocities = self.segments
            ratio = (old.scale / scale)[:, None]
            segments = Segments(ends, by_start * ratio / ratio.T, by_place * ratio, velocities)
        else:
            segment, offsets = origins
            starts = (durations.cumsum() - durations)[segment] + offsets
            nodes, move = self._after(segment, offsets).T, move[segment]
            durations = np.diff(starts, append=durations.sum())
        mesh = replace(old, durations=durations, scale=scale)
        stretch = 0.0
        if not self.chart.forced:
            mesh = anchored(mesh, nodes, self.parameters)
            assert old.slowness is not None and mesh.slowness is not None and mesh.phase is not None
            stretch = tangent[count * n] * (old.slowness @ self.durations) / (mesh.slowness @ durations)
            # How the nodes slide along the cycle depends on the mesh, and says nothing of which way is onward.
            flow = mesh.phase / np.linalg.norm(mesh.phase, axis=1, keepdims=True)
            move = move - (move / scale * flow).sum(axis=1, keepdims=True) * flow * scale
        cycle = Cycle(mesh, mesh.unknowns(nodes, self.place), segments)
        if segments and self._closes:
            cycle.survey = self.survey._replace(gap=self.survey.gap * old.scale / scale)
            cycle.multipliers = self.multipliers
        return cycle, mesh.unknowns(move, tangent[-self.axes :], stretch)

    @property
    def _closes(self) -> bool:
        return bool(np.abs(self.residual).max() < 1e-3)

    def _remeshed(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The segment in which each node of a better mesh lies, and how far into it. None if this one will do."""
        blocks, durations, count = self.segments.by_start, self.durations, len(self.mesh.durations)
        growth = np.abs(blocks).max(axis=(1, 2))
        chords = np.abs((self.segments.ends - self.nodes) / self.mesh.scale).max(axis=1)
        split = ((growth > STEEP) | (chords > LONG_CHORD * (1 + self.chart.forced))) & (
            durations > 1e-5 * durations.sum()
        )
        split &= (count + split.sum()) * self.chart.n <= MOST_UNKNOWNS
        kept = np.ones(count, bool)
        if count > self.mesh.fewest:
            joint = np.maximum(np.abs(blocks[1:] @ blocks[:-1]).max(axis=(1, 2)), np.maximum(growth[1:], growth[:-1]))
            for k in np.flatnonzero((joint < GENTLE) & (chords[1:] + chords[:-1] < LONG_CHORD / 3)):
                kept[k + 1] = not kept[k]
        if count - kept.sum() < count / 4 or kept.sum() < self.mesh.fewest:  # A few are not worth a new run.
            kept[:] = True
        if kept.all() and not split.any():
            return None
        segment = np.append(np.flatnonzero(kept), np.flatnonzero(split))
        offsets = np.append(np.zeros(kept.sum()), durations[split] / 2)
        order = np.lexsort((offsets, segment))
        return segment[order], offsets[order]

    def _after(self, segment: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self.chart.advance(*self._own_lanes(segment, offsets), self.mesh.scale)

    def _within(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        durations = self.durations
        starts, times = durations.cumsum() - durations, times % durations.sum()
        segment = np.searchsorted(starts, times, "right") - 1
        return segment, times - starts[segment]

    def sample(self, times: np.ndarray) -> np.ndarray:
        """The coordinates (coordinate, time) at times that are counted like the durations, from the first node."""
        return self._after(*self._within(times))

    @cached_property
    def survey(self) -> Survey:
        durations, count = self.durations, len(self.mesh.durations)
        segment, offsets = self._within(durations.cumsum() - durations + durations.sum() / 2)
        lanes, u = self._own_lanes(np.append(np.arange(count), segment), np.append(durations, offsets))
        (ends,), _, run = self.chart.strobe(lanes, self.mesh.scale)(lanes.each, u, sense=1, rtol=RTOL)
        gap = (ends[:, count:].T - self.nodes) / (self.mesh.scale * np.sqrt(count))
        high, low = np.split(run.extremes[0].max(axis=1), 2)
        return Survey(-low, high, gap)

    @cached_property
    def multipliers(self) -> np.ndarray:
        """By falling size. They leave out the absent states, and the 1 that a free cycle always has."""
        blocks, velocities = self.segments.by_start, np.roll(self.segments.velocities, 1, axis=0) / self.mesh.scale
        return multipliers(blocks if self.chart.forced else across_flow(blocks, velocities))

    def invasion_multipliers(self) -> np.ndarray:
        """Those of the absent states."""
        lanes = self._own_lanes(np.arange(len(self.mesh.durations)), self.durations)
        blocks, growths = self.chart.invasion(*lanes, self.mesh.scale)
        return multipliers(blocks) * np.exp(np.clip(growths.sum(), -600, 600))

    def state(self) -> np.ndarray:
        """The dynamic states at one point of the cycle: under forcing, whole periods after t_start."""
        u = self.nodes[:1].T
        if self.chart.forced:
            behind = (self.chart.analysis.spec.solver.t_start - self._settings.origin[0]) / self._settings.period[0]
            u = self.sample(np.array([(behind % 1 + 1) * JUST_AFTER**8 - 1]))
        return self.chart.states(u, self.parameters)[:, 0]


def anchored(mesh: Mesh, nodes: np.ndarray, parameters: np.ndarray) -> Mesh:
    """The mesh of a free cycle that passes through `nodes`, with its phase and its stretch."""
    count = len(nodes)
    velocities = (
        mesh.chart.velocities(table(np.zeros(count), nodes.T), np.repeat(parameters, count, axis=1)).T / mesh.scale
    )
    speeds = np.linalg.norm(velocities, axis=1)
    spans = np.maximum(speeds, np.roll(speeds, -1))
    phase = velocities * np.minimum(mesh.durations, np.roll(mesh.durations, 1))[:, None]
    return replace(mesh, slowness=spans.min() / spans, phase=phase / np.linalg.norm(phase))
