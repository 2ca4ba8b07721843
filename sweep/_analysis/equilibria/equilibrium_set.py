"""The equilibria found so far at a batch of points."""

import numpy as np

from sweep._dynamics.partition import pick, place

SAME = 1e-7  # Relative. Rounding alone can split a double root by about this much.


class EquilibriumSet:
    """`x` is (branch, state, point), padded with NaN.

    `unsure` marks the points whose list may be incomplete. Where `continuum` is set, the disease-free states are
    not isolated, and one stands for all. Where `burns_out` is set, the equations prove that infection dies out.
    """

    def __init__(self, states: int, points: int, bounds: np.ndarray, signed: bool) -> None:
        """`bounds` has a row for each state. `signed` states pass through zero, so they are compared as a vector."""
        self.x = np.empty((0, states, points))
        self.count = np.zeros(points, np.int64)
        self.unsure, self.continuum, self.burns_out = np.zeros((3, points), bool)
        self._bounds = [(i, *ends) for i, ends in enumerate(bounds) if np.isfinite(ends).all()]
        self._signed = signed

    def add(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Give each of the points `which` one more state, unless it is NaN, known or out of bounds. Says where.

        `x` is (state, len(which)), and the result (len(which),).
        """
        new = np.isfinite(x).all(axis=0)
        reach = np.abs(x)
        reach *= SAME
        if self._signed:
            reach += 1e-6 * reach.max(axis=0, initial=0)
        for i, low, high in self._bounds:
            slack = 1e-12 * (high - low)
            new &= (low - slack <= x[i]) & (x[i] <= high + slack)
            reach[i] += slack * self._signed
        count = pick(self.count, which)
        for known in self.x[: count.max(initial=0)]:
            distance = pick(known, which) - x
            new &= ~(np.abs(distance, out=distance) <= reach).all(axis=0)
        if new.any():
            low, high = count[new].min(), count[new].max()
            if high == len(self.x):
                before, self.x = self.x, np.empty((high + 1, *self.x.shape[1:]))
                self.x[:high], self.x[high] = before, np.nan
            for branch in range(low, high + 1):
                chosen = np.flatnonzero(new & (count == branch))
                place(self.x[branch], pick(which, chosen), pick(x, chosen))
            place(self.count, which, count + new)
        return new

    def having(self, branch: int) -> np.ndarray:
        return np.flatnonzero(self.count > branch)

    def sort(self, leading: list[int]) -> None:
        """By the total of the states `leading`, and then by each state in turn."""
        for last in range(1, len(self.x)):
            for b in range(last, 0, -1):
                low, high = self.x[b - 1], self.x[b]
                gap = (high[leading] - low[leading]).sum(axis=0)
                for below, above in zip(low, high, strict=True) if (gap == 0).any() else ():
                    gap = np.where(gap == 0, above - below, gap)
                swap = np.flatnonzero(gap < 0)
                low[:, swap], high[:, swap] = high[:, swap], low[:, swap]
