"""Following a state through a trough of any depth, because its depth decides when the state comes back.

A point passes through up to three levels, and one that has no trough never leaves the first.

1. An error is small beside the state's floor or the total of its group.
2. Once that is too loose for a state that can recover, every error is small beside the state itself.
3. Before such a state leaves the range of floats, the point goes on in compressed coordinates. With s = `SHALLOWEST`,
   the coordinate z is the state x itself above s, and s/(1 + log(s/x)) below. So it has the sign of x, is zero only
   if x is, and peaks when x does, and the integrator needs to know nearly nothing of the change.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep_kernels.expressions.graph import ONE, TIME, Node, apply, fold, rebuild, symbol
from sweep_kernels.expressions.log_terms import PLAIN, LogTerms
from sweep_kernels.simd.bytecode import Program

from .events import Event

SHALLOWEST = 2.0**-200  # A product of five such numbers is still a float.
NEAREST_ZERO = SHALLOWEST * 2.0**-70  # Added to z where it divides.
SUNK = 1e-300  # A smaller state is known only by its coordinate.
LIFTED = 1e-250  # What such a state is handed on as, with its depth below that.
FEEDING_TIME = 2.0**-40  # Of |t| and the run's length: short, but a few hundred times what the clock can resolve.
FED = 3.0  # The e-folds by which a state must rise in that time, to count as being fed out of its trough.
_FEEDING = symbol("#feeding time")


class Troughs(NamedTuple):
    """In terms of symbols, so that it serves every system that has some of them as states."""

    depths: Mapping[Node, float]  # the states that can recover, each with the size below which it is compressed
    held: Collection[Node]  # those and the states that may feed them, which are all followed alike
    sets: Sequence[Collection[Node]]  # the states that tend to be small together


NO_TROUGHS = Troughs({}, (), ())


@np.errstate(all="ignore")
def compress(x: np.ndarray, sunk: np.ndarray | float = 0.0) -> np.ndarray:
    """The coordinates of the states x exp(sunk)."""
    x = np.asarray(x, float)
    depth = np.log(SHALLOWEST / np.abs(x)) - sunk
    return np.where(depth > 0, np.copysign(SHALLOWEST / (1 + depth), x), x * np.exp(sunk))


@np.errstate(all="ignore")
def _depth(z: np.ndarray) -> np.ndarray:
    return SHALLOWEST / np.abs(z) - 1


@np.errstate(all="ignore")
def expand(z: np.ndarray) -> np.ndarray:
    z = np.asarray(z, float)
    return np.where(np.abs(z) < SHALLOWEST, np.copysign(SHALLOWEST * np.exp(-_depth(z)), z), z)


def is_sunk(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return (np.abs(x) < SUNK) & (z != 0)


def lifted(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states x, whose coordinates were z, as y exp(sunk) with a y that is a float."""
    sunk = is_sunk(x, z)
    return np.where(sunk, np.copysign(LIFTED, z), x), np.where(sunk, np.log(SHALLOWEST / LIFTED) - _depth(z), 0)


def _magnitude(x: Node) -> Node:
    """`abs`, in a form that the step control does not take for a kink."""
    return apply("clip", x) + apply("clip", -x)


class Compression:
    """Graphs in which the symbols of the states numbered in `held` stand for their coordinates."""

    def __init__(
        self, states: Sequence[Node], held: Sequence[int], parameters: Sequence[Node], rates: Sequence[Node]
    ) -> None:
        self._states, self._parameters, self._rates = states, parameters, rates
        # A state is z q exp(1 - q), where q is 1 above `SHALLOWEST`.
        self._q = {states[i]: 1 + apply("clip", SHALLOWEST / (_magnitude(states[i]) + NEAREST_ZERO) - 1) for i in held}
        self._terms = LogTerms({x: (x * q, 1 - q) for x, q in self._q.items()})

    @cached_property
    def rates(self) -> list[Node]:
        own = [self._terms.own.get(x, PLAIN) for x in self._states]
        stretches = [self._q.get(x, ONE) * self._q.get(x, ONE) for x in self._states]
        return [rate / q for rate, q in zip(self._terms.over(self._rates, own, {}), stretches, strict=True)]

    def values(self, roots: Sequence[Node]) -> list[Node]:
        """Of expressions in the states. One that is below the range of floats is 0."""

        def unclamped(node: Node, args: list[Node]) -> Node:
            return apply("exp", apply("min", args[0], 700)) if node.op == "exp_clamped" else rebuild(node, args)

        return fold(self._terms.over(roots, [PLAIN] * len(roots), {}), unclamped)

    def _new(self, x: Node, value: Node) -> Node:
        """The coordinate of the state or the parameter x, once it has this value."""
        if x not in self._q:
            return self.values([value])[0]
        exponent, size = self._terms.logarithm(value, ONE, {})
        depth = -apply("log", apply("abs", size) * (1 / SHALLOWEST)) - exponent
        small = apply("where", apply("lt", size, 0), -SHALLOWEST, SHALLOWEST) / (1 + depth)
        return apply("where", apply("lt", 0, depth), small, size * apply("exp", exponent))

    def event(self, event: Event) -> Event:
        when = event.when and self._terms.over([event.when], [PLAIN], {})[0]
        return replace(event, changes={x: self._new(x, value) for x, value in event.changes.items()}, when=when)

    @cached_property
    def _euler_step(self) -> Program:
        new = [self._new(x, x + _FEEDING * rate) for x, rate in zip(self._states, self._rates, strict=True)]
        return Program([*self._states, _FEEDING, TIME, *self._parameters], new)

    def fed(self, z: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates (state, point) once a sudden inflow has reached all the states that it feeds, and the points
        that had one. `given` has the length of a step of Euler's method, the time, and the parameters."""
        held = [x in self._q for x in self._states]
        fed, going = np.zeros(z.shape[1], bool), np.ones(z.shape[1], bool)
        for turn in range(len(z) + 1):  # The first may only carry the point over a switch.
            before, z = z, np.where(going, self._euler_step(z, given), z)
            with np.errstate(invalid="ignore"):
                going = (np.maximum(_depth(before[held]), 0) - np.maximum(_depth(z[held]), 0) > FED).any(axis=0)
            fed, going = fed | going, going | (turn == 0)
            if not going.any():
                break
        return z, fed & np.isfinite(z).all(axis=0)
