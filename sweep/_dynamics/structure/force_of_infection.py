"""Forces of infection, held as a matrix of numbers rather than as thousands of terms.

A contact matrix of n groups writes n^2 terms into the rates. Here each long sum over the infected becomes one
symbol, whose value is a row of fixed weights times a vector of `bases` such as I[b]/N[b]. What remains is of size n.
"""

import functools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from sweep._model import Model
from sweep_kernels.expressions.graph import ONE, Node, ordered, rebuild, substitute, symbol, total
from sweep_kernels.expressions.signs import vanishing
from sweep_kernels.linalg.sparse import Pattern

MOST_WRITTEN_OUT = 24  # Infected states. With no more, dense matrices are the faster.
SHORTEST = 8  # Terms in a sum that is worth a symbol.
MOST_FACTORS = 16  # Of one term. Named squares would double them at every link.
Factors = tuple[tuple[Node, bool], ...]  # Each with whether it divides.


def _factorised(node: Node) -> tuple[float, Factors]:
    weight, factors, stack = 1.0, list[tuple[Node, bool]](), [(node, False)]
    while stack:
        node, divides = stack.pop()
        if node.op == "const" and 0 < node.value < np.inf:
            weight = weight / node.value if divides else weight * node.value
        elif node.op in ("mul", "div") and not divides and len(factors) + len(stack) < MOST_FACTORS:
            stack += (node.args[1], node.op == "div"), (node.args[0], False)
        else:
            factors.append((node, divides))
    return weight, tuple(factors)


def _joined(factors: Iterable[tuple[Node, bool]]) -> Node:
    result = ONE
    for node, divides in factors:
        result = result / node if divides else result * node
    return result


class ForcesOfInfection:
    """`roots` are the given ones, with `symbols` in place of sums. Sum k is row k of `pattern` and `weights` times the
    `bases`, each of which is 0 without infection.

    A sum that is merely added to a root, such as arrivals from other places, stays written out: its terms are flows.
    With no `infected`, nothing is replaced.
    """

    def __init__(self, roots: Sequence[Node], states: Collection[Node] = (), infected: Collection[Node] = ()) -> None:
        self._bases: dict[Factors, int] = {}
        self._sums: dict[tuple[tuple[int, float], ...], Node] = {}
        self._original: dict[Node, Node] = {}
        self.roots = self._condense(roots, states, infected) if infected else list(roots)
        self.symbols, self.bases = list(self._sums.values()), [_joined(factors) for factors in self._bases]
        self.pattern = Pattern([[j for j, _ in row] for row in self._sums], len(self.bases))
        self.weights = np.array([weight for row in self._sums for _, weight in row], float)

    def restore(self, roots: Sequence[Node]) -> list[Node]:
        """With the sums written out again."""
        used = set(ordered(roots, self._original))
        rows = ((x, row) for row, x in self._sums.items() if x in used)
        sums = {x: total(weight * self.bases[j] for j, weight in row) for x, row in rows}
        return substitute(roots, self._original | sums) if self.symbols else list(roots)

    def _condense(self, roots: Sequence[Node], states: Collection[Node], infected: Collection[Node]) -> list[Node]:
        nodes, varying = ordered(roots), set(states)
        for node in nodes:
            if not varying.isdisjoint(node.args):
                varying.add(node)
        zero, uses = vanishing(nodes, infected), Counter([*roots, *(arg for node in nodes for arg in node.args)])
        flows = _flows(roots, varying)
        new: dict[Node, Node] = {}
        forms: dict[Node, Node] = {}
        inner: set[Node] = set()  # Partial sums, of a sum that has been looked at.
        stack = list(reversed(roots))
        while stack:
            node = stack[-1]
            if node not in forms:
                is_sum = node.op == "add" and node in varying and node not in inner
                terms = _summands(node, uses, inner) if is_sum else []
                forms[node] = self._shortened(terms, zero, varying if node in flows else None) or node
            form = forms[node]
            if waiting := [arg for arg in form.args if arg not in new]:
                stack += waiting[::-1]
                continue
            new[stack.pop()] = rebuild(form, [new[arg] for arg in form.args])
        self._original = {short: node for node, short in new.items() if short is not node and node in uses}
        return [new[root] for root in roots]

    def _shortened(self, terms: list[Node], zero: set[Node], varying: set[Node] | None) -> Node | None:
        """The sum of `terms` with a symbol for those that are `zero` without infection, if they are many.

        Given `varying`, the sum is part of a rate, and is a force only if its terms share a factor among those.
        """
        parts = [_factorised(term) for term in terms if term in zero] if len(terms) >= SHORTEST else []
        if len(parts) < SHORTEST:
            return None
        shared = [factor for factor in dict.fromkeys(parts[0][1]) if factor[1] or factor[0] not in zero]
        shared = [factor for factor in shared if all(factors.count(factor) == 1 for _, factors in parts)]
        if varying is not None and not any(node in varying and not divides for node, divides in shared):
            return None
        row: dict[int, float] = {}
        for weight, factors in parts:
            base = tuple(factor for factor in factors if factor not in shared) if shared else factors
            j = self._bases.setdefault(base, len(self._bases))
            row[j] = row.get(j, 0.0) + weight
        force = self._sums.setdefault(tuple(row.items()), symbol(f"#force{len(self._sums)}"))
        return total([_joined(shared) * force, *(term for term in terms if term not in zero)])


def forces_of(model: Model, condensed: bool = True) -> ForcesOfInfection:
    """The roots are the model's rates, and then its given new infections."""
    roots = (*model.rates, *model.new_infections.values())
    if condensed and len(model.infected) > MOST_WRITTEN_OUT:
        return _condensed(roots, model.states, model.infected)
    return ForcesOfInfection(roots)


@functools.lru_cache(maxsize=2)
def _condensed(roots: tuple[Node, ...], states: tuple[str, ...], infected: tuple[str, ...]) -> ForcesOfInfection:
    return ForcesOfInfection(roots, [symbol(name) for name in states], [symbol(name) for name in infected])


def _summands(node: Node, uses: Counter[Node], inner: set[Node]) -> list[Node]:
    """A partial sum that is also used elsewhere, such as the force of one strain, stays whole."""
    terms, stack = [], list(node.args[::-1])
    while stack:
        if (node := stack.pop()).op == "add" and uses[node] == 1:
            inner.add(node)
            stack += node.args[::-1]
        else:
            terms.append(node)
    return terms


def _flows(roots: Sequence[Node], varying: set[Node]) -> set[Node]:
    """The nodes that enter a root with no factor that varies."""
    found, stack = set(), list(roots)
    while stack:
        if (node := stack.pop()) in found or node not in varying:
            continue
        found.add(node)
        fixed = [arg not in varying for arg in node.args]
        scaled = (node.op == "mul" and any(fixed)) or (node.op == "div" and fixed[1])
        if node.op in ("add", "sub", "neg") or scaled or (node.op == "where" and fixed[0]):
            stack += node.args
    return found
