"""Curves of fold, Hopf, transcritical and branch points, and the points of codimension two on them.

Kuznetsov, Elements of Applied Bifurcation Theory, 8 and 10.3. The onset of backward bifurcation is where the
coefficient a of Castillo-Chavez and Song (Mathematical Biosciences and Engineering 1, 2004) is zero.
"""

import contextlib
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.sparse.csgraph import connected_components

from .arclength import NoConvergence, Step, steps
from .equilibrium import Equilibrium, Face
from .line import is_same
from .locus import Locus, Test, determinant_near, nearest_pair, pairs_of
from .normal_forms import Derivatives, direction_of
from .solutions import Curve, End, Special, lies_on
from .tracing import Half, Vertex, between, both_ways, ending_at, has_closed, onto_curve, when_lost
from .window import Window

LONGEST, STRIDE = 0.1, 0.025
VANISHED = 1e-4  # Of the most that a population has been on the curve.
POLE = 1e-3  # A test that is not this much smaller at its root than beside it has changed sign through infinity.
ASIDE = 0.02, 0.005, 0.001  # Of the plane: how far from a point of codimension two its cycles are looked for.
CONTINUUM = 1e-12  # Of the largest: a second eigenvalue this small means a line of states, as in closed SIR.
ORDER = "transcritical", "branch_point", "fold", "hopf"  # A curve may end at a point that an earlier kind has located.

Point = Locus[Equilibrium]


class _Kind:
    """The equation of one curve, on the block of the Jacobian that turns singular, and the tests along it."""

    def __init__(self, kind: str, start: Equilibrium) -> None:
        self.kind, face = kind, start.face
        self._derivatives, self._present, self.block = face.derivatives, list(face.present), list(face.present)
        if kind in ("transcritical", "branch_point"):
            count, parts = connected_components(
                start.matrix[np.ix_(face.absent, face.absent)] != 0, connection="strong"
            )
            blocks = [np.array(face.absent)[parts == part].tolist() for part in range(count)]
            if kind == "transcritical":
                field = face.derivatives.field
                blocks = [block for block in blocks if field.free[block[0]] in field.infected] or blocks
            self.block = min(blocks, key=lambda block: np.abs(start.eigenvalues(block)).min())
        field = face.derivatives.field
        self._rivals = [i for i in face.absent if i not in self.block and field.free[i] in field.infected]
        self._right = self._left = np.ones(len(self.block))

    def test_near(self, centre: Equilibrium) -> Test[Equilibrium]:
        values = centre.eigenvalues(self.block)
        if self.kind != "hopf":
            determinant = determinant_near(values)
            self._left, self._right = self._null_vectors(centre)
            return lambda point: determinant(point.eigenvalues(self.block))
        totals, products = pairs_of(values)
        if not (products > 0).any():
            raise NoConvergence
        best = np.where(products > 0, np.abs(totals) / np.sqrt(np.abs(products)), np.inf).argmin()
        self._pair = pair = totals[best], products[best]
        return lambda point: nearest_pair(point.eigenvalues(self.block), *pair)[0]

    def _null_vectors(self, point: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
        """Of the scaled block, turned the same way as at the start of the step."""
        left, _, right = np.linalg.svd(point.scaled[np.ix_(self.block, self.block)])
        return left[:, -1] * np.copysign(1, left[:, -1] @ self._left), right[-1] * np.copysign(
            1, right[-1] @ self._right
        )

    def _quadratic(self, point: Equilibrium) -> np.ndarray:
        (left, right), sizes, matrix = np.zeros((2, len(point.sizes))), point.sizes, point.scaled
        left[self.block], right[self.block] = self._null_vectors(point)
        if self.kind == "transcritical":
            others = [i for i in range(len(sizes)) if i not in self.block]
            right[others] = np.linalg.lstsq(matrix[np.ix_(others, others)], -matrix[others] @ right)[0]
            left, right = left * np.sign(left.sum()), right * np.sign(right[self.block].sum())
        given = point.x[:, None], point.context[:, None], (left / sizes)[None], (right * sizes)[None]
        return self._derivatives.quadratic(*given)[:, 0]

    def tests(self, point: Equilibrium) -> dict[str, np.ndarray]:
        """For each kind of point, a number that changes sign there, and the size below which it has no sign."""
        if self.kind == "fold":
            left, right = self._null_vectors(point)
            return {"cusp": self._quadratic(point), "bogdanov_takens": np.array([left @ right, 1e-12])}
        if self.kind == "hopf":
            square = nearest_pair(point.eigenvalues(self.block), *self._pair)[1]
            tests = {"bogdanov_takens": np.array([square, 0])}
            if square > 1e-6 * self._pair[1]:
                tests["bautin"] = self._derivatives.lyapunov(point.x[:, None], point.context[:, None])[:, 0]
            return tests
        tests = {"backward_onset": self._quadratic(point)} if self.kind == "transcritical" else {}
        # The first infection that can invade the disease-free state gives the transcritical point.
        if self._rivals and not point.x[self._derivatives.field.infected].any():
            tests["invaded"] = np.array([point.eigenvalues(self._rivals).real.max(), 0])
        return tests

    def direction(self, tests: dict[str, np.ndarray]) -> str:
        test = tests.get("bautin", tests.get("backward_onset"))
        return "" if test is None else str(direction_of(self.kind, *test))


class EquilibriumCurves:
    """`loose` are the given points through which no curve could be continued, as at a kink or on a continuum.

    `beside` pairs the place of a point of codimension two with Hopf points near it, the furthest first.
    """

    def __init__(self, derivatives: Derivatives, window: Window, typical: np.ndarray, given: Sequence[Special]) -> None:
        self._derivatives, self._window, self._typical = derivatives, window, typical
        self.curves: list[Curve] = []
        self.points: list[Special] = []
        self.loose: list[Special] = []
        self.beside: list[tuple[np.ndarray, Special]] = []
        self.doubts: list[tuple[str, np.ndarray]] = []
        for kind in ORDER:
            paths, failed = list[np.ndarray](), list[Special]()
            for seed in sorted((each for each in given if each.kind == kind), key=_from_middle):
                try:
                    paths += [] if self._is_on(seed, paths) else [self._trace(seed)]
                except (NoConvergence, np.linalg.LinAlgError):
                    failed.append(seed)
            self.loose += [seed for seed in failed if not self._is_on(seed, paths)]

    def _is_on(self, point: Special, paths: list[np.ndarray]) -> bool:
        return any(lies_on(self._outline(point.place, point.x), path, 0.2, 1e-3) for path in paths)

    def _outline(self, place: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.append(place, 0.02 * np.arcsinh(x / self._typical))

    def _trace(self, seed: Special) -> np.ndarray:
        field = self._derivatives.field
        zero = (
            seed.x[field.free] == 0
            if field.model.populations or seed.kind == "branch_point"
            else [False] * len(field.free)
        )
        present, absent = np.flatnonzero(np.logical_not(zero)).tolist(), np.flatnonzero(zero).tolist()
        if not (absent if seed.kind in ("transcritical", "branch_point") else present):
            raise NoConvergence
        context = self._window.analysis.context(self._window.points(seed.place[:, None]))
        around = seed.x[:, None] * (1 + 1e-5 * np.hstack([np.eye(field.n), -np.eye(field.n)]))
        if np.ptp(self._derivatives.sides(around, np.repeat(context, 2 * field.n, axis=1)), axis=1).any():
            raise NoConvergence  # It lies on a kink.
        face = Face(self._derivatives, self._window, present, absent, self._typical[field.free])
        kind = _Kind(seed.kind, first := face.at(seed.x, seed.place))
        rest = first.eigenvalues([i for i in range(len(field.free)) if i not in kind.block])
        if seed.kind == "transcritical" and (np.abs(rest) <= CONTINUUM * np.abs(rest).max(initial=0)).any():
            raise NoConvergence
        start, tangent = onto_curve(Locus(first, kind.test_near))
        curve, outlines = both_ways(seed.kind, lambda way: self._follow(kind, start, way * tangent))
        if len(curve.places) < 2:
            raise NoConvergence
        self.curves.append(curve)
        return outlines

    def _vertex(self, point: Equilibrium, direction: str) -> Vertex:
        return Vertex(point.place.copy(), point.x, np.nan, direction, self._outline(point.place, point.x))

    def _follow(self, kind: _Kind, start: Point, tangent: np.ndarray) -> Half:
        kind.test_near(start.base)
        vertices, most, end = [self._vertex(start.base, kind.direction(kind.tests(start.base)))], start.base.x, None
        populations = self._derivatives.field.model.populations
        sides, switched = start.base.sides, [False]

        def accept(step: Step[Point]) -> bool:
            switched[0] = bool((step.after.base.sides != sides).any())
            return not switched[0] and _is_feasible(step.after.base)

        for step in steps(start, tangent, LONGEST / 8, LONGEST, STRIDE, accept):
            if step.after is step.before:
                return vertices, End.EDGE
            before, after = (kind.tests(each.base) for each in (step.before, step.after))
            last, done = self._vertex(step.after.base, kind.direction(after)), False
            for share, name, point in sorted(self._roots(kind, step, before, after), key=lambda each: each[0]):
                special = Special(name, point.place.copy(), point.x)
                if name != "invaded" and not any(is_same(special, other) for other in self.points):
                    self.points.append(special)
                if kind.kind == "hopf":
                    self.beside += [(special.place, each) for each in _hopf_points(step, share, name == "bautin")]
                vertex = self._vertex(point, "")
                if name == "invaded" or (name == "bogdanov_takens" and kind.kind == "hopf"):
                    return vertices + between(step, vertices[-1], vertex, share), End(name)
                vertices, done = vertices + between(step, vertices[-1], vertex, share), True
            if after.get("bogdanov_takens", [1])[0] < 0 and kind.kind == "hopf":
                return vertices, End.LOST
            vertices += [last] if done else between(step, vertices[-1], last)
            if step.at_edge or has_closed(vertices):
                return (vertices, End.EDGE) if step.at_edge else ([*vertices[:-1], vertices[0]], End.CLOSED)
            most = np.maximum(most, last.x)
            if populations and (last.x < VANISHED * most).any() and np.abs(step.tangents[1][-2:]).max() < 1e-2:
                end = End.BOUNDARY
                break
        pivots = self._derivatives.field.pivots
        if populations and (vertices[-1].x < VANISHED * most)[pivots].any():
            end = End.BOUNDARY
        half = vertices, end or (End.SWITCH if switched[0] else when_lost(vertices))
        return ending_at(half, self.points, "backward_onset", 5e-3) if kind.kind == "fold" else half

    def _roots(
        self, kind: _Kind, step: Step[Point], before: dict[str, np.ndarray], after: dict[str, np.ndarray]
    ) -> Iterator[tuple[float, str, Equilibrium]]:
        for name in sorted(before.keys() & after.keys()):
            (first, noise), (last, more_noise) = before[name], after[name]
            if (first > 0) == (last > 0) or not (abs(first) > noise or abs(last) > more_noise):
                continue

            def test(point: Point, name: str = name) -> float:
                return float(kind.tests(point.base).get(name, [np.nan])[0])

            try:
                share, point = step.root(test)
            except (NoConvergence, np.linalg.LinAlgError):
                if not _has_pole(test, step):
                    self.doubts.append(("A point of codimension two did not converge", step.guess(0.5)[-2:]))
                continue
            if abs(test(point)) <= POLE * max(abs(first), abs(last)):
                yield share, name, point.base


def _hopf_points(step: Step[Point], share: float, beyond: bool) -> Iterator[Special]:
    """Before this share of a step, and perhaps beyond it too."""
    length = np.linalg.norm(step.after.z - step.before.z)
    for aside, side in product(ASIDE, (-1, 1)[: 1 + beyond]):
        with contextlib.suppress(NoConvergence):
            point = step.solution(share + side * min(aside / length, 1)).base
            if (np.abs(point.place - 0.5) < 0.5).all():
                yield Special("hopf", point.place.copy(), point.x)


def _has_pole(test: Test[Point], step: Step[Point]) -> bool:
    """Whether the test grows, and does not shrink, as its change of sign is closed in on."""
    ends = [(0.0, test(step.before)), (1.0, test(step.after))]
    at_first = max(abs(value) for _, value in ends)
    try:
        for _ in range(8):
            share = (ends[0][0] + ends[1][0]) / 2
            value = test(step.solution(share))
            ends[(value > 0) != (ends[0][1] > 0)] = share, value
    except (NoConvergence, np.linalg.LinAlgError):
        return False
    return min(abs(value) for _, value in ends) > at_first


def _is_feasible(point: Equilibrium) -> bool:
    """Only a state that follows from a total can be negative."""
    return not point.face.logged or bool((point.x >= -1e-12 * point.x.max()).all())


def _from_middle(point: Special) -> float:
    return float(np.abs(point.place - 0.5).max())
