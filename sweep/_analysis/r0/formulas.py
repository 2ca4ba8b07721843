"""Closed forms for people to read. Nothing is computed from these, so each may give up when it would be long."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from sweep._dynamics.vector_field import flatten
from sweep._model.notation import show
from sweep_kernels.expressions.graph import TIME, ZERO, Node, const, substitute
from sweep_kernels.simd.bytecode import Program

from .derivation import Derivation, derive
from .reproduction_number import ReproductionNumber
from .symbolic import as_text, length, positive, tidy, to_graph, to_sympy, with_positive_sums

MOST_STATES = 6  # uninfected ones, that are solved for
MOST_INFECTED = 40


class Formulas:
    """All results are text. R0 is in terms of the disease-free states that have no closed form.

    `x` holds disease-free states as computed in `context`: a closed form counts only if it agrees with them.
    `where` defines the user's named expressions, as they are without the infection.
    """

    def __init__(
        self, reproduction: ReproductionNumber, x: np.ndarray | None = None, context: np.ndarray | None = None
    ) -> None:
        self._reproduction, field = reproduction, reproduction.field
        self._values, empty = {}, list[int]()
        if x is not None and context is not None:
            self._values = self._confirmed(self._disease_free(), x, context)
            empty = np.flatnonzero(~x.any(axis=1)).tolist()
        self.state = {str(name): text for name, value in self._values.items() if (text := as_text(value))}
        zero = [field.states[i] for i in empty if self.state.get(field.names[i], "0") == "0"]
        self._zeros = dict.fromkeys(zero, ZERO)
        named = zip(self._at_rest(list(field.model.named.values())), field.model.named, strict=True)
        self._names = {node: name for node, name in named if node.args}
        self._shown = self._names | {node: name for name, node in field.model.inputs.items() if node.args}
        self.where = {
            name: show(node, {other: text for other, text in self._shown.items() if other is not node})
            for node, name in self._names.items()
        }
        self._states = None if x is None or context is None else (x, context)

    def r0(self, label: str = "R0", *, totals: bool = True) -> dict[str, str]:
        """The formula under `label`, and then one for each name that it brings in. Empty if there is none.

        It may use the names of the conserved `totals`, if the reader has been given them.
        """
        reproduction, field = self._reproduction, self._reproduction.field
        if reproduction.doubt or field.events or field.model.forcing_period is not None or not self._states:
            return {}
        if reproduction.matrices.m > MOST_INFECTED:
            return {}
        best: dict[str, str] = {}
        hidden = [] if totals else [positive(name) for name in total_names(len(field.pivots))]
        solved = {name: form for name, form in self._values.items() if form.free_symbols.isdisjoint(hidden)}
        # Names shorten a formula, unless they hide what would cancel. So do the names of disease-free states.
        for values in [solved, {}] if solved else [{}]:
            forms = [self._r0(names, values, label) for names in ([self._names, {}] if self._names else [{}])]
            texts = [best, *(form.lines for form in forms if form and self._agrees(form, *self._states))]
            best = min(filter(None, texts), key=lambda lines: length(" ".join(lines.values())), default={})
            if len(best) == 1:
                break
        return best

    def _at_rest(self, roots: Sequence[Node]) -> list[Node]:
        field = self._reproduction.field
        return substitute(field.without_infection(field.without_tallies(roots)), self._zeros)

    def entry(self, node: Node) -> str:
        """An entry of F or V, as it was typed unless something cancels."""
        (node,) = self._at_rest([node])
        typed, converted = show(node, self._shown), to_sympy([node], self._shown)
        tidied = (converted and as_text(tidy(converted[0]))) or typed
        return min(typed, tidied, key=length)

    def _disease_free(self) -> dict[Any, Any]:
        free, field = self._reproduction.disease_free, self._reproduction.field
        names = [positive(name) for name in field.names]
        given = dict(zip((names[i] for i in free.given), to_sympy(list(free.given.values())) or [], strict=False))
        u = len(free.unknown)
        if not (0 < u <= MOST_STATES and free.system.linear):
            return given
        entries = to_sympy(substitute(free.system.equations, {field.states[i]: ZERO for i in free.unknown}))
        if entries is None:
            return given
        matrix, unknowns = sympy.Matrix(u, u, entries[u:]), [names[i] for i in free.unknown]
        # Where the initial state decides some of the states, the others may still follow from them.
        driven = [k for k, i in enumerate(free.unknown) if i not in field.pivots and matrix[k, k] != 0]
        for chosen in filter(None, (list(range(u)), driven)):
            held = sympy.Matrix([0 if k in chosen else unknowns[k] for k in range(u)])
            right = -(sympy.Matrix(entries[:u]) + matrix * held).extract(chosen, [0])
            with suppress(ValueError):  # Singular.
                solution = matrix.extract(chosen, chosen).LUsolve(right).subs(given)
                return given | {
                    unknowns[k]: tidy(with_positive_sums(value)) for k, value in zip(chosen, solution, strict=True)
                }
        return given

    def _confirmed(self, forms: dict[Any, Any], x: np.ndarray, context: np.ndarray) -> dict[Any, Any]:
        """S' = (b - d)*S is solved by S = 0, but not in a sweep with b = d."""
        field = self._reproduction.field
        symbols = [positive(node.name) for node in (*field.states, *field.context_symbols)]
        for column in np.unique(np.vstack([x, context]), axis=1).T.tolist():
            point = dict(zip(symbols, map(sympy.Float, column), strict=True))
            slack = 1e-7 * max(column[: field.n])
            errors = {name: form.xreplace(point) - point[name] for name, form in forms.items()}
            forms = {name: forms[name] for name, error in errors.items() if error.is_real and abs(error) <= slack}
        totals = zip(field.total_symbols, total_names(len(field.pivots)), strict=True)
        renamed = {positive(old.name): positive(new) for old, new in totals}
        return {name: form.xreplace(renamed) for name, form in forms.items()}

    def _r0(self, names: Mapping[Node, str], values: Mapping[Any, Any], label: str) -> Derivation | None:
        matrices, field = self._reproduction.matrices, self._reproduction.field
        nodes = substitute(self._at_rest(flatten([*matrices.F, *matrices.V])), {TIME: const(self._reproduction.time)})
        entries = {}
        for node in dict.fromkeys(nodes):
            if (converted := to_sympy([node], names)) is None:
                return None
            entries[node] = tidy(converted[0].xreplace(values))
        rows = [[entries[node] for node in nodes[i : i + matrices.m]] for i in range(0, len(nodes), matrices.m)]
        model = field.model
        taken = {*model.states, *model.parameters, *model.named, *model.inputs}
        return derive(label, rows[: matrices.m], rows[matrices.m :], model.infected, model.strains, taken)

    def _agrees(self, derivation: Derivation, x: np.ndarray, context: np.ndarray) -> bool:
        """With the R0 that a run would compute at these disease-free states."""
        field = self._reproduction.field
        totals = dict(zip(total_names(len(field.pivots)), field.total_symbols, strict=True))
        graphs = {name: node for name, node in totals.items() if name not in field.model.parameters}
        graphs |= {name: node for node, name in self._names.items()}
        for name, expression in derivation.steps.items():
            graphs[name] = to_graph(expression, graphs)
        formula = Program([*field.states, *field.context_symbols], [to_graph(derivation.result, graphs)])
        found, computed = formula(x, context)[0], self._reproduction.matrices(x, context)
        both = np.isfinite(computed) & ~np.isnan(found)  # A formula may be 0/0 at the end of an axis.
        return both.any() and np.allclose(found[both], computed[both], rtol=1e-6, atol=1e-12)


def total_names(count: int) -> list[str]:
    return ["total"] if count == 1 else [f"total{k + 1}" for k in range(count)]
