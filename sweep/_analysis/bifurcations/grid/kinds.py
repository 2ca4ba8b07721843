"""What kind of bifurcation a bracket holds, from the equilibria on its two sides."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from sweep._dynamics.vector_field import VectorField

from .brackets import Brackets
from .lines import Lines, Portrait
from .switches import ON_BOUNDARY, Switches

JUMP = 1e-3  # Relative: a larger change of a parameter across a bracket is not a continuous one.
STEP_BACK = 1e-8  # Relative: how far from a bracket its sides are looked at, clear of rounding.
TOUCHING = 4e-4  # Relative distance within which two equilibria are taken to be the ones that meet.
MEETING = 0.02  # The same for a fold, at which they part as the square root does.


class Bifurcation(NamedTuple):
    bracket: int
    kind: str
    direction: str
    value: float
    x: np.ndarray


class _Equilibrium(NamedTuple):
    x: np.ndarray
    growing: int
    real: np.ndarray  # falling
    imaginary: np.ndarray
    invaded: bool  # disease-free, and infection can grow
    switches: np.ndarray


def _sides(lines: Lines, switches: Switches, portrait: Portrait) -> list[list[_Equilibrium]]:
    analysis, found = lines.analysis, portrait.found
    infected, context = analysis.field.infected, analysis.context(portrait.points)
    sides: list[list[_Equilibrium]] = [[] for _ in found.count]
    for branch, (x, spectrum) in enumerate(zip(found.x, portrait.spectra, strict=True)):
        order = np.argsort(-spectrum.real, axis=0)
        real, imaginary = (np.take_along_axis(part, order, 0).T for part in (spectrum.real, spectrum.imaginary))
        others = np.broadcast_to(np.array([[i not in infected] for i in range(len(x))]), x.shape)
        invaded = ~x[infected].any(axis=0) & (analysis.stability(x, context, others).real.max(axis=0) > 0)
        growing, switched = portrait.growing(branch).tolist(), switches.of_states(x, context).T
        for i in found.having(branch).tolist():
            sides[i].append(_Equilibrium(x[:, i], growing[i], real[i], imaginary[i], invaded[i], switched[i]))
    return sides


def _distance(a: _Equilibrium, b: _Equilibrium) -> float:
    return float((np.abs(a.x - b.x) / (np.abs(a.x) + np.abs(b.x) + 1e-300)).max())


def _paired(options: list[tuple[_Equilibrium, _Equilibrium]]) -> list[tuple[_Equilibrium, _Equilibrium]]:
    """The nearest pairs that share no member."""
    pairs: list[tuple[_Equilibrium, _Equilibrium]] = []
    for pair in sorted(options, key=lambda pair: _distance(*pair)) if len(options) > 1 else options:
        if not any(one is other for one in pair for taken in pairs for other in taken):
            pairs.append(pair)
    return pairs


def _endemic(side: list[_Equilibrium], infected: list[int]) -> int:
    return sum(bool(each.x[infected].any()) for each in side)


def _classify(
    index: int, left: list[_Equilibrium], right: list[_Equilibrium], low: float, high: float, field: VectorField
) -> Iterator[Bifurcation]:
    middle, infected = (low + high) / 2, field.infected
    pairs = _paired([(a, b) for a, b in product(left, right) if ((a.x == 0) == (b.x == 0)).all()])
    branchings: list[np.ndarray] = []
    size = max((np.abs(each.x).max() for each in (*left, *right)), default=0)
    for a, b in sorted(pairs, key=lambda pair: np.count_nonzero(pair[0].x)):
        if a.growing == b.growing or (a.switches != b.switches).any():
            continue
        if np.isposinf(a.real).sum() != np.isposinf(b.real).sum() and (a.switches == ON_BOUNDARY).any():
            continue  # A boundary turns from attracting to repelling.
        # The eigenvalue that crosses, in order of real part, and where it is zero.
        k = min(a.growing, b.growing)
        change = a.real[k] - b.real[k]
        if not np.isfinite(change) or (a.x * b.x < -1).any():  # The second is a branch that passes through infinity.
            continue
        # Beside the zero eigenvalue of a continuum, the middle of the bracket is the better guess.
        share = a.real[k] / change if a.real[k] and b.real[k] else 0.5
        value, x = low + share * (high - low), a.x + share * (b.x - a.x)
        if min(a.imaginary[k], b.imaginary[k]) > abs(change):
            yield Bifurcation(index, "hopf", "", value, x)
        elif a.invaded != b.invaded:
            extra = _endemic(left, infected) - _endemic(right, infected)
            direction = "" if not extra else "forward" if (extra > 0) == a.invaded else "backward"
            branchings.append(x)
            yield Bifurcation(index, "transcritical", direction, value, x)
        elif field.model.indices and a.invaded and len(left) == len(right) == len(pairs):
            continue  # A further mode of infection in a model with groups. Its branch has negative states.
        elif not any(np.abs(x - other).max() <= TOUCHING * size for other in branchings):
            branchings.append(x)
            yield Bifurcation(index, "branch_point", "", value, x)
    if branchings:
        return
    for side in left, right:
        alone = [each for each in side if not any(each is other for pair in pairs for other in pair)]
        for a, b in _paired([(a, b) for a, b in combinations(alone, 2) if abs(a.growing - b.growing) == 1]):
            # At a switch an equilibrium can appear alone, and so can two that have nothing to do with each other.
            if a.switches.size and (np.abs(a.x - b.x) > MEETING * (np.abs(a.x) + np.abs(b.x) + MEETING * size)).any():
                continue
            yield Bifurcation(index, "fold", "", middle, (a.x + b.x) / 2)
    if len(left) == len(right) == len(pairs):  # Two branches that cross and exchange their stability.
        for (a, c), (b, d) in combinations(pairs, 2):
            if abs(a.growing - b.growing) == 1 and _distance(a, b) < TOUCHING and (a.switches == b.switches).all():
                yield Bifurcation(index, "branch_point", "", middle, (a.x + b.x + c.x + d.x) / 4)


def classify(lines: Lines, switches: Switches, brackets: Brackets, length: float) -> list[Bifurcation]:
    margin = STEP_BACK * brackets.scale(length) + 2 * (brackets.high - brackets.low)
    low, high = brackets.low - margin, brackets.high + margin
    left, right = (lines.at(brackets.line, values) for values in (low, high))
    before, after = (_sides(lines, switches, each) for each in (left, right))
    sides = zip(before, after, low.tolist(), high.tolist(), strict=True)
    analysis = lines.analysis
    below, above = (analysis.context(each.points) for each in (left, right))
    smooth = (switches.of_parameters(left.swept, below) == switches.of_parameters(right.swept, above)).all(axis=0)
    if analysis.spec.model.events:  # What an event sets can jump in many ways, and a failed run leaves NaN.
        smooth &= (np.abs(above - below) <= JUMP * (np.abs(above) + np.abs(below)) + 2 * (high - low)).all(axis=0)
    if analysis.field.jumps:
        smooth &= ~(left.found.unsure | right.found.unsure)
    return [found for i, side in enumerate(sides) if smooth[i] for found in _classify(i, *side, analysis.field)]
