"""The disease-free state, F and V, R0 and its sensitivities, as text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.r0.calibration import notes_on_target
from sweep._analysis.r0.gaps import Gap
from sweep._analysis.r0.population import notes_on_r0
from sweep._analysis.r0.reproduction_number import ReproductionNumber
from sweep._analysis.r0.sensitivity import find_sensitivities
from sweep._analysis.strains.submodels import alone
from sweep._dynamics.impulses import targets
from sweep._dynamics.points import PROBES, Points
from sweep._dynamics.structure.guards import TRACE
from sweep._model.notation import show
from sweep._readers.equations import base_of
from sweep_kernels.expressions.graph import TIME, ZERO, Node, substitute, symbols_in

from .sensitivities import describe_sensitivities
from .structure import MOST_LINES, by_compartment

if TYPE_CHECKING:
    from sweep._analysis.r0.formulas import Formulas

LARGEST_MATRIX_SHOWN = 8
MOST_SPELLED = 200  # states, for which formulas are tried
FEWEST_SURVEYED, MOST_SURVEYED, SURVEY_WORK = 8, 50_000, 10**8  # The work is points * states^3.


def _range(values: np.ndarray, whole: bool) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    if low == high or high - low < 1e-11 * low:
        return f"{low:.10g}"
    part = "" if whole else f"{len(values):,} points of "
    return f"{' to '.join(dict.fromkeys([f'{low:.4g}', f'{high:.4g}']))} over {part}the sweep"


def _matrix(name: str, rows: list[list[Node]], spell: Callable[[Node], str]) -> Iterator[str]:
    yield ""
    cells = [[spell(entry) for entry in substitute(row, {TRACE: ZERO})] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for index, row in enumerate(cells):
        yield f"{'    ' if index else name + ' = '}[ {'   '.join(map(str.ljust, row, widths))} ]"


def _survey(analysis: Analysis) -> tuple[Points, bool]:
    """Some points, with the parameters that R0 is taken with, and whether they are all that have values."""
    n, calibration = analysis.field.n, analysis.spec.calibration
    fewest = PROBES if n <= MOST_SPELLED else FEWEST_SURVEYED
    most = fewest if calibration else MOST_SURVEYED  # Each point then takes several R0s.
    points, whole = analysis.values.survey(int(np.clip(SURVEY_WORK // n**3, fewest, most)))
    if calibration and points.finite.any():
        points = points.take(np.flatnonzero(points.finite))
    return analysis.r0.started(points), whole


def describe_reproduction(analysis: Analysis) -> Iterator[str]:
    reproduction, field = analysis.r0.reproduction, analysis.field
    survey, whole = _survey(analysis)
    context, moving = field.context(survey, reproduction.time), reproduction.is_seasonal
    x, unlimited = reproduction.invaded(survey.initial, context)
    exists = ~np.isnan(x[0])
    yield from (f"Note: {note}" for note in notes_on_target(analysis.values))
    if analysis.spec.calibration and not survey.finite.any():
        return
    yield ""
    if not (exists.any() or moving):
        yield "Disease-free state: none, so R0 is NaN. Infection is imported, or the other states do not settle."
        return
    formulas = _formulas(reproduction, None if moving else (x[:, exists], context[:, exists]))
    if unlimited.all() and not moving:
        yield "Disease-free state: none. In its place, the initial state with the infected counted as susceptible:"
    else:
        yield "Disease-free state:"
    yield from _healthy(analysis, formulas, None if moving else x, whole)
    if not (exists.all() or moving):
        yield "  Note: part of the sweep has no disease-free state, and R0 is NaN there."
    notes = [*reproduction.notes, *notes_on_r0(reproduction, survey)]
    yield from (f"  Note: {note}" for note in notes)
    yield ""
    if reproduction.doubt:
        yield f"R0 is not computed: {reproduction.doubt}. {reproduction.advice}"
        return
    values, gaps = analysis.r0.at_start(survey)
    for gap in gaps:
        if len(gap.which) == len(values):
            yield f"R0 is not computed: {gap.cause()}"
            return
    yield from _new_infections(reproduction)
    matrices = reproduction.matrices
    if formulas and matrices.m <= LARGEST_MATRIX_SHOWN:
        lines = [*_matrix("F", matrices.F, formulas.entry), *_matrix("V", matrices.V, formulas.entry)]
    else:
        lines = ["", f"F and V: {matrices.m} x {matrices.m}, too large to show"]
    yield from lines
    yield ""
    formula = formulas.r0() if formulas else {}
    yield from _r0(analysis, formula, values, gaps, whole, exists)
    yield from _definitions(formulas.where if formulas else {}, [*(line[4:] for line in lines), *formula.values()])
    yield from describe_sensitivities(analysis.spec, find_sensitivities(analysis.spec))
    for strain in list(field.model.strains)[:MOST_LINES]:
        yield from _strain(analysis, strain)


def _strain(whole: Analysis, strain: str) -> Iterator[str]:
    analysis, label = Analysis(alone(whole, strain)), f"R0_{strain}"
    reproduction, (survey, is_all) = analysis.r0.reproduction, _survey(analysis)
    yield ""
    yield f"Strain {strain}, alone:"
    if reproduction.doubt:
        yield f"{label} is not computed: {reproduction.doubt}."
        return
    context = analysis.field.context(survey, reproduction.time)
    x, _ = reproduction.invaded(survey.initial, context)
    exists = ~np.isnan(x[0])
    formulas = _formulas(reproduction, (x[:, exists], context[:, exists])) if exists.any() else None
    formula = formulas.r0(label, totals=False) if formulas else {}
    yield from _r0(analysis, formula, *analysis.r0.at_start(survey), is_all, exists, label)
    yield from _definitions(formulas.where if formulas else {}, list(formula.values()))
    found = find_sensitivities(whole.spec, lambda point: alone(Analysis(point), strain))
    if found:  # The parameters of the other strains would fill the table with zeros.
        rows = [row for row in found.rows if row.critical is not None or not abs(row.elasticity) < 1e-9]
        yield from describe_sensitivities(whole.spec, found._replace(rows=rows), label, explained=False)


def _formulas(reproduction: ReproductionNumber, states: tuple[np.ndarray, np.ndarray] | None) -> Formulas | None:
    """None for a model whose formulas nobody would read. `states` are disease-free states and their context."""
    field = reproduction.field
    if field.n > MOST_SPELLED or (field.model.shapes and len(field.infected) > LARGEST_MATRIX_SHOWN):
        return None
    from sweep._analysis.r0.formulas import Formulas  # SymPy is slow to import, and a run does not need it.

    return Formulas(reproduction, *_telling(*states)) if states else Formulas(reproduction)


def _healthy(analysis: Analysis, formulas: Formulas | None, x: np.ndarray | None, whole: bool) -> Iterator[str]:
    """`x` is None where the disease-free state is an orbit."""
    field, spec = analysis.field, analysis.spec
    compartments: dict[str, list[int]] = {}
    for i in field.uninfected:
        name = field.names[i]
        compartments.setdefault(base_of(name) if len(field.uninfected) > MOST_LINES else name, []).append(i)
    for rows in list(compartments.values())[:MOST_SPELLED]:
        name = by_compartment([field.names[i] for i in rows], spec)
        if x is None:
            parts = ["periodic in t"]
        elif len(rows) == 1:
            parts = [formulas.state.get(name, "") if formulas else "", _range(x[rows[0]], whole)]
        elif np.nanmin(x[rows]) == np.nanmax(x[rows]):
            parts = [_range(x[rows], whole)]
        else:
            spread = f"{np.nanmin(x[rows]):.4g} to {np.nanmax(x[rows]):.4g}"
            parts = [f"{spread}, in all {_range(x[rows].sum(axis=0), whole)}"]
        yield "  " + " = ".join(dict.fromkeys(filter(None, [name, *parts])))
    yield f"  {by_compartment(field.model.infected, spec).replace(', ', ' = ')} = 0"


def _telling(x: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Few enough points for SymPy to check a formula at: the extremes of every quantity, and some others."""
    rows = np.vstack([x, context])
    others = np.random.default_rng(0).integers(x.shape[1], size=PROBES)
    which = np.unique([*rows.argmin(axis=1), *rows.argmax(axis=1), *others])
    return x[:, which], context[:, which]


def _new_infections(reproduction: ReproductionNumber) -> Iterator[str]:
    model = reproduction.field.model
    names = {node: name for name, node in model.named.items() if node.args}
    names |= {node: name for name, node in model.inputs.items() if node.args}
    yield f"New infections ({'as given' if model.new_infections else 'inferred'}):"
    new = reproduction.split.written_out(reproduction.split.gains)
    entered = [pair for pair in zip(model.infected, new, strict=True) if pair[1] is not ZERO]
    compartments: dict[str, list[tuple[str, Node]]] = {}
    for state, terms in entered:
        compartments.setdefault(base_of(state) if len(entered) > LARGEST_MATRIX_SHOWN else state, []).append(
            (state, terms)
        )
    for (state, terms), *others in list(compartments.values())[:MOST_SPELLED]:
        spelled = show(terms, {node: name for node, name in names.items() if node is not terms})
        yield f"  {state}: {names[terms] + ' = ' if terms in names else ''}{spelled}"
        if others:
            yield f"  and terms for {len(others):,} more of {base_of(state)}"
    remarks = [*reproduction.split.births, *reproduction.split.remarks]
    yield from (f"  Note: {remark}" for remark in remarks[: 3 if model.shapes else None])
    if model.shapes and len(remarks) > 3:
        yield f"  and {len(remarks) - 3:,} more notes"


def _r0(
    analysis: Analysis,
    formula: dict[str, str],
    values: np.ndarray,
    gaps: list[Gap],
    whole: bool,
    exists: np.ndarray,
    label: str = "R0",
) -> Iterator[str]:
    if analysis.forcing is not None:
        yield f"{label} is that of the periodic system: the divisor of F that puts the Floquet multiplier at 1."
        return
    yield f"{label} = {formula.get(label, 'the spectral radius of F V^-1, which has no short formula')}"
    invalid = np.isnan(values) & exists
    for gap in gaps:
        values[gap.which], invalid[gap.which] = np.nan, False
    if not np.isnan(values).all() and _range(values, whole) != formula.get(label):
        yield f"{' ' * len(label)} = {_range(values, whole)}"
    yield from ["where"] if len(formula) > 1 else []
    yield from (f"  {name} = {text}" for name, text in formula.items() if name != label)
    if TIME in symbols_in(analysis.field.rates):
        yield f"  Note: the equations depend on time, and R0 is taken at t = {analysis.spec.solver.t_start:.10g}."
    changed = targets(analysis.spec.model.events)
    if not changed.isdisjoint(set(symbols_in(analysis.field.rates)) - set(analysis.field.states)):
        yield "  Note: events change parameters, and R0 uses the values that the run begins with."
    yield from (f"  Note: R0 is NaN in some of the sweep, where {gap.cause()}" for gap in gaps)
    if invalid.any():
        yield "  Note: in part of the sweep F and V are not a valid split, and R0 is NaN there."


def _definitions(where: dict[str, str], lines: list[str]) -> Iterator[str]:
    """The named expressions that `lines` use, directly or through each other."""
    used: dict[str, str] = {}
    texts = list(lines)
    while texts:
        found = {
            word: where[word]
            for word in re.findall(r"\w+(?:\[[^]]*])?", texts.pop())
            if word in where and word not in used
        }
        used |= found
        texts += found.values()
    if used:
        yield ""
        yield "At the disease-free state:"
        yield from (f"  {name} = {text}" for name, text in used.items())
