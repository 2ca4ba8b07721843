"""A guess at `infected` from the structure of the equations. The names of the states play no part.

An infection is a flow out of one state that needs the presence of another, its carrier. The infected lie on a cycle
that leads from such a flow back to its carrier, and together they stay empty once empty: they are a siphon, in the
sense of Angeli, De Leenheer and Sontag, Mathematical Biosciences 210, 2007.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sweep._dynamics.points import PointValues
from sweep._dynamics.structure.connectivity import components, reachable
from sweep._dynamics.structure.terms import Term, expand
from sweep._spec import Spec
from sweep_kernels.expressions.graph import ONE, TIME, Node, const, dependents, fold, rebuild, symbol, symbols_in
from sweep_kernels.simd.bytecode import Program


class Gain(NamedTuple):
    target: int
    needs: frozenset[int]  # The states that drive it, but for `donor`.
    donor: int | None  # The state that loses it, if it is a contact.


def suggest_infected(spec: Spec) -> list[str]:
    """The states that carry the infection on, and any other species that it spills into. Empty if that is unclear."""
    flows = _Flows(spec)
    n, gains = len(flows.states), flows.gains()
    links, moves = np.zeros((n, n), bool), np.zeros((n, n), bool)
    for gain in gains:
        links[list(gain.needs), gain.target] = True
        moves[list(gain.needs), gain.target] |= gain.donor is None
    contacts = [gain for gain in gains if gain.donor is not None]
    cycles = [set(cycle) for cycle in components(links)]
    spreading = [c for c in cycles if any(g.target in c and g.needs & c and g.donor not in c for g in contacts)]
    if not (infected := set[int]().union(*spreading or [c for c in cycles if flows.draws_on_pool(c)])):
        return []
    susceptible = {g.donor for g in contacts if g.target in infected and g.needs & infected} - infected
    reach = reachable(moves)
    downstream = set(np.flatnonzero(reach[list(infected)].any(axis=0)).tolist())
    hosts = {g.donor for g in contacts} - downstream - susceptible
    spilled = {g.target for g in contacts if g.donor in hosts and g.needs <= infected} - hosts - susceptible
    # A stage that nobody enters, such as cases already incubating at the start, still leads to infection.
    infected |= set(np.flatnonzero(reach[:, list(infected)].any(axis=1)).tolist())
    for chosen in infected | spilled, infected:
        if chosen.isdisjoint(susceptible) and flows.stays_empty(chosen):
            return [spec.model.states[i] for i in sorted(chosen)]
    return []


def _simplest(gains: list[Gain]) -> list[Gain]:
    """Multiplied out, N*S*I holds R*S*I as well as S*S*I. R only speeds up a flow that goes on without it."""
    alike = defaultdict[tuple[int, int | None], set[frozenset[int]]](set)
    for gain in gains:
        alike[gain.target, gain.donor].add(gain.needs)
    return [
        gain
        for gain in gains
        if len(gain.needs) < 2 or not any(fewer and fewer < gain.needs for fewer in alike[gain.target, gain.donor])
    ]


def _both_ways(rates: Sequence[Node], states: list[Node]) -> list[Node]:
    """With each condition on the states half true, so that both of its branches are read."""
    varying = dependents(rates, states)

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "where" and node.args[0] in varying:
            return (args[1] + args[2]) / 2
        return const(0.5) if node.op in ("lt", "le") and node in varying else rebuild(node, args)

    return fold(rates, visit)


class _Flows:
    """The terms of each rate, with their values at a few points of the sweep and a few times."""

    def __init__(self, spec: Spec) -> None:
        model, solver, rng = spec.model, spec.solver, np.random.default_rng(0)
        self.states = [symbol(name) for name in model.states]
        self._place = {x: i for i, x in enumerate(self.states)}
        self._rates = _both_ways(model.rates, self.states)
        parameters = PointValues(spec).probes.parameters
        self._count = count = parameters.shape[1]
        self._at = dict(zip(map(symbol, model.parameters), parameters, strict=True))
        for x in [x for event in model.events for x in event.changes if x in self._at]:
            self._at[x] = np.where(self._at[x] == 0, 0.5, self._at[x])  # It may be switched on later.
        self._at |= {x: rng.uniform(0.5, 1, count) / len(self.states) for x in self.states}
        self._at[TIME] = np.linspace(solver.t_start, solver.t_end, count)
        differences = [node for node in dependents(self._rates, self.states) if node.op == "sub"]
        risks = {node for node in differences if node.args[0] is ONE and node.args[1].op in ("exp", "pow")}
        terms = expand(self._rates, self.states, whole=risks)
        coefficients = list(dict.fromkeys(term.coefficient for each in terms for term in each))
        values = dict(zip(coefficients, np.nan_to_num(self._values(coefficients)), strict=True))
        self._terms: list[dict[tuple[int, ...], Term]] = [{term.shape: term for term in each} for each in terms]
        self._parts: defaultdict[tuple[tuple[int, ...], int], list[np.ndarray]] = defaultdict(list)
        for k, each in enumerate(terms):
            for term in each:
                self._parts[term.shape, k].append(term.sign * values[term.coefficient])
        self._drivers: dict[Node, frozenset[int]] = {}

    def _values(self, roots: list[Node], empty: frozenset[int] = frozenset()) -> np.ndarray:
        """Shape (root, probe)."""
        used = symbols_in(roots)
        table = [self._at[x] * (self._place.get(x) not in empty) for x in used]
        return Program(used, roots)(np.array(table).reshape(-1, self._count))

    def _driven_by(self, factor: Node) -> frozenset[int]:
        """The states without which `factor` is 0: I for 1 - exp(-I/N), and none for exp(-I)."""

        def above_the_line(node: Node, args: list[frozenset[int]]) -> frozenset[int]:
            if node in self._place:
                return frozenset([self._place[node]])
            return args[0] if node.op == "div" else frozenset[int]().union(*args)

        if factor not in self._drivers:
            (states,) = fold([factor], above_the_line)
            vanishes = not factor.args or not self._values([factor], states).any()
            self._drivers[factor] = states if vanishes else frozenset()
        return self._drivers[factor]

    def _needs(self, term: Term) -> frozenset[int]:
        return frozenset[int]().union(*map(self._driven_by, term.numerator))

    def _amount(self, shape: tuple[int, ...], k: int, sign: int) -> np.ndarray:
        """What state k gains or loses in terms of this shape."""
        return sum((np.maximum(sign * part, 0) for part in self._parts.get((shape, k), ())), np.zeros(self._count))

    def gains(self) -> list[Gain]:
        takers = defaultdict[tuple[int, ...], list[int]](list)
        for shape, k in self._parts:
            if self._amount(shape, k, 1).any():
                takers[shape].append(k)
        found = []
        for shape, targets in takers.items():
            needs = self._needs(self._terms[targets[0]][shape])
            for j in [j for j in targets if not self._lessens_contact(shape, j)]:
                donors = [k for k in sorted(needs - {j}) if len(needs) > 1 and self._passes(shape, k, j, targets)]
                found += [Gain(j, needs - {k}, k) for k in donors] or [Gain(j, needs, None)]
        return _simplest(found)

    def _lessens_contact(self, shape: tuple[int, ...], j: int) -> bool:
        """True of the S*I*M that S gains when -S*I*(1 - M) is multiplied out."""
        shorter = (part for size in range(max(len(shape) - 2, 2), len(shape)) for part in combinations(shape, size))
        losses = [self._terms[j][part] for part in shorter if self._amount(part, j, -1).any()]
        rates = set(symbols_in([self._terms[j][shape].coefficient]))
        return any(len(self._needs(loss)) > 1 and rates.issuperset(symbols_in([loss.coefficient])) for loss in losses)

    def _passes(self, shape: tuple[int, ...], donor: int, target: int, takers: list[int]) -> bool:
        """Whether members move, one for one. A predator gains only a share of what its prey loses."""
        losses = [-part for part in self._parts.get((shape, donor), ()) if (part < 0).any()]
        if not losses:
            return False
        losses += [self._amount(shape, donor, -1), -sum(self._parts[shape, donor], np.zeros(self._count))]
        gains = [part for part in self._parts[shape, target] if (part > 0).any()]
        gains += [sum((part for k in takers if k != donor for part in self._parts[shape, k]), np.zeros(self._count))]
        return any(np.allclose(gain, loss, rtol=1e-9, atol=0) for gain in gains for loss in losses)

    def draws_on_pool(self, cycle: set[int]) -> bool:
        """True of y*(N - x - r) with no equation for the susceptible. A pool of x alone could be logistic growth."""
        pools: list[set[int]] = []
        for j in cycle:
            for shape, term in self._terms[j].items():
                if self._needs(term) & cycle and self._amount(shape, j, 1).any():
                    within = ((k, tuple(sorted((*shape, id(x))))) for k, x in enumerate(self.states))
                    pools.append({k for k, crowded in within if self._amount(crowded, j, -1).any()})
                    if j not in pools[-1]:
                        pools.pop()
        members = set[int]().union(*pools)
        passed_on = any(self._amount((id(self.states[j]),), k, 1).any() for j in cycle for k in members - cycle)
        return len(members & cycle) > 1 or passed_on

    def stays_empty(self, chosen: set[int]) -> bool:
        return not self._values([self._rates[j] for j in chosen], frozenset(chosen)).any()
