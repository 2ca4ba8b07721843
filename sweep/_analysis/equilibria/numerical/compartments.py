"""The rates on a face read as flows between compartments: each term is a state, its carrier, times a rate per head.

Any reading is an identity. A good one leaves few quantities in the rates per head, and gives positive states for
any values of those.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep._analysis.equilibria.algebraic.budget import Intractable
from sweep._analysis.equilibria.faces import Face
from sweep._analysis.equilibria.network import Network
from sweep._analysis.equilibria.signs import SUMS, saturations
from sweep._dynamics.structure.connectivity import reachable
from sweep._dynamics.structure.terms import Term, expand
from sweep_kernels.expressions.graph import ONE, ZERO, Node, dependents, ordered, product, rebuild, symbols_in
from sweep_kernels.expressions.signs import Signs, at_zero

SOURCE = -1  # In place of a carrier, for a term that has none.

MOST_STEPS = 400_000  # Of taking sums and products apart. Named expressions can nest them to any size.
Flow = tuple[int, Term]  # The carrier, or SOURCE, and what multiplies it.
Births = frozenset[tuple[int, int]]  # Flows, as (from, to).


class Compartments:
    """`flows` has the terms of each state's rate, but for the states that a conservation law gives.

    The flows that are `births` count as sources. Raises `Intractable`.
    """

    def __init__(self, network: Network, face: Face, births: Births = frozenset()) -> None:
        self.field = network.field
        self._index = dict(zip(face.states, face.members, strict=True))
        self.sign, self._known = Signs(network.signs | dict.fromkeys(face.states, 1)), network.known
        rates = network.rates(face.members, face.zeros)
        self._varying = dependents(rates, face.states)
        self._place = {node: place for place, node in enumerate(ordered(rates))}
        self._steps, self._whole = 0, saturations(rates, self.field)
        self._losses = {
            i: {term.shape for term in terms if term.sign * (self.sign(term.coefficient) or 1) < 0}
            for i, terms in zip(face.members, expand(rates, face.states, whole=self._whole), strict=True)
        }
        self._rates = {i: rate for i, rate in zip(face.members, rates, strict=True) if i not in face.laws}
        self._births = births
        self.flows = {i: list(self._read(i, rate)) for i, rate in self._rates.items()}

    def _step(self) -> None:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise Intractable

    def _is_sum(self, node: Node) -> bool:
        return node.op in SUMS and node in self._varying and node not in self._whole

    def _summands(self, root: Node) -> list[Term]:
        terms, stack = [], [(1, root)]
        while stack:
            self._step()
            sign, node = stack.pop()
            if self._is_sum(node):
                stack += [(sign * s, arg) for s, arg in zip(SUMS[node.op], node.args, strict=True)][::-1]
            elif node is not ZERO:
                terms.append(self._factored(sign, node))
        return terms

    def _factored(self, sign: int, root: Node) -> Term:
        """With the factors in one order, so that a flow is the same node where it leaves and where it arrives."""
        constants: list[Node] = []
        factors: list[Node] = []
        stack = [root]
        while stack:
            self._step()
            node = stack.pop()
            if node not in self._varying:
                sign *= self.sign(node) or 1
                constants.append(-node if self.sign(node) < 0 else node)
                self._place.setdefault(constants[-1], self._place.get(node, 0))
            elif node.op in ("mul", "neg"):
                sign, stack = sign * (-1 if node.op == "neg" else 1), [*stack, *node.args]
            elif node.op == "div" and node.args[0] is not ONE:
                top, bottom = node.args
                self._place.setdefault(ONE / bottom, self._place[bottom])
                self._varying |= {ONE / bottom} if bottom in self._varying else set()
                stack += [top, ONE / bottom]
            else:
                factors.append(node)
        return Term(sign, product(self._sorted(constants)), self._sorted(factors))

    def _sorted(self, nodes: Sequence[Node]) -> tuple[Node, ...]:
        return tuple(sorted(nodes, key=lambda node: self._place.get(node, 0)))

    def _plain(self, factors: Sequence[Node]) -> list[int]:
        return [self._index[factor] for factor in factors if factor in self._index]

    def _inside(self, factor: Node) -> list[Node]:
        """The factors of a sum's terms, and of the sums among those."""
        found, stack = [], [factor]
        while stack:
            node = stack.pop()
            if self._is_sum(node):
                stack += [f for term in self._summands(node) for f in term.factors]
            else:
                found.append(node)
        return found

    def _read(self, i: int, rate: Node) -> Iterator[Flow]:
        """Sums stay whole where they can, as a force of infection or a population's size should."""
        stack = self._summands(rate)[::-1]
        while stack:
            term = stack.pop()
            sums = [factor for factor in term.factors if self._is_sum(factor)]
            chosen = next((f for f in sums if self.sign(f) <= 0 and not self._is_response(f, term, i)), None)
            chosen = chosen or self._carrier(i, term, sums)
            if chosen is None:
                yield self._without_carrier(i, term)
                continue
            others = list(term.factors)
            others.remove(chosen)
            if chosen in self._index:
                yield self._index[chosen], term._replace(factors=tuple(others))
                continue
            for part in self._summands(chosen)[::-1]:
                factors = self._sorted([*others, *part.factors])
                stack.append(Term(term.sign * part.sign, term.coefficient * part.coefficient, factors))

    def _is_response(self, difference: Node, term: Term, i: int) -> bool:
        """True of 1 - exp(-I) in S*(1 - exp(-I)): a rate per head, where 1 - N/K is a gain and a loss."""
        inside, hosts = self._inside(difference), set(self._plain(term.factors)) - set(self.field.infected)
        if not hosts or (term.sign > 0 and i in hosts) or set(self._plain(inside)) - set(self.field.infected):
            return False
        return any(factor.args for factor in inside)

    def _carrier(self, i: int, term: Term, sums: list[Node]) -> Node | None:
        """The state whose members the term moves, or the sum that holds it."""
        states, plain = self.field.states, self._plain(term.factors)
        if term.sign < 0:
            choices = [[i], self.field.uninfected, self.field.infected]
        elif len(term.factors) == 1:
            # Births come from the whole population, which is better held as one number.
            inside = self._plain(self._inside(term.factors[0]))
            born = i in inside or any((j, i) in self._births for j in inside)
            return term.factors[0] if inside and not born else None
        else:
            shapes = {part.shape for part in expand([product(term.factors)], self._index, whole=self._whole)[0]}
            donors = [j for j in self._plain(symbols_in(term.factors)) if j != i and shapes & self._losses[j]]
            choices = [[j for j in donors if j not in self.field.infected], donors]
        for wanted in choices:
            for j in plain:
                if j in wanted:
                    return states[j]
            for factor in sums:
                if self.sign(factor) > 0 and not set(self._plain(self._inside(factor))).isdisjoint(wanted):
                    return factor
            if wanted == [i] and term.sign < 0 and self._vanishes_with(i, term):
                break
        return None

    def _vanishes_with(self, i: int, term: Term) -> bool:
        return ZERO in at_zero(term.factors, [self.field.states[i]], self._known)

    def _without_carrier(self, i: int, term: Term) -> Flow:
        """A loss such as S^2 is S times S^2/S."""
        if term.sign < 0 and self._vanishes_with(i, term):
            self._varying.add(per_head := ONE / self.field.states[i])
            return i, term._replace(factors=(*term.factors, per_head))
        return SOURCE, term

    def share_products(self) -> None:
        """Spell the products inside the factors as `_factored` does, so that (force + mu)*S holds the same force."""
        spelled: dict[Node, Node] = {}
        for node in ordered(f for flows in self.flows.values() for _, term in flows for f in term.factors):
            if node not in self._varying:
                spelled[node] = node
            elif node.op == "mul" or (node.op == "div" and node.args[0] is not ONE):
                sign, coefficient, factors = self._factored(1, node)
                parts = [spelled.get(f) or ONE / spelled[f.args[1]] for f in factors]
                spelled[node] = (coefficient if sign > 0 else -coefficient) * product(parts)
            else:
                spelled[node] = rebuild(node, [spelled[arg] for arg in node.args])
        for flows in self.flows.values():
            flows[:] = [(j, term._replace(factors=tuple(spelled[f] for f in term.factors))) for j, term in flows]

    def births(self, probes: np.ndarray) -> Births:
        """The flows that bring back more than left, as eggs do, at some context (symbol, point) of the `probes`."""
        field = self.field
        linked = np.zeros((field.n, field.n), bool)
        for i, flows in self.flows.items():
            linked[[j for j, term in flows if j != SOURCE and term.sign > 0], i] = True
        reach = reachable(linked)
        looping = [
            (j, i, term)
            for i, flows in self.flows.items()
            for j, term in flows
            if j != SOURCE and (reach[i, j] and not term.factors if term.sign > 0 else i == j)
        ]
        # Losses are taken at their least: with no infection and no crowding.
        least = at_zero([term.node for *_, term in looping], [field.states[i] for i in field.infected])
        rates = np.nan_to_num(np.abs(field.program(least)(np.full((field.n, probes.shape[1]), 1e-30), probes)))
        spare, births = np.zeros((field.n, probes.shape[1])), set()
        for k in sorted(range(len(looping)), key=lambda k: (looping[k][2].sign, rates[k].max())):
            j, i, term = looping[k]
            if term.sign < 0:
                spare[j] += rates[k] * (1 + 1e-12)
            elif (rates[k] > spare[j]).any():
                births.add((j, i))
            else:
                spare[j] -= rates[k]
        return frozenset(births)
