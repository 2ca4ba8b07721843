"""Coordinates in which no trough is too deep, and which are the states themselves outside one.

With s = `SHALLOWEST`, the coordinate of a state x is x above s, and s/(1 + log(s/x)) below. So it has the sign of x, is
zero only if x is, and peaks when x does, and the integrator needs to know nearly nothing of the change. A share with
the limit c has the coordinate of its odds, w = x/(1 - x/c), and beyond 1/s the coordinate (1 + log(s w))/s.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sweep_kernels.expressions.graph import ONE, TIME, Node, apply, fold, rebuild, substitute, symbol
from sweep_kernels.expressions.log_terms import PLAIN, LogTerms
from sweep_kernels.simd.bytecode import Program

from .events import Event
from .troughs import Share

SHALLOWEST = 2.0**-200  # A product of five such numbers is still a float.
BOTTOM = 2.0**70  # The e-folds that stand for zero, and for a share's limit.
LIFTED = 1e-250  # What a smaller state is handed on as, along with its depth below that.
FEEDING_TIME = 2.0**-40  # Of |t| and the run's length: short, but a few hundred times what the clock can resolve.
FED = 3.0  # The e-folds by which a state must rise in that time, to count as being fed out of its trough.
_FEEDING = symbol("#feeding time")


def _magnitude(x: Node) -> Node:
    """`abs`, in a form that the step control does not take for a kink."""
    return apply("clip", x) + apply("clip", -x)


def _at_least_one(x: Node) -> Node:
    return 1 + apply("clip", x - 1)


@np.errstate(all="ignore")
def _depth(z: np.ndarray) -> np.ndarray:
    """The e-folds by which a state is below `SHALLOWEST`."""
    return np.maximum(SHALLOWEST / np.abs(z) - 1, 0)


class Compression:
    """In its graphs, the symbols of the states that are numbered in `held` stand for their coordinates.

    Its arrays have the states along their last axis: those numbered in `which`, or else those that are held.
    """

    def __init__(
        self,
        states: Sequence[Node],
        held: Sequence[int],
        shares: Mapping[Node, Share],
        parameters: Sequence[Node],
        rates: Sequence[Node],
    ) -> None:
        self._states, self._held, self._parameters = states, list(held), parameters
        self._shares = {x: shares[x] for x in states if x in shares}
        self._limits = np.array([shares[x].limit if x in shares else np.inf for x in states])
        # A state is z q exp(1 - q). Large odds count as 1/s, at which their rate per head is that of the coordinate.
        self._q = {states[i]: _at_least_one(SHALLOWEST / (_magnitude(states[i]) + SHALLOWEST / BOTTOM)) for i in held}
        caps = {x: _at_least_one(_magnitude(x) * SHALLOWEST) for x in self._shares}
        self._terms = LogTerms({x: (x * q / caps.get(x, ONE), 1 - q) for x, q in self._q.items()})
        stretch, self._by_odds = {x: 1 + x * (1 / each.limit) for x, each in self._shares.items()}, dict[Node, Node]()
        for x, (complement, slope, limit) in self._shares.items():
            self._by_odds |= {x: x / stretch[x], complement: -slope * limit / stretch[x]}
        rates = substitute(rates, self._by_odds)
        self._rates = [rate * stretch.get(x, ONE) * stretch.get(x, ONE) for x, rate in zip(states, rates, strict=True)]

    @np.errstate(all="ignore")
    def compress(self, x: np.ndarray, sunk: np.ndarray | float = 0.0) -> np.ndarray:
        """The coordinates of the states x exp(sunk)."""
        limits = self._limits[self._held]
        w = np.where(limits < np.inf, x / (1 - x / limits), x)
        logarithm = np.log(np.abs(w)) + sunk
        depth, height = np.log(SHALLOWEST) - logarithm, np.minimum(np.log(SHALLOWEST) + logarithm, BOTTOM)
        z = np.where(depth > 0, np.copysign(SHALLOWEST / (1 + depth), w), w * np.exp(sunk))
        return np.where((height > 0) & (limits < np.inf), np.copysign((1 + height) / SHALLOWEST, w), z)

    @np.errstate(all="ignore")
    def expand(self, z: np.ndarray, which: Sequence[int] | None = None) -> np.ndarray:
        z, limits = z.astype(float), self._limits[self._held if which is None else list(which)]
        w = np.where(np.abs(z) < SHALLOWEST, np.copysign(SHALLOWEST * np.exp(-_depth(z)), z), z)
        return np.where(limits < np.inf, np.where(np.abs(w) * SHALLOWEST > 1, limits, w / (1 + w / limits)), w)

    def lifted(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states as y exp(sunk), where y is 0 only for a state that is."""
        x = self.expand(z)
        deep = (np.abs(x) < LIFTED) & (z != 0)
        return np.where(deep, np.copysign(LIFTED, z), x), np.where(deep, np.log(SHALLOWEST / LIFTED) - _depth(z), 0)

    @cached_property
    def rates(self) -> list[Node]:
        own = [self._terms.own.get(x, PLAIN) for x in self._states]
        squares = [self._q.get(x, ONE) * self._q.get(x, ONE) for x in self._states]
        return [rate / square for rate, square in zip(self._terms.over(self._rates, own, {}), squares, strict=True)]

    def values(self, roots: Sequence[Node]) -> list[Node]:
        """Of expressions in the states. One that is below the range of floats is 0."""
        return self._unclamped(substitute(roots, self._by_odds))

    def _unclamped(self, roots: Sequence[Node]) -> list[Node]:
        def visit(node: Node, args: list[Node]) -> Node:
            return apply("exp", apply("min", args[0], 700)) if node.op == "exp_clamped" else rebuild(node, args)

        return fold(self._terms.over(roots, [PLAIN] * len(roots), {}), visit)

    def _new(self, x: Node, value: Node) -> Node:
        """The coordinate of a parameter, or of a state that is no share, once it has this value."""
        if x not in self._q:
            return self._unclamped([value])[0]
        exponent, size = self._terms.logarithm(value, ONE, {})
        depth = -apply("log", apply("abs", size) * (1 / SHALLOWEST)) - exponent
        small = apply("where", apply("lt", size, 0), -SHALLOWEST, SHALLOWEST) / (1 + depth)
        return apply("where", apply("lt", 0, depth), small, size * apply("exp", exponent))

    def event(self, event: Event) -> Event:
        when = event.when and self._terms.over(substitute([event.when], self._by_odds), [PLAIN], {})[0]
        values = substitute(list(event.changes.values()), self._by_odds)
        return replace(
            event, changes={x: self._new(x, y) for x, y in zip(event.changes, values, strict=True)}, when=when
        )

    @cached_property
    def _euler_step(self) -> Program:
        pairs = zip(self._states, self._rates, strict=True)
        new = [x if x in self._shares else self._new(x, x + _FEEDING * rate) for x, rate in pairs]
        return Program([*self._states, _FEEDING, TIME, *self._parameters], new)

    def fed(self, z: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates (state, point) once a sudden inflow has reached all that it feeds, and the points with one.

        `given` has the length of a step of Euler's method, the time, and the parameters.
        """
        fed, going = np.zeros(z.shape[1], bool), np.ones(z.shape[1], bool)
        for turn in range(len(z) + 1):  # The first may only carry the point over a switch.
            before, z = z, np.where(going, self._euler_step(z, given), z)
            emptied = np.sign(before) * np.sign(z) < 0  # The next turn shows whether the rates take it further.
            z[emptied] = 0
            going = (emptied | (_depth(before) > _depth(z) + FED))[self._held].any(axis=0)
            fed, going = fed | going, going | (turn == 0)
            if not going.any():
                break
        return z, fed & np.isfinite(z).all(axis=0)
