"""Evidence that a population grows without bound, or dies out."""

import numpy as np

from .labels import Outcome
from .orbits import DEEP, Orbits
from .verdicts import Verdicts

# In e-folds from the size of the start and of every equilibrium: for any run, and for one whose steps have collapsed.
ESCAPED, BLOWN_UP = np.log(1e30), np.log(1e6)
WATCHED_FROM = 10.0
SETTLED = 1e-3  # The most that the logarithm of a share may rise from one look to the next.
TURNS = 3  # Between rising and falling, after which shares count as cycling.


class Growth:
    """The trend in a population's size counts only once its shares have settled: an infection that is still spreading
    could reverse it, and so could hosts on their way back from a trough."""

    def __init__(self, orbits: Orbits, verdicts: Verdicts, size: np.ndarray, forced: bool, counters: list[int]) -> None:
        """The states `counters` only count what has happened, so their growth is not the population's."""
        self._orbits, self._verdicts, self._size, self._forced = orbits, verdicts, np.where(size > 0, size, 1), forced
        totals = orbits.field.totals
        self._unlimited = ~totals[(totals >= 0).all(axis=1) & orbits.field.model.populations].any(axis=0)
        self._unlimited &= ~np.isin(np.arange(orbits.field.n), counters)
        # At the last look, and since the population began to move away for good.
        self._shares, self._level = np.full(orbits.frozen.shape, np.nan), np.zeros(orbits.count)
        self._trend, self._turns, self._settled = np.zeros((3, orbits.count))

    def __call__(self, which: np.ndarray, t: np.ndarray, u: np.ndarray, failed: np.ndarray) -> None:
        """Label what can be, from the coordinates `u` (state, len(which))."""
        orbits, outcome = self._orbits, self._verdicts.outcome
        level = np.log(np.abs(orbits.states(which, u)[self._unlimited]).max(axis=0, initial=0) / self._size[which])
        escaped = np.flatnonzero(level > np.where(failed, BLOWN_UP, np.inf if orbits.coordinates.whole else ESCAPED))
        if escaped.size:
            at, moving = u[:, escaped], orbits.is_logged & ~orbits.frozen[:, which[escaped]]
            returning = (at < -WATCHED_FROM) & (orbits.slopes(which[escaped], t[escaped], at) > 0)
            # A run may fail because a state met zero, and its last step is then worthless.
            crashed = failed[escaped] & (moving & ((at < -WATCHED_FROM) | (at > 2 * ESCAPED))).any(axis=0)
            crashed |= (~orbits.is_logged & (at < 0)).any(axis=0) & failed[escaped] & orbits.field.model.populations
            outcome[which[escaped[~returning[orbits.field.infected].any(axis=0) & ~crashed]]] = Outcome.UNBOUNDED
        if orbits.coordinates.whole:
            level = np.where(np.abs(level) < 500, level, u.max(axis=0))
            further = (np.abs(level) > WATCHED_FROM) & (level * (level - self._level[which]) > 0) & ~failed
            self._level[which], back = level, which[~further]
            self._shares[:, back], self._trend[back], self._turns[back], self._settled[back] = np.nan, 0, 0, 0
            self._by_shares(which[further], t[further], u[:, further], level[further])

    def _by_shares(self, which: np.ndarray, t: np.ndarray, u: np.ndarray, level: np.ndarray) -> None:
        infected, outcome, frozen = self._orbits.field.infected, self._verdicts.outcome, self._orbits.frozen[:, which]
        before, shares = self._shares[:, which], u - u.max(axis=0)
        prevalence, earlier = shares[infected].max(axis=0), before[infected].max(axis=0)
        trend = np.where(np.abs(prevalence - earlier) > SETTLED, np.sign(prevalence - earlier), 0)
        self._turns[which] += (trend * self._trend[which] < 0) & (np.abs(level) > ESCAPED)
        self._shares[:, which], self._trend[which] = shares, trend
        still = ((shares - before < SETTLED) | frozen).all(axis=0)
        if not self._forced:  # A share may have turned between two looks.
            slopes = self._orbits.slopes(which, t, u)
            leading = slopes[u.argmax(axis=0), np.arange(len(which))]
            still &= (leading * level > 0) & ((slopes - leading < 0.1 * np.abs(leading)) | frozen).all(axis=0)
        self._settled[which] = (self._settled[which] + 1) * still
        settled, cycling = self._settled[which] > self._forced, self._turns[which] >= TURNS
        gone, present = level < -ESCAPED, prevalence > -DEEP
        outcome[which[(level > ESCAPED) & (settled | cycling)]] = Outcome.UNBOUNDED
        outcome[which[gone & present & ((settled & (trend == 0)) | cycling)]] = Outcome.EXTINCT
        outcome[which[gone & ~present & settled & ((trend < 0) | frozen[infected].all(axis=0))]] = Outcome.DISEASE_FREE
