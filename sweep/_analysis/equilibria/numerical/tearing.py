"""The equilibrium equations of a face, reduced to a few numbers.

Once the forces of infection and a few totals are held, the rates are linear in the states. Those numbers are the
tears (Kron; Duff, Erisman and Reid, Direct Methods for Sparse Matrices). An equilibrium is a set of tears that the
states which follow from them give back.
"""

from collections import Counter
from collections.abc import Sequence

from sweep._analysis.equilibria.algebraic.budget import Intractable
from sweep._analysis.equilibria.faces import Face
from sweep._analysis.equilibria.network import Network, Support
from sweep._dynamics.structure.terms import expand
from sweep_kernels.expressions.derivatives import entries
from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, ordered, product, substitute, symbol, symbols_in
from sweep_kernels.expressions.signs import at_zero
from sweep_kernels.linalg.roots import Newton
from sweep_kernels.linalg.sparse import Elimination, Pattern
from sweep_kernels.simd.bytecode import Program

from .compartments import SOURCE, Births, Compartments
from .cuts import smallest_cut

UNDERFLOW = 1e-250  # Keeps the logarithm finite where a response such as exp(-a*I) has fallen to 0.


class Tearing:
    """Raises `Intractable`. The first tear is a force of infection, if there is one.

    `newton` solves for the tears and then a `surplus`: the factor by which the forces of the first tear's strain
    exceed their tears when they are given back. Its context starts with a level for the first tear, a switch and a
    tolerance. With the switch at 1 the tear is held at the level, and at 0 the surplus is held at 1, and a tear
    below the level gives NaN.

    `strains` are the faces of the sets of strains. If `positive`, any tears give positive states.
    """

    def __init__(self, network: Network, face: Face, strains: Sequence[Support], births: Births) -> None:
        field, compartments = network.field, Compartments(network, face, births)
        compartments.share_products()
        self.jumps = field.jumps
        self.positive = all(
            (term.sign > 0 or i == j) and compartments.sign(product(term.factors)) > 0
            for i, flows in compartments.flows.items()
            for j, term in flows
        )
        sums = _rates_per_head(compartments)
        tears = _cut(list(sums.values()), face, compartments)
        # Tears of one strain are zero on the same faces. The strain that needs no other comes first.
        absences = [at_zero(tears, [field.states[i] for i in field.infected if i not in each]) for each in strains]
        absent = {tear: tuple(row[k] is ZERO for row in absences) for k, tear in enumerate(tears)}
        tears.sort(key=lambda tear: -sum(absent[tear]))
        self.strains = len({each for each in absent.values() if any(each)})

        symbols = {tear: symbol(f"#tear{k}") for k, tear in enumerate(tears)}
        x = _states(face, dict(zip(sums, substitute(list(sums.values()), symbols), strict=True)))
        given_back = substitute(tears, dict(zip(face.states, x, strict=True)))
        # A tear that does not act on itself follows from the others, as the force on vectors does from that on hosts.
        for k in range(len(tears) - 1, 0, -1):
            if symbols[tears[k]] not in symbols_in(given_back[k : k + 1]):
                known = {symbols[tears.pop(k)]: given_back.pop(k)}
                both = substitute([*x, *given_back], known)
                x, given_back = both[: len(x)], both[len(x) :]
        held, self.size = [symbols[tear] for tear in tears], len(tears)
        self.forces = [k for k, tear in enumerate(tears) if absent[tear] == absent[tears[0]]] if self.strains else [0]
        self.states = Program([*held, *field.context_symbols], x)
        self.tears = Program([*face.states, *field.context_symbols], tears)
        surplus, level, switch, tolerance = (symbol(f"#{name}") for name in ("surplus", "level", "switch", "tolerance"))
        residuals = [
            apply("log", (back + UNDERFLOW) / (tear * surplus if k in self.forces else tear))
            for k, (back, tear) in enumerate(zip(given_back, held, strict=True))
        ]
        first = held[0] if held else ONE
        free = apply("where", apply("lt", first, level), -1, surplus)
        residuals.append(apply("log", apply("where", switch, first / level, free)))
        context = [level, switch, tolerance, *field.context_symbols]
        self.newton = Newton([*held, surplus], context, residuals, [tolerance] * len(residuals), by_factors=True)


def _cut(rates: list[Node], face: Face, compartments: Compartments) -> list[Node]:
    """Tears are positive, so that they have logarithms, and a sum is held whole or not at all."""
    nodes = ordered(rates)
    uses = Counter([*rates, *(arg for node in nodes for arg in node.args)])
    partial = {arg for node in nodes if node.op == "add" for arg in node.args if arg.op == "add" and uses[arg] == 1}
    return smallest_cut(rates, face.states, lambda node: compartments.sign(node) > 0 and node not in partial)


def _rates_per_head(compartments: Compartments) -> dict[tuple[int, int, int, int], Node]:
    """By state, carrier, sign and kind. Infection is summed apart, so that its gain and its loss are one node."""
    field, sums = compartments.field, dict[tuple[int, int, int, int], Node]()
    flows = [(i, j, term) for i, each in compartments.flows.items() for j, term in each]
    products = [product(term.factors) for *_, term in flows]
    healthy = at_zero(products, [field.states[i] for i in field.infected])
    for (i, j, term), factors, left in zip(flows, products, healthy, strict=True):
        key = i, j, term.sign, bool(term.factors) + (left is ZERO)
        sums[key] = sums.get(key, ZERO) + term.coefficient * factors
    return sums


def _states(face: Face, sums: dict[tuple[int, int, int, int], Node]) -> list[Node]:
    rows: dict[int, dict[int, Node]] = {i: {} for i in face.members}
    for (i, j, sign, _), rate in sums.items():
        before = rows[i].get(j, ZERO)
        rows[i][j] = before + rate if sign > 0 else before - rate
    for i, terms in zip(face.laws, expand(list(face.laws.values()), face.states), strict=True):
        for term in terms:
            j = face.field.states.index(term.factors[0]) if term.factors else SOURCE
            rows[i][j] = rows[i].get(j, ZERO) + term.sign * term.coefficient
    # Pivots on the diagonal are stable for flows between compartments, but a conservation law must come last.
    place, sources = {i: k for k, i in enumerate(face.members)}, [-row.pop(SOURCE, ZERO) for row in rows.values()]
    matrix = [{place[j]: entry for j, entry in row.items() if entry is not ZERO} for row in rows.values()]
    x = Elimination(Pattern(matrix, len(matrix)), [place[i] for i in face.laws]).solve_graphs(entries(matrix), sources)
    if x is None or ZERO in x:
        raise Intractable
    return x
