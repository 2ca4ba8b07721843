"""Following orbits that nothing forces: a clock that is set back once time no longer matters, and returns at maxima."""

from abc import abstractmethod

import numpy as np

from sweep._dynamics.forcing import strobe
from sweep._dynamics.points import Points
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .classifier import LONGEST, Classifier
from .cycles import Shooting
from .labels import Reason
from .orbits import DEEP, Run
from .return_maps import MOST_STEPS, Maxima
from .time_dependence import TimeDependence

HORIZON = 8.0  # A round lasts at most this many times as long as all before it, so that logarithms keep their digits.
MOST_GROWTH = 70.0  # e-folds of a whole population in a round, so that its rates stay within the range of floats.
LATE = 1e9  # Times the length of the run.
BOTTOMLESS = 1e11  # e-folds
GOLDEN = (5**0.5 - 1) / 2  # Samples this share of a turn apart are the least likely to fall in step with it.
GONE = 1e-12  # Of the whole, for infected states that have no logarithms.


class FreeRunningClassifier(Classifier):
    forced = False
    maxima: Maxima

    def __init__(
        self, analysis: OutcomeAnalysis, points: Points, start: np.ndarray, stop: Stop | None, timing: TimeDependence
    ) -> None:
        super().__init__(analysis, points, start, stop)
        self._timing = timing
        self.settled = np.full(len(start), timing.autonomous)  # The equations have reached their final form.
        self.origin, self._rewound = np.zeros((2, len(start)))  # A settled point's clock is set back to the first.

    @abstractmethod
    def inspect(self, live: np.ndarray, patient: bool = False) -> None:
        """Label what the present state shows."""

    def first_look(self, which: np.ndarray, y: np.ndarray) -> None:
        if self._timing.never_settles:
            self.burn_out(which, self.start, self.span)
            self.verdicts.give_up(which, Reason.NEVER_SETTLES)

    def approach(self, live: np.ndarray) -> None:
        self.shooting = Shooting(self.orbits, self.maxima)
        self._rewind(live)

    def elapsed(self, which: np.ndarray) -> np.ndarray:
        return super().elapsed(which) + self._rewound[which]

    def horizon(self, live: np.ndarray) -> np.ndarray:
        """The time at which a round ends at the latest."""
        length = HORIZON * np.maximum(self.elapsed(live), self.span)
        if self.orbits.coordinates.whole:
            u = self.u[:, live]
            growth = self.orbits.slopes(live, self.t[live], u)[u.argmax(axis=0), np.arange(len(live))]
            length = np.where(
                (growth > 0) & (u.max(axis=0) > DEEP / 3), np.minimum(length, MOST_GROWTH / growth), length
            )
        return self.t[live] + length

    def _rewind(self, live: np.ndarray) -> None:
        """Once time no longer matters, a small one can resolve shorter steps."""
        if (waiting := live[~self.settled[live]]).size:
            self.settled[waiting] = self._timing.settled(self.t[waiting], self.points.parameters[:, waiting])
            self.origin[waiting] = self.t[waiting]
        live = live[self.settled[live]]
        self._rewound[live] += self.t[live] - self.origin[live]
        self.t[live] = self.origin[live]

    def on_final_equations(self, live: np.ndarray) -> np.ndarray:
        """The points that are still open, and whose equations have settled."""
        self._rewind(live)
        live = self.check_growth(live)
        self.verdicts.give_up(live[~self.settled[live] & self._is_late(live)], Reason.NEVER_SETTLES)
        return live[self.settled[live]]

    def faded(self, live: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The places in `live`, whose states are `x`, at which the infection is negligible and still falling."""
        orbits, infected, u = self.orbits, self.field.infected, self.u[:, live]
        if self.analysis.drained:
            faded = np.flatnonzero((np.abs(x[infected]) < GONE * self.size[live]).all(axis=0))
        else:
            faded = np.flatnonzero((u[infected] < -2 * DEEP).all(axis=0))
            falling = orbits.slopes(live[faded], self.t[live[faded]], u[:, faded]) < 0
            faded = faded[
                (falling | orbits.frozen[:, live[faded]] | orbits.is_empty(u[:, faded]))[infected].all(axis=0)
            ]
        return faded[np.abs(x[:, faded]).max(axis=0) > 1e-9 * self.size[live[faded]]]  # The rest may be dying out.

    def _is_late(self, live: np.ndarray) -> np.ndarray:
        return self.elapsed(live) > LATE * self.span

    def _watch_everything(self, live: np.ndarray) -> None:
        """Every state that matters has a say in the watched sum, in proportions that no symmetry can cancel."""
        u, frozen = self.u[:, live], self.orbits.frozen[:, live]
        ignored = frozen | (self.orbits.depth(u) > DEEP)
        ignored = np.where(ignored.all(axis=0), frozen, ignored)
        self.maxima.weights[:, live] = ~ignored / (
            self.orbits.scale(live, u) * np.sqrt(np.arange(2, len(u) + 2))[:, None]
        )

    def next_maxima(
        self, run: Run, live: np.ndarray, count: int, limit: float, end: np.ndarray, steps: np.ndarray | int
    ) -> np.ndarray:
        """Go on with a run of the points `live`, and give its last maxima as (count, state, len(live))."""
        run.watch(self.maxima.weights[:, live], count, limit)
        run.advance(end, steps)
        run.notice_stiffness(np.arange(len(live)))
        crossings = run.crossings.transpose(1, 2, 0)
        gaps = np.diff(crossings[:, -1], axis=0)
        self.maxima.gaps[:, live] = np.fmin.reduce(gaps, axis=0), np.fmax.reduce(gaps, axis=0)
        return crossings[:, :-1]

    def round(self, live: np.ndarray, length: int, steps: np.ndarray | int) -> None:
        self._watch_everything(live)
        settled = self.settled[live]
        with self.running(live) as run:
            history = self.next_maxima(run, live, LONGEST + 1, np.inf, self.horizon(live), steps)
        self.inspect(live)
        part = self.verdicts.is_open(live) & settled & ~np.isnan(history[-3, 0])
        self.find_cycles(live[part], history[:, :, part])
        self.aperiodic[live] &= len(self.field.free) > 2  # In a plane there is neither chaos nor a torus.

    def returns(self, live: np.ndarray, count: int) -> np.ndarray:
        end = self.t[live] + 2 * count * np.nan_to_num(self.maxima.gaps[1, live])
        with self.running(live) as run:
            return self.next_maxima(run, live, count, count, end, count * MOST_STEPS)

    def samples(self, live: np.ndarray, count: int) -> np.ndarray:
        with self.running(live) as run:
            return strobe(
                run,
                run.t.copy(),
                GOLDEN * np.nan_to_num(np.sqrt(self.maxima.gaps[:, live].prod(axis=0))),
                1,
                count,
                MOST_STEPS,
            )
