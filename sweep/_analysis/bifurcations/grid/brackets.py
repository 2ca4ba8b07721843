"""Narrowing down, along each line, the places where the equilibria change.

A change is one in their number, or in how many unstable directions one of them has. Counting those, and not watching
a test function, means that a neutral saddle is never taken for a Hopf point.
"""

import warnings
from typing import NamedTuple

import numpy as np

from sweep._support.errors import Note

from .lines import Lines

PIECES = 4  # Into which each suspect stretch is cut.
NARROW, APART = 1e-11, 1e-6  # Relative: the width at which to stop, and the least distance between two bifurcations.
NEAR_ZERO = 1e-4  # Of the line's length. Closer to zero than this, widths are no longer relative.
MOST_SUSPECTS = 64  # On one line, beyond what its grid showed. More are noise.


class Brackets(NamedTuple):
    line: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def pick(self, which: np.ndarray) -> "Brackets":
        return Brackets(self.line[which], self.low[which], self.high[which])

    def scale(self, length: float) -> np.ndarray:
        return np.maximum(np.abs(self.high), np.where(self.low * self.high <= 0, NEAR_ZERO * length, 0))


def _joined(parts: list[Brackets]) -> Brackets:
    return Brackets(*map(np.concatenate, zip(*parts, strict=True)))


def _suspects(line: np.ndarray, values: np.ndarray, signature: np.ndarray, clearance: np.ndarray) -> Brackets:
    """The arrays have a row for each stretch.

    A cell is suspect if its ends differ. Two changes can cancel, and two branches can swap, but then a real part
    dips towards zero between ends that look alike.
    """
    changed = signature[:, 1:] != signature[:, :-1]
    before, middle, after = clearance[:, :-2], clearance[:, 1:-1], clearance[:, 2:]
    dipped = (middle < before) & (middle <= after) & (1.5 * middle < np.maximum(before, after))
    dipped &= ~changed[:, 1:] & ~changed[:, :-1]
    parts = []
    for (rows, cells), width in (changed.nonzero(), 1), (dipped.nonzero(), 2):
        parts.append(Brackets(line[rows], values[rows, cells], values[rows, cells + width]))
    return _joined(parts)


def _examine(lines: Lines, line: np.ndarray, values: np.ndarray) -> Brackets:
    portrait = lines.at(np.repeat(line, values.shape[1]), values.ravel())
    signature, clearance = (each.reshape(values.shape) for each in (portrait.signature(), portrait.clearance()))
    return _suspects(line, values, signature, clearance)


def narrow(lines: Lines, count: int, grid: np.ndarray) -> Brackets:
    """One narrow bracket for each bifurcation on `count` lines that share a rising `grid`."""
    length = grid[-1] - grid[0]
    suspects = _examine(lines, np.arange(count), np.broadcast_to(grid, (count, len(grid))))
    done, most = [suspects.pick(suspects.line < 0)], MOST_SUSPECTS + 4 * np.bincount(suspects.line, minlength=count)
    while suspects.line.size:
        suspects, first = _clustered(suspects, length)
        suspects = suspects.pick(first | np.append(first[1:], True))  # Only the ends of a cluster matter.
        if (noisy := np.bincount(suspects.line, minlength=count) > most).any():
            warnings.warn(
                f"Along {lines.name}, a line is left out: its equilibria change too often.", Note, stacklevel=1
            )
            suspects = suspects.pick(~noisy[suspects.line])
        fine = suspects.high - suspects.low <= NARROW * suspects.scale(length)
        done.append(suspects.pick(fine))
        line, low, high = suspects = suspects.pick(~fine)
        if line.size:
            suspects = _examine(lines, line, np.linspace(low, high, PIECES + 1, axis=1))
    (line, low, high), first = _clustered(_joined(done), length)
    return Brackets(line[first], low[first], np.maximum.reduceat(high, np.flatnonzero(first)))


def _clustered(brackets: Brackets, length: float) -> tuple[Brackets, np.ndarray]:
    """In order, and which of them begin a cluster.

    Rounding blurs one bifurcation into several changes, as when two equilibria are too close to tell apart.
    """
    line, low, high = brackets = brackets.pick(np.lexsort((brackets.low, brackets.line)))
    scale = np.maximum(np.abs(low), NEAR_ZERO * length * (np.abs(low) < 1e-12 * length))
    first = np.ones(len(line), bool)
    first[1:] = (line[1:] != line[:-1]) | (high[1:] - low[:-1] > APART * scale[1:])
    return brackets, first
