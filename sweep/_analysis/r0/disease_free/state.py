"""The disease-free state: where the uninfected settle, starting with the infected counted as susceptible."""

import numpy as np

from sweep._dynamics.partition import distinct, pick
from sweep._dynamics.vector_field import VectorField, has_jumps
from sweep_kernels.expressions.graph import ZERO

from .switching import Switching
from .uninfected import ROUNDING, DenseUninfected, SparseUninfected

MOST_DENSE = 32  # Uninfected states. The eigenvalues of more would cost more than all the rest of R0.
MOST_ENTRIES = 2**22  # Of a sparse Jacobian's factors, in the points that settle together.
MOST_RELAXATION_STEPS = 400
SHORTEST_STEP = 1e-18  # Of the fastest time scale. Steps fall below this where the flow leads to a negative state.
MOST_REMEMBERED = 4096  # Settled states, kept for the tiles to come.
SEED = 1e-6  # The share of the largest state with which an empty one is started.


class DiseaseFree:
    def __init__(self, field: VectorField, source: dict[int, int]) -> None:
        self.field, self.source = field, source
        given = field.model.disease_free
        self.given = {i: given[name] for i, name in enumerate(field.names) if name in given}
        self.unknown = [i for i in field.uninfected if i not in self.given]
        self._values = field.program(list(self.given.values()))
        infected = [field.at_rest[i] for i in field.infected]
        self._imports = field.program(infected) if any(rate is not ZERO for rate in infected) else None
        self.rates = [field.at_rest[i] for i in self.unknown]
        kind = DenseUninfected if len(self.unknown) <= MOST_DENSE else SparseUninfected
        self.system = kind(field, self.unknown, self.rates)
        switches = has_jumps(self.rates, [field.states[i] for i in self.unknown])
        self._follow = Switching(field, self.unknown, self.rates) if switches else self._relax
        # A state that is part of a total, or that nothing would bring back, cannot be seeded.
        self._seeded = [i for i in self.system.regulated if not field.totals[:, i].any()]
        self._used = [k for k, each in enumerate(field.context_symbols) if each in self.system.symbols]
        self._remembered: dict[bytes, np.ndarray] = {}

    def start(self, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        """The initial state with the infected counted as susceptible: from (model's state, point) to (dynamic state,
        point).
        """
        x = initial[self.field.dynamic]
        for j, k in self.source.items():
            x[k] += x[j]
        x[self.field.infected] = 0
        if self.given:
            x[list(self.given)] = self._values(x, context)
        return x

    def __call__(self, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        """NaN where there is none: infection is imported, or the uninfected do not settle.

        `initial` is (model's state, point) and `context` (symbol, point). The result is (dynamic state, point).
        """
        return self.settled(self.start(initial, context), context)[0]

    def settled(self, start: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same from a `start` (dynamic state, point), and where the uninfected grow exponentially for ever."""
        x = start.copy()
        if self.unknown:
            unsolved = self.system.solve_at_once(x, context)
            if unsolved.size:
                x[:, unsolved] = self._settle_once(pick(x, unsolved), pick(context, unsolved))
        growing = np.isposinf(x).any(axis=0) & np.isfinite(start).all(axis=0)
        missing = ~np.isfinite(x).all(axis=0) | (x < -1e-9 * np.abs(x).max(axis=0)).any(axis=0)
        x[:, missing | self.imported(x, context)] = np.nan
        return np.maximum(x, 0), growing

    def imported(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return (self._imports(x, context) != 0).any(axis=0) if self._imports else np.zeros(x.shape[1], bool)

    def _settle_once(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Sweeps mostly vary the infection, so many points share their uninfected equations and their start."""
        keys = np.vstack([x, context[self._used]])
        first, inverse = distinct(keys)
        most = min(MOST_REMEMBERED, MOST_ENTRIES // len(keys) // 4)
        if len(first) > most:
            return self._settle(x[:, first], context[:, first])[:, inverse]
        names, remembered = [column.tobytes() for column in keys[:, first].T], self._remembered
        known = {name: remembered[name] for name in names if name in remembered}
        if new := [k for k, name in enumerate(names) if name not in known]:
            states = self._settle(x[:, first[new]], context[:, first[new]])
            known |= {names[k]: state for k, state in zip(new, states.T, strict=True)}
            self._remembered = known if len(remembered) > most else remembered | known
        return np.array([known[name] for name in names]).T[:, inverse]

    def _settle(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        if x.shape[1] > (most := max(MOST_ENTRIES // self.system.size, 1)):
            parts = [slice(k, k + most) for k in range(0, x.shape[1], most)]
            return np.hstack([self._settle(x[:, part], context[:, part]) for part in parts])
        x = x.copy()
        if (left := self.system.solve_distinct(x, context)).size:
            x[:, left] = self._attractor(pick(x, left), pick(context, left))
        return x

    def _attractor(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """A state that repels, such as no hosts under logistic growth, is left for the one that attracts."""
        x = self._follow(x, context)
        if (repelled := np.flatnonzero(self._repels(x, context))).size:
            start, context = x[:, repelled], context[:, repelled]
            size = start.max(axis=0)
            start[self._seeded] += SEED * np.where(size > 0, size, 1)
            found = self._follow(start, context)
            x[:, repelled] = np.where(self._repels(found, context), np.nan, found)
        return x

    def _repels(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return np.isfinite(x).all(axis=0) & self.system.repels(x, context)

    def _relax(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Follow the flow with ever longer implicit Euler steps, which end as Newton's method.

        Unlike Newton's method alone, this keeps whatever the equations conserve and finds the attracting state.

        This is pseudo-transient continuation (Kelley and Keyes, SIAM Journal on Numerical Analysis 35, 1998).
        """
        result, scale = np.full_like(x, np.nan), np.abs(x).max(axis=0)
        live: np.ndarray = np.arange(x.shape[1])
        dt: np.ndarray = np.zeros(x.shape[1])
        for _ in range(MOST_RELAXATION_STEPS):
            rates, matrix, sizes = self.system.evaluate(x, context)
            speeds = self.system.row_sums(matrix)
            vanishing = 1e-6 * scale * speeds  # Lets a state that tends to 0 get there.
            settled = (np.abs(rates) <= ROUNDING * (sizes + vanishing)).all(axis=0)
            result[:, live[settled]] = np.where(np.abs(x) > self.system.trace * scale, x, 0)[:, settled]
            escaped = ~settled & (np.abs(x).max(axis=0) >= 1e20 * (scale + 1e20))
            if (gone := np.flatnonzero(escaped)).size:
                result[:, live[gone[self.system.repels(x[:, gone], context[:, gone])]]] = np.inf
            stuck = (dt * speeds.max(axis=0) > 0) & (dt * speeds.max(axis=0) < SHORTEST_STEP)
            keep = ~settled & ~escaped & ~stuck & np.isfinite(rates).all(axis=0)
            if not keep.any():
                break
            x, context, rates, matrix, live, scale, dt = (
                array[..., keep] for array in (x, context, rates, matrix, live, scale, dt)
            )
            x, dt = self._implicit_step(x, context, rates, matrix, dt)
        return result

    def _implicit_step(
        self, x: np.ndarray, context: np.ndarray, rates: np.ndarray, matrix: np.ndarray, dt: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        dt, solve = self.system.implicit(matrix, dt)
        step = solve(rates)
        trial = x.copy()
        trial[self.unknown] += step
        defect = solve(self.system.evaluate(trial, context)[0] - step / dt)
        size = np.abs(trial).max(axis=0)
        good = np.abs(defect).max(axis=0) <= 0.2 * np.abs(step).max(axis=0) + 1e-12 * size
        good &= (trial >= -1e-12 * size).all(axis=0)
        return np.where(good, trial, x), np.where(good, 4 * dt, dt / 8)
