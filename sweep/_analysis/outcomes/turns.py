"""The quick way to an attractor of unforced equations: two turns at a time, as coarsely as their change allows.

Most orbits end at an equilibrium or on a simple cycle, and are decided here. The rest are left to the long rounds.
"""

import numpy as np

from sweep._analysis.equilibria.labels import Stable
from sweep._dynamics.partition import pick
from sweep_kernels.ode import status

from .cycles import RECURRENT
from .extrapolation import Extrapolation
from .orbits import EXPLICIT_SHARE, FINEST, across, dot
from .return_maps import ROUGH_RTOL, Rough
from .unforced import UnforcedClassifier

COARSE = 1e-4  # The loosest tolerance.
RESOLVED = 3e-3  # The tolerance, over the change in one turn.
NOISE = 3.0  # The error of a turn, over the tolerance.
EXPLICIT_STEPS, IMPLICIT_STEPS = 14, 20  # The cost of a turn at the coarse tolerance, in steps of DOP853.
STABLE_STEP = 5.0  # The longest step of DOP853, times the fastest rate.
MOST_ROUNDS = 64
MOST_IRREGULAR, MOST_UPSETS = 8, 16  # Irregular turns: of late, and in all.
FIRST_STEPS, MOST_STEPS = 256, 8192  # In a round.
MOST_UNJUDGED = 16  # Turns between those that are judged.
LARGE_SWING = 0.5  # Of a cycle whose Jacobian can be taken roughly.
MOST_UNEVEN = 100.0
NEAR_REPELLER, TRAPPED = 100.0, 10.0  # Tolerances from an unstable cycle, and equilibrium, that leave a doubt.


class TurnByTurnClassifier(UnforcedClassifier):
    def approach(self, live: np.ndarray) -> None:
        super().approach(live)
        n, count = self.u.shape
        self._start = self.u.copy(), self.t.copy(), self.settled.copy()
        self._competing = np.zeros(count, bool)
        self._competing[live] = self.convergence.competing(live)
        # Near the edge of a basin, errors decide the side. With switches, or without populations, any may be near.
        edges = self.field.jumps or not self.field.model.populations
        self._loosest = np.where(self._competing | edges, self.rtol, COARSE)
        self._rtol, self._limit = self._loosest.copy(), np.full(count, float(FIRST_STEPS))
        self._watched, self._irregular = np.zeros(count, int), np.zeros(count)
        self._wait, self._retry_below = np.zeros(count), np.full(count, np.inf)
        self._oscillating, self._fastest = np.zeros(count, bool), self.convergence.fastest_rate()
        self._extrapolation, self._may_skip = Extrapolation(n, count), np.ones(count, bool)
        # Points that are near a cycle wait for the others, as shooting costs less for all at once.
        self._waiting, (self._rounds, self._upsets) = np.zeros(count, bool), np.zeros((2, count))
        self._section, self._weights = np.zeros((2, n, count))
        self._large, self._resting = np.zeros((2, count), bool)
        entered = live
        while (live := self.verdicts.open(live)).size:
            steps = np.minimum(self._limit[live], self.analysis.budget // 2 - self.steps[live])
            moving = (self._irregular[live] < MOST_IRREGULAR) & (self._rounds[live] < MOST_ROUNDS) & (steps > 0)
            moving &= ~self._waiting[live] & (self._upsets[live] < MOST_UPSETS)
            if moving.any():
                self._two_turns(live[moving], steps[moving])
            elif (near := live[self._waiting[live]]).size:
                self._shoot(near)
            else:
                break
        self.stiff[entered] = False

    def _is_stiff(self, which: np.ndarray, rtol: np.ndarray | float) -> np.ndarray:
        """Whether the Rosenbrock method takes a turn for less than DOP853, whose steps the fastest rate may limit."""
        finer, period = COARSE / rtol, self.maxima.gaps[1, which]
        explicit = np.maximum(EXPLICIT_STEPS * finer ** (1 / 8), self._fastest[which] * period / STABLE_STEP)
        return ~(self._oscillating[which] & (explicit < IMPLICIT_STEPS * finer ** (1 / 4)))

    def _restart(self, which: np.ndarray) -> None:
        """From the beginning, at the full tolerance."""
        u, t, settled = self._start
        self.u[:, which], self.t[which], self.settled[which] = u[:, which], t[which], settled[which]
        self.step_size[which] = self._wait[which] = self._irregular[which] = 0
        self._loosest[which] = self._rtol[which] = self.rtol
        self._extrapolation.forget(which)
        self._waiting[which] = False

    def _choose_watched(self, which: np.ndarray) -> None:
        """The infected state that is highest for its size, or failing that another population."""
        choices = np.array(self.field.infected or self.orbits.coordinates.logged or [0])
        u = self.u[choices][:, which]
        self._watched[which] = choices[np.where(self.orbits.frozen[choices][:, which], -np.inf, u).argmax(axis=0)]
        self.maxima.weights[:, which] = np.arange(self.field.n)[:, None] == self._watched[which]
        self._extrapolation.forget(which)

    def _two_turns(self, live: np.ndarray, steps: np.ndarray) -> None:
        resting = live[self._resting[live]]
        self._oscillating[resting], self._rtol[resting], self._wait[resting] = False, self._loosest[resting], 0
        rtol, settled = self._rtol[live], self.settled[live]
        self._rounds[live] += 1
        self._choose_watched(live[~self._oscillating[live]])
        with self.running(live) as run:
            if run.system.has_cheap_implicit_steps and self.field.model.populations:
                run.coarsen(rtol, self._is_stiff(live, rtol))
            else:
                run.set_tolerance(np.maximum(EXPLICIT_SHARE * rtol, np.minimum(rtol, self.rtol)))
            # A restart is beside a maximum, and must not count that one.
            run.advance(
                run.t + self._wait[live],
                np.maximum(self.analysis.budget // 2 - self.steps[live], 0),
                np.flatnonzero(self._wait[live]),
            )
            run.watch(self.maxima.weights[:, live] * ~self._resting[live], 2, 2)
            run.advance(self.horizon(live), steps)
            if run.settings.switch_when_stiff:
                run.notice_stiffness(np.flatnonzero(run.status == status.MAX_STEPS))
        self._limit[live] = np.minimum(np.where(run.status == status.MAX_STEPS, 2, 1) * self._limit[live], MOST_STEPS)
        turned, self._wait[live] = (run.crossed == 2) & settled, 0
        # A skip that no turn follows may have crossed the edge of a basin.
        strayed = live[~turned & self._extrapolation.is_unchecked(live) & (self._loosest[live] == self.rtol)]
        self._restart(strayed)
        self._may_skip[strayed] = False
        self._oscillating[live] = turned | (self._oscillating[live] & (run.status == status.MAX_STEPS))
        self._resting[resting] = False
        calm = live[~self._oscillating[live]]
        self._rtol[calm] = self._loosest[calm]
        self.inspect(live, patient=True)
        self._check_unstable_equilibria(self.verdicts.open(live))
        part = np.flatnonzero(turned & self._oscillating[live] & self.verdicts.is_open(live))
        if part.size:
            begin, end = run.crossings[part].transpose(1, 2, 0)
            before, after = (self.orbits.on_totals(live[part], each[:-1]) for each in (begin, end))
            self._judge_turn(live[part], before, after, end[-1] - begin[-1], NOISE * rtol[part])

    def _shoot(self, near: np.ndarray) -> None:
        self._waiting[near] = False
        large = self._large[near] & self.field.model.populations
        stiff = self._is_stiff(near[large], ROUGH_RTOL) & self.orbits.coordinates.system.has_cheap_implicit_steps
        for which, rough in (near[large], Rough(stiff)), (near[~large], None):
            if which.size:
                self.record(self.shooting.shoot(which, self._section[:, which], self._weights[:, which], 1, rough))

    def _check_unstable_equilibria(self, live: np.ndarray) -> None:
        """Long implicit steps damp a growth that is below their tolerance, though not that of a logarithm."""
        orbits = self.orbits
        present, x = orbits.is_logged & ~pick(orbits.frozen, live), orbits.states(live, pick(self.u, live))
        trapped = live[self.convergence.distance(live, x, Stable.UNSTABLE, present) < TRAPPED * self._rtol[live]]
        self._restart(trapped)
        self._irregular[trapped], self._oscillating[trapped] = MOST_IRREGULAR, False

    def _judge_turn(
        self, which: np.ndarray, begin: np.ndarray, end: np.ndarray, period: np.ndarray, noise: np.ndarray
    ) -> None:
        """From the coordinates at two maxima in a row: label a spiral, find a cycle, or skip ahead."""
        orbits, watched = self.orbits, self._watched[which]
        self.maxima.gaps[:, which], x = period, orbits.states(which, end)
        if orbits.coordinates.system.is_smooth and orbits.coordinates.logged:
            peaks, alone = (orbits.states(which, begin), x), ~self._competing[which]
            self.convergence.along_spirals(which, watched, peaks, period, np.where(alone, noise, np.inf))

        weights, flow = self.shooting.weights(which, np.array([begin, end])), orbits.slopes(which, self.t[which], end)
        centre = orbits.logarithms(which, self.convergence.nearest(which, x))
        swings = np.fmin((np.abs(end - centre) + np.abs(flow * period / (2 * np.pi))) * weights, 1)
        swing = swings[watched, np.arange(len(which))]
        # These make the turn round, where some states swing far less than the watched one.
        even = weights * np.fmin(np.fmax(swing / swings, 1), MOST_UNEVEN)
        room = np.where(orbits.is_logged, np.maximum(np.abs(end), 2), orbits.scale(which, end))
        # Rounding gives a state at rest maxima too. Between those, the others have merely moved on.
        tangent = flow * even
        spurious = dot((end - begin) * even, tangent) > 0.3 * period * dot(tangent, tangent)
        blur = np.where(spurious | ~self._may_skip[which], np.inf, noise)
        trend = self._extrapolation(which, (begin, end), even, across(tangent), room, blur)
        self._resting[which] = spurious
        self._irregular[which] = np.maximum(self._irregular[which] + np.where(trend.regular, -0.5, 1), 0)
        self._rtol[which] = np.clip(RESOLVED * trend.change, FINEST, self._loosest[which])

        remaining = (trend.change + noise) / np.minimum(np.abs(trend.contraction), 1) / swing
        close = ((trend.contraction > 0) & (remaining < RECURRENT)) | (trend.change + noise < 3 * noise * swing)
        close &= ~spurious & self.verdicts.is_open(which) & (trend.change < self._retry_below[which])
        near = which[close]
        self._waiting[near], self._retry_below[near] = True, 0.2 * trend.change[close]
        self._section[:, near], self._weights[:, near] = end[:, close], even[:, close]
        self._large[near] = swing[close] > LARGE_SWING
        self._irregular[near] += 2

        moved = trend.restarted & self.verdicts.is_open(which)
        self.u[:, which[moved]], self._wait[which[moved]] = trend.start[:, moved], 0.5 * period[moved]
        # A skip disturbs the modes that decay faster. If they take several turns to, the turns after it are irregular.
        self._upsets[which] += ~trend.regular
        self._wait[which] += np.clip(2 * (self._upsets[which] - 2), 0, MOST_UNJUDGED) * period
        repelled = ~spurious & (trend.contraction < 0) & trend.regular & (trend.change > 10 * noise)
        self._restart(
            self.verdicts.open(
                which[repelled & (remaining < NEAR_REPELLER * COARSE) & (self._loosest[which] > self.rtol)]
            )
        )
