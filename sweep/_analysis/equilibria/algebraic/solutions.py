"""Equilibria of algebraic equations, from the roots of polynomials. None can be missed."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from sweep._analysis.equilibria.equilibrium_set import EquilibriumSet
from sweep._analysis.equilibria.faces import Face
from sweep._analysis.equilibria.network import Support
from sweep._dynamics.partition import partition, pick
from sweep._dynamics.vector_field import VectorField, has_jumps
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import Node, dependents, ordered, substitute, symbol
from sweep_kernels.expressions.signs import Signs, at_zero
from sweep_kernels.linalg.roots import EPSILON, positive_roots
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .budget import Budget, Effort, Intractable
from .cache import decompose
from .elimination import Chain
from .polynomials import Polynomial, Ring, coefficients, pieces, with_square_roots

MOST_STATES, MOST_CANDIDATES = 40, 64
ROUNDING = 32 * EPSILON
POLISHING_STEPS = 12


class Solutions:
    """The solutions of one chain, by back-substitution. Unless the rates are `smooth`, it may be of a wrong side."""

    def __init__(self, field: VectorField, ring: Ring, chain: Chain, support: Support, smooth: bool) -> None:
        self._signed, self._smooth = not field.model.populations, smooth
        states = sorted(support)
        self.face = Face(field, support - {states[v] for v in chain.zeros if v < len(states)})
        values: dict[Node, Node] = {}
        roots: list[Node] = []
        self._polynomials: list[Program] = []
        for link in reversed(chain.links):
            parts = substitute(ring.graphs(link.coefficients), values)
            if len(parts) > 2:
                self._polynomials.append(Program([*roots, *field.context_symbols], [*parts, *magnitudes(parts)]))
                roots.append(symbol(f"#root{len(roots)}"))
            values[ring.nodes[link.variable]] = roots[-1] if len(parts) > 2 else -parts[0] / parts[1]
        if np.prod([len(link.coefficients) - 1.0 for link in chain.links]) > MOST_CANDIDATES:
            raise Intractable
        # Square roots are among the unknowns, and like populations cannot be negative.
        outputs = [values[x] for x in (*self.face.states, *ring.nodes[len(states) : ring.unknowns])]
        self._bounded = slice(len(self.face.states) if self._signed else 0, None)
        self._values = Program([*roots, *field.context_symbols], [*outputs, *magnitudes(outputs)])

    def _branches(
        self, depth: int, which: np.ndarray, roots: np.ndarray, context: np.ndarray, equilibria: EquilibriumSet
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        if depth == len(self._polynomials):
            yield which, roots, context
            return
        parts, sizes = np.split(self._polynomials[depth](roots, context), 2)
        equilibria.unsure[which] |= ~np.isfinite(sizes).all(axis=0) | ~parts.any(axis=0)
        options = [np.where(parts[0] == 0, 0.0, np.nan)]
        for sign in (1, -1) if self._signed else (1,):
            values, clearance = positive_roots(parts * sign ** np.arange(len(parts))[:, None], sizes)
            equilibria.unsure[which] |= clearance < ROUNDING
            options += list(sign * values)
        for values in options:
            if (real := np.flatnonzero(~np.isnan(values))).size:
                more = table(pick(roots, real), values[real])
                yield from self._branches(depth + 1, which[real], more, pick(context, real), equilibria)

    def add_to(self, equilibria: EquilibriumSet, points: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Returns the points at which a solution of the chain fails the equations, or cannot be computed."""
        failed = [points[:0]]
        for which, roots, context in self._branches(0, points, given[:0], given, equilibria):
            values, sizes = np.split(self._values(roots, context), 2)
            # Clearing fractions can overflow where the equations do not, as with a divisor 1 + exp(t) at a late time.
            finite = np.isfinite(sizes).all(axis=0)
            failed.append(which[~finite])
            equilibria.unsure[which[~finite]] |= not self._smooth
            kept = np.flatnonzero(finite & (values >= -1e-10 * sizes)[self._bounded].all(axis=0))
            x = pick(values[: len(self.face.states)], kept)
            if x.size:
                x = self.face.newton(x, pick(context, kept), POLISHING_STEPS)
                failed.append(which[kept[np.isnan(x[0])]])
                if not self._signed:
                    x[0, (x < 0).any(axis=0)] = np.nan
            if kept.size and self.face.zeros and not self._smooth:
                real = np.flatnonzero(~self.face.is_left(x, pick(context, kept)))
                kept, x = kept[real], pick(x, real)
            equilibria.add(which[kept], self.face.embed(x + 0.0))
        return np.concatenate(failed)


class Algebraic:
    """The equilibria with this support, or raises `Intractable`.

    `constants` are the atoms whose values are known, and `signs` has the sign of each of the others.
    """

    def __init__(
        self,
        field: VectorField,
        support: Support,
        constants: Mapping[Node, float],
        signs: Mapping[Node, int],
        redundant: Callable[[Support], bool],
        effort: Effort,
        identities: Sequence[tuple[int, Polynomial]] = (),
    ) -> None:
        if len(support) > MOST_STATES:
            raise Intractable
        self._arguments, self._identities = (field, support, constants, signs, redundant, effort), identities
        members, budget = sorted(support), Budget(effort.operations)
        states = [field.states[i] for i in members]
        # Without populations, one reduction serves every sign of the parameters.
        fixed = {atom: int(np.sign(value)) for atom, value in constants.items() if np.isfinite(value)}
        decided = Signs({**fixed, **signs}) if field.model.populations else None
        equations = at_zero(field.residuals, [x for x in field.states if x not in states], decided)
        equations = with_square_roots(equations, states, constants)
        cases = list(pieces(equations, states))
        self.smooth = len(cases) == 1
        self.jumps = has_jumps(equations, states)
        varying = dependents([node for case in cases for node in case], states)
        square_roots = [n for n in ordered(node for case in cases for node in case) if n.op == "sqrt" and n in varying]

        ring = Ring([*states, *square_roots], [sign * atom for atom, sign in signs.items()], budget)
        known = dict(zip([*states, *square_roots, *signs], ring.generators, strict=False))
        known |= {atom: sign * known[atom] for atom, sign in signs.items()}
        known |= {atom: ring.number(value) for atom, value in constants.items()}
        for variable, value in identities:
            replaced = [*ring.generators[:variable], value, *ring.generators[variable + 1 :]]
            known = {node: polynomial.compose(*replaced) for node, polynomial in known.items()}

        def is_redundant(zeros: frozenset[int]) -> bool:
            return redundant(support - {members[v] for v in zeros if v < len(members)})

        systems = []
        for case in cases:
            fractions = ring.fractions([*case, *(w * w - w.args[0] for w in square_roots)], known)
            systems.append(([top for top, _ in fractions], [bottom for _, bottom in fractions]))
        chains, self._assumptions = decompose(ring, systems, field.model.populations, is_redundant, effort.degree)
        self.solutions = [
            Solutions(field, ring, chain, support, self.smooth) for chain in chains if len(chain.links) == ring.unknowns
        ]
        self.continuum = len(self.solutions) < len(chains)
        assumed = [ring.graphs([polynomial])[0] for polynomial in self._assumptions]
        self._assumed = Program(field.context_symbols, [*assumed, *magnitudes(assumed)])
        self._special: dict[int, Algebraic | None] = {}

    def _where_zero(self, index: int) -> "Algebraic | None":
        """The same equations where an assumption fails, as 1 - p does at p = 1."""
        if index not in self._special:
            special, polynomial = None, self._assumptions[index]
            splits = [(v, coefficients(polynomial, v)) for v, degree in enumerate(polynomial.degrees()) if degree == 1]
            for variable, (rest, leading) in [split for split in splits if split[1][1].is_constant()][:1]:
                try:
                    special = Algebraic(*self._arguments, [*self._identities, (variable, -rest / leading)])
                except Intractable:
                    break
            self._special[index] = special
        return self._special[index]

    def cases(self, which: np.ndarray, context: np.ndarray) -> Iterator[tuple["Algebraic | None", np.ndarray]]:
        """The reduction that holds at each of the points `which` of `context`, if there is one."""
        if not self._assumptions:
            yield self, which
            return
        values, sizes = np.split(self._assumed(pick(context, which)), 2)
        for broken, part in partition(np.abs(values) <= ROUNDING * sizes):
            if not broken.any():
                yield self, which[part]
            elif special := self._where_zero(int(broken.argmax())):
                yield from special.cases(which[part], context)
            else:
                yield None, which[part]
