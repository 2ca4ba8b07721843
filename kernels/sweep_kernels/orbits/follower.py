"""Python's side of the kernel that follows orbits."""

import numpy as np

from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.cache import Call, kernel
from sweep_kernels.simd.tables import CALL_WORDS, table, workspace

from .records import FOLLOWING, METHODS, Equilibrium, Model, Orbit, Turn

FIRST_LEG_STEPS = 64  # Enough for most turns, and for most orbits that do not oscillate to arrive.


class Follower:
    """`model`, `orbits` and `equilibria` have the fields of their records, for the caller to fill and to read.

    The orbits are the points of `run`, and their equilibria are (branch, ..., point).
    """

    def __init__(self, run: Ensemble, branches: int, description: Program, given: np.ndarray) -> None:
        """`description` gives the first fields of an orbit, from its coordinates and `given` (symbol, point)."""
        self._run, self._description, self._given, n = run, description, table(given), len(run.y)
        self._shared, self._scratch = np.zeros((Model.rows(n), 1)), np.zeros((Turn.rows(n), 1))
        self._table = np.zeros((Orbit.rows(n) + branches * Equilibrium.rows(n), run.count))
        self.model, self.orbits = Model.views(self._shared, n), Orbit.views(self._table, n)
        equilibria = self._table[Orbit.rows(n) :].reshape(branches, Equilibrium.rows(n), run.count)
        self.equilibria = Equilibrium.views(equilibria, n)
        self.model.n[:], self.model.branches[:], self.model.span[:] = n, branches, run.settings.span
        orbits = self.orbits
        orbits.u[:] = orbits.start[:] = run.y
        orbits.origin[:], orbits.leg_steps[:] = run.t, FIRST_LEG_STEPS
        orbits.most_skipped[:] = orbits.retry_below[:] = np.inf
        run.watch(np.zeros((n, 1)), kept=1, limit=1)
        self._runners, self._calls = np.empty(run.count, np.int64), dict[int, Call]()

    def follow(self, which: np.ndarray) -> None:
        """Until each of these orbits has a `fate`. An integrator is compiled only once some orbit wants it."""
        run, orbits, program = self._run, self.orbits, self._description
        orbits.on_series[:], orbits.implicit[:] = run.on_series, run.stiff
        integrators = np.zeros((METHODS, CALL_WORDS), np.int64)
        while which.size:
            for method, call in self._calls.items():
                integrators[method] = call.words
            kernel("orbits.follow_kernel:follow")(
                *(which.astype(np.int64), len(which), run.stop.flag, len(run.y)),
                *(self._shared, self._scratch, self._table, program.code, workspace(program.registers), self._given),
                *(integrators.ravel(), self._runners, run.clock, run.y, run.floor, run.watched, run.last_crossings),
                *(run.memory, len(run.memory)),
            )
            run.stop.check()
            which = which[orbits.fate[which] == FOLLOWING]
            names = run.settings.series or run.settings.method, run.settings.method, "rosenbrock"
            for method in np.unique(orbits.method[which]).astype(int).tolist():
                self._calls[method] = run.prepared(names[method], self._runners)
        run.stiff[:] = orbits.implicit
