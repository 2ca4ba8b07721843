"""Evidence that a population grows without bound, or dies out."""

import numpy as np

from sweep._analysis.outcomes.labels import Outcome, Reason
from sweep._analysis.outcomes.orbits import Orbits
from sweep_kernels.orbits.records import DEEP

# In e-folds from the size of the start and of every equilibrium: for any run, and for one whose steps have collapsed.
ESCAPED, BLOWN_UP = np.log(1e30), np.log(1e6)
WATCHED_FROM = 10.0  # e-folds from that size, beyond which the shares of a population are compared between looks.
BEYOND = 1e5  # Times that size: a state that is taking part in the growth.
FURTHER = 1e50  # The factor by which such a state is taken to go on growing, or another to go on shrinking.
FAR_FROM_OVERFLOW = 500.0  # e-folds
STEADY = 1e-3  # The most that the logarithm of a share may rise from one look to the next.
TURNS = 3  # Between rising and falling, after which shares count as cycling.


class Growth:
    """The trend in a population's size counts only once its shares are steady: an infection that is still spreading
    could reverse it, and so could hosts on their way back from a trough."""

    def __init__(self, orbits: Orbits) -> None:
        self._orbits, self._size = orbits, np.where(orbits.size > 0, orbits.size, 1)
        field, count = orbits.field, len(orbits.size)
        fixed_populations = field.totals[(field.totals >= 0).all(axis=1) & field.model.populations]
        self._unlimited = np.count_nonzero(fixed_populations, axis=0) == 0
        if orbits.analysis.events:  # A state that only counts what has happened is no part of the population.
            self._unlimited[orbits.analysis.conditions.counters] = False
        # At the last look, and since the population began to move away for good.
        self._shares, self._level = np.full((field.n, count), np.nan), np.zeros(count)
        self._trend, self._turns, self._steady_looks = np.zeros((3, count))

    def check(self, live: np.ndarray) -> np.ndarray:
        """Label unbounded growth and extinction, give up failed runs, and return the points that are left."""
        orbits, verdicts, live = self._orbits, self._orbits.verdicts, self._orbits.verdicts.open(live)
        self._label(live, orbits.t[live], orbits.u.take(live, axis=1), orbits.failed[live])
        if orbits.analysis.triggered and (gone := live[~verdicts.is_open(live)]).size:
            # No condition may turn on the rest of the way.
            x = orbits.states(gone)
            far = x * np.where(
                np.abs(x) > BEYOND * orbits.size[gone], FURTHER, np.where(orbits.chart.is_logged, 1 / FURTHER, 1)
            )
            fixed = orbits.analysis.conditions.are_fixed(np.minimum(x, far), np.maximum(x, far), orbits.context(gone))
            verdicts.outcome[gone[~fixed]] = Outcome.UNDECIDED
        verdicts.give_up(live[orbits.failed[live]], Reason.INTEGRATION_FAILED)
        return verdicts.open(live)

    def on_final_equations(self, live: np.ndarray) -> np.ndarray:
        """The same for orbits that nothing forces. Only those whose equations have settled are returned."""
        orbits = self._orbits
        orbits.rewind(live)
        live = self.check(live)
        orbits.verdicts.give_up(live[~orbits.settled[live] & orbits.is_late(live)], Reason.NEVER_SETTLES)
        return live[orbits.settled[live]]

    def _label(self, which: np.ndarray, t: np.ndarray, u: np.ndarray, failed: np.ndarray) -> None:
        chart, outcome = self._orbits.chart, self._orbits.verdicts.outcome
        level = np.log(np.abs(chart.states(which, u)[self._unlimited]).max(axis=0, initial=0) / self._size[which])
        # Equations that are still changing could reverse any trend, but not an escape in finite time.
        is_final = self._orbits.settled[which] | self._orbits.is_forced
        blown_up = failed & (level > BLOWN_UP) & (is_final | (level < FAR_FROM_OVERFLOW))
        escaped = np.flatnonzero(blown_up | (is_final & (level > ESCAPED) & (not chart.coordinates.whole)))
        if escaped.size:
            at, moving = u[:, escaped], chart.is_logged & ~chart.frozen[:, which[escaped]]
            returning = (at < -WATCHED_FROM) & (chart.rates(which[escaped], t[escaped], at) > 0)
            # A run may fail because a state met zero, and its last step is then worthless.
            crashed = failed[escaped] & (moving & ((at < -WATCHED_FROM) | (at > 2 * ESCAPED))).any(axis=0)
            crashed |= (~chart.is_logged & (at < 0)).any(axis=0) & failed[escaped] & chart.field.model.populations
            outcome[which[escaped[~returning[chart.field.infected].any(axis=0) & ~crashed]]] = Outcome.UNBOUNDED
        if chart.coordinates.whole:
            level = np.where(np.abs(level) < FAR_FROM_OVERFLOW, level, u.max(axis=0))
            further = (np.abs(level) > WATCHED_FROM) & (level * (level - self._level[which]) > 0) & ~failed & is_final
            self._level[which], back = level, which[~further]
            self._shares[:, back], self._trend[back], self._turns[back], self._steady_looks[back] = np.nan, 0, 0, 0
            self._by_shares(which[further], t[further], u[:, further], level[further])

    def _by_shares(self, which: np.ndarray, t: np.ndarray, u: np.ndarray, level: np.ndarray) -> None:
        chart = self._orbits.chart
        infected, outcome, frozen = chart.field.infected, self._orbits.verdicts.outcome, chart.frozen[:, which]
        before, shares = self._shares[:, which], u - u.max(axis=0)
        prevalence, earlier = shares[infected].max(axis=0), before[infected].max(axis=0)
        trend = np.where(np.abs(prevalence - earlier) > STEADY, np.sign(prevalence - earlier), 0)
        self._turns[which] += (trend * self._trend[which] < 0) & (np.abs(level) > ESCAPED)
        self._shares[:, which], self._trend[which] = shares, trend
        still = ((shares - before < STEADY) | frozen).all(axis=0)
        if not self._orbits.is_forced:  # A share may have turned between two looks.
            rates = chart.rates(which, t, u)
            leading = rates[u.argmax(axis=0), np.arange(len(which))]
            still &= (leading * level > 0) & ((rates - leading < 0.1 * np.abs(leading)) | frozen).all(axis=0)
        self._steady_looks[which] = (self._steady_looks[which] + 1) * still
        looks_needed = 2 if self._orbits.is_forced else 1  # Under forcing, the rates do not confirm a look.
        steady, cycling = self._steady_looks[which] >= looks_needed, self._turns[which] >= TURNS
        gone, present = level < -ESCAPED, prevalence > -DEEP
        outcome[which[(level > ESCAPED) & (steady | cycling)]] = Outcome.UNBOUNDED
        outcome[which[gone & present & ((steady & (trend == 0)) | cycling)]] = Outcome.EXTINCT
        outcome[which[gone & ~present & steady & ((trend < 0) | frozen[infected].all(axis=0))]] = Outcome.DISEASE_FREE
