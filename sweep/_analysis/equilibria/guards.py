"""Conditions on whose boundaries no solution can be held, so that those need no search."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from sweep._dynamics.structure.guards import SizeTest, by_members, near_empty, size_tests
from sweep._dynamics.structure.terms import Term, expand
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.filippov import conditions_in
from sweep_kernels.expressions.graph import ZERO, Node, apply, total
from sweep_kernels.simd.bytecode import Program


def division_guards(field: VectorField) -> set[Node]:
    """Those such as in `I/N if N > 0 else 0`. Whatever one changes in its own group vanishes with that group.

    So nothing presses a solution against the boundary, and the rates as typed say what an empty group does.
    """
    found: set[Node] = set()
    hosts = {field.states[i] for i in field.uninfected}
    for members, tests in by_members(size_tests(field.rates, field.states) if field.model.populations else ()).items():
        conditions = {test.condition for test in tests}
        near = dict(zip(field.states, near_empty(field.rates, members, conditions), strict=True))
        if members & hosts and any(each.guarded for each in near.values()) and all(near[x].jump > 0 for x in members):
            found |= conditions
    return found


def kinks(field: VectorField) -> set[Node]:
    """The conditions whose two sides agree on the boundary, as in `x if x > 0 else 0`. They only bend the rates."""

    def is_kink(condition: Node) -> bool:
        a, b = condition.args
        return all(each.jump > 0 and not each.guarded for each in near_empty(field.rates, {a - b, b - a}, {condition}))

    return set(filter(is_kink, conditions_in(field.rates, field.states))) if field.model.populations else set()


class Floors:
    """Proves, point by point, that groups stay above the thresholds of such `tests` as `N > 1e-9`.

    At an equilibrium, births and arrivals from other groups equal the losses. Those are at most the size of the group
    times its fastest rate of loss, which gives a floor for the size. A group that is conserved needs none.
    """

    def __init__(self, field: VectorField, guards: Collection[Node]) -> None:
        tests = size_tests(field.rates, field.states) if field.model.populations else ()
        hosts, terms = {field.states[i] for i in field.uninfected}, expand(field.rates, field.states)
        rows = dict(zip(field.states, terms, strict=True))
        self.tests: list[SizeTest] = []
        balances = []
        for test in (test for test in tests if test.condition not in guards):
            if not hosts.isdisjoint(test.members) and (balance := _balance(test, rows)) is not None:
                self.tests.append(test)
                balances.append(balance)
        outputs = []
        for test, balance in zip(self.tests, balances, strict=True):
            loss = _extreme("max", [-balance.get(x, ZERO) / weight for x, weight in test.members.items()])
            arrivals = [
                _extreme("min", [balance.get(x, ZERO) / weight for x, weight in other.members.items()])
                if other.members.keys().isdisjoint(test.members)
                else ZERO
                for other in self.tests
            ]
            least = _extreme("min", [ZERO, *(rate for x, rate in balance.items() if x not in test.members)])
            outputs += [test.threshold, balance.get(None, ZERO), loss, least, *arrivals]
        self._conserved = np.array([[_is_conserved(test, field)] for test in self.tests])
        self._program = Program(field.context_symbols, outputs)

    def __call__(self, context: np.ndarray) -> np.ndarray:
        """Where the proof holds for all the tests, shape (point,)."""
        values = self._program(context).reshape(len(self.tests), -1, context.shape[1])
        (threshold, births, loss, least), arrivals = values[:, :4].swapaxes(0, 1), values[:, 4:]
        floors = np.zeros(births.shape)
        for _ in self.tests:  # Each round reaches the groups that are one move further from the births.
            inflow = births + (arrivals * floors).max(axis=1)
            floors = np.where((least == 0) & (inflow > 0) & (loss > 0), inflow / loss, 0)
        return ((floors > threshold) | self._conserved).all(axis=0)


def _is_conserved(test: SizeTest, field: VectorField) -> bool:
    weights = np.array([test.members.get(x, 0.0) for x in field.states])
    return np.allclose(weights, weights[field.pivots] @ field.totals, rtol=1e-12, atol=0)


def _balance(test: SizeTest, rows: dict[Node, list[Term]]) -> dict[Node | None, Node] | None:
    """The rate of the group's size as a coefficient for each state, and for None. None if it is not linear."""
    amounts: defaultdict[tuple[int, ...], dict[Node, float]] = defaultdict(lambda: defaultdict(float))
    factors = {}
    for x, weight in test.members.items():
        for term in rows[x]:
            amounts[term.shape][term.coefficient] += term.sign * weight
            factors[term.shape] = term.factors
    balance: dict[Node | None, Node] = {}
    for shape, parts in amounts.items():
        if (rate := total(weight * coefficient for coefficient, weight in parts.items())) is not ZERO:
            if len(shape) > 1 or any(factor.args for factor in factors[shape]):
                return None
            balance[factors[shape][0] if shape else None] = rate
    return balance


def _extreme(op: str, nodes: Sequence[Node]) -> Node:
    result = nodes[0]
    for node in nodes[1:]:
        result = result if node is result else apply(op, result, node)
    return result
