"""Rt: the spectral radius of F V^-1 at the present state, with F and V as flows per infected individual.

It tends to R0 at the disease-free state. At an endemic equilibrium F x = V x for the infected x, so it is 1.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np

from sweep._dynamics.points import Points
from sweep._dynamics.structure.force_of_infection import MOST_WRITTEN_OUT
from sweep._dynamics.structure.terms import Term, expand
from sweep_kernels.expressions.derivatives import Row, entries
from sweep_kernels.expressions.filippov import conditions_in, mixture
from sweep_kernels.expressions.graph import ZERO, Node, apply, const, dependents, product, symbol

from .new_infections.split import Split
from .per_capita import PerCapita, added, quotient, scaled
from .radius import DenseRadius, SparseRadius
from .reproduction_number import ReproductionNumber

OVERSHOOT = 1e-6  # Of the largest state. A population that is less far below 0 is there by integration error.


class EffectiveReproductionNumber:
    def __init__(self, reproduction: ReproductionNumber, conditions: Sequence[Node] = ()) -> None:
        """The share of the time for which each of the `conditions` holds is given after the parameters."""
        self._field = field = copy.copy(reproduction.field)
        shares, count = {x: symbol(f"#holds{k}") for k, x in enumerate(conditions)}, len(field.parameters)
        field.context_symbols = [*field.parameters, *shares.values(), *field.context_symbols[count:]]
        split, m = reproduction.split, len(field.infected)
        short = conditions_in(split.forces.roots, split.forces.symbols)
        shares |= {
            x: shares[typed] for x, typed in zip(short, split.forces.restore(short), strict=True) if typed in shares
        }

        def blended(rows: list[Row]) -> list[Row]:
            values = iter(mixture(entries(rows), [(share, {x: True}) for x, share in shares.items()]))
            return [{j: next(values) for j in row} for row in rows]

        infected = split.carriers[:m]
        F, V = _infections(split), _transitions(split)
        self._radius: DenseRadius | SparseRadius
        if m <= MOST_WRITTEN_OUT:
            self._radius = DenseRadius(field, blended(F), blended(V))
            return
        forces, bases = split.forces, field.without_tallies(split.forces.bases)
        rows = PerCapita(bases, infected).rows(bases)
        V = [_without_forces(row, split, rows) for row in V]
        self._radius = SparseRadius(field, blended(F), blended(V), forces, blended(rows))

    def __call__(self, states: np.ndarray, parameters: np.ndarray, time: float | np.ndarray) -> np.ndarray:
        """From (model's state, point) and (parameter, point) to (point,). NaN where F and V are no valid split."""
        x = states[self._field.dynamic]
        x = np.where(x < -OVERSHOOT * np.abs(x).max(axis=0), x, np.maximum(x, 0))
        radius, _ = self._radius(x, self._field.context(Points(parameters, states), time))
        return np.where(np.isfinite(x).all(axis=0), radius, np.nan)


def _infections(split: Split) -> list[Row]:
    """Imported infections are nobody's offspring, and are left out."""
    carried, roots = PerCapita(split.gains, split.carriers).carried, list(split.gains)
    partly = [i for i, gain in enumerate(roots) if gain not in carried and gain is not ZERO]
    variables = [*split.field.states, *split.carriers]
    for i, terms in zip(partly, expand([roots[i] for i in partly], variables, split.carriers), strict=True):
        nodes = [term.node for term in terms]
        own = PerCapita(nodes, split.carriers).carried
        roots[i] = sum((node for node in nodes if node in own), ZERO)
        # As in 1 - exp(-k*I - imports), where the two cannot be told apart.
        others = [f for term in terms if term.node not in own for f in term.numerator]
        if any(factor.op != "where" for factor in dependents(others, split.carriers).intersection(others)):
            roots[i] = const(math.nan) * split.carriers[i]
    return PerCapita(roots, split.carriers).rows(roots)


def _transitions(split: Split) -> list[Row]:
    """A move is charged to the state that it leaves, even if others drive it, as in reinfection."""
    field = split.field
    column = {k: j for j, k in enumerate(field.infected)}
    shapes = [product(term.factors) for terms in split.moves for term in terms]
    per_capita = PerCapita(shapes, split.carriers)
    carried = [shape for shape in dict.fromkeys(shapes) if shape in per_capita.carried]
    rows, infected = dict(zip(carried, per_capita.rows(carried), strict=True)), set(column)

    def row_of(k: int, term: Term) -> Row:
        shape, leaving = product(term.factors), split.drained(term, infected)
        rate = term._replace(factors=()).node
        if not leaving and shape not in rows:  # A fixed number treated a day, or arrivals from outside.
            leaving = [k] if term.sign > 0 else split.losers(term, infected)
        if not leaving:
            return scaled(rows.get(shape, {}), rate)
        donor = min(leaving, key=lambda i: (i == k) != (term.sign > 0))
        return {column[donor]: rate * _per_head(term.factors, field.states[donor], rows.get(shape, {}), column[donor])}

    return [added([row_of(k, term) for term in terms]) for k, terms in zip(field.infected, split.moves, strict=True)]


def _per_head(factors: tuple[Node, ...], x: Node, row: Row, column: int) -> Node:
    if x in factors:
        return product(factors[: factors.index(x)] + factors[factors.index(x) + 1 :])
    if row.keys() == {column}:
        return row[column]
    shape = product(factors)
    return quotient(shape, x) if row else apply("where", x, shape / x, ZERO)


def _without_forces(row: Row, split: Split, bases: list[Row]) -> Row:
    """With each force's column shared among the infected states that make it up."""
    m, pattern, weights = len(split.moves), split.forces.pattern, split.forces.weights
    parts = [{j: entry for j, entry in row.items() if j < m}]
    for k in (j - m for j in row if j >= m):
        span = slice(*pattern.starts[k : k + 2])
        pairs = zip(pattern.columns[span].tolist(), weights[span].tolist(), strict=True)
        parts += [scaled(bases[base], row[m + k] * weight) for base, weight in pairs]
    return added(parts)
