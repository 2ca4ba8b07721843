"""What was understood of a model, as text."""

from collections.abc import Iterator

import numpy as np

from sweep_kernels.graph import ZERO, Node, total

from .._spec import Spec
from .engine import Engine
from .notation import show
from .threshold import ADVICE

LARGEST_MATRIX_SHOWN = 8


def describe(spec: Spec) -> str:
    engine = Engine(spec)
    with np.errstate(all="ignore"):
        return "\n".join([*_structure(engine), *(_threshold(engine) if spec.model.infected else [])])


def _structure(engine: Engine) -> Iterator[str]:
    from .formulas import total_names

    model, field = engine.spec.model, engine.field
    yield f"States: {', '.join(model.states)}"
    yield f"Infected: {', '.join(model.infected) or 'none given, so there is no R0'}"
    yield f"Parameters: {', '.join(model.parameters) or 'none'}"
    if engine.spec.axes:
        yield f"Swept: {', '.join(f'{axis.name} ({len(axis.values):,} values)' for axis in engine.spec.axes)}"
    yield f"Tallies: {', '.join(model.states[i] for i in field.tallies) or 'none'}"
    sums = [show(total(w * x for w, x in zip(row, field.states, strict=True))) for row in field.totals.tolist()]
    laws = [f"{name} = {text}" for name, text in zip(total_names(len(sums)), sums, strict=True)]
    yield f"Conserved totals: {'; '.join(laws) or 'none'}"


def _range(values: np.ndarray) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return (
        f"{low:.10g}" if low == high or high - low < 1e-11 * high else f"about {low:.4g} to {high:.4g} over the sweep"
    )


def _matrix(name: str, rows: list[list[Node]]) -> Iterator[str]:
    if len(rows) > LARGEST_MATRIX_SHOWN:
        yield f"{name}: {len(rows)} x {len(rows)}, too large to show"
        return
    cells = [[show(entry) for entry in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for index, row in enumerate(cells):
        yield f"{'    ' if index else name + ' = '}[ {'   '.join(map(str.ljust, row, widths))} ]"


def _threshold(engine: Engine) -> Iterator[str]:
    from .formulas import Formulas  # SymPy is slow to import, and a run does not need it.

    threshold, field, probes = engine.threshold, engine.field, engine.inputs.probes()
    x = threshold.disease_free(probes.initial, field.context(probes, engine.spec.solver.t_start))
    yield ""
    if np.isnan(x).all():
        yield "Disease-free state: none, so R0 is NaN. Infection is imported, or the other states do not settle."
        return
    formulas = Formulas(threshold)
    yield "Disease-free state:"
    for i in field.uninfected:
        parts = [field.names[i], formulas.state.get(field.names[i]), _range(x[i])]
        yield "  " + " = ".join(dict.fromkeys(filter(None, parts)))
    yield f"  {' = '.join(field.model.infected)} = 0"
    yield ""
    if threshold.doubt:
        yield f"R0 is not computed: {threshold.doubt}. {ADVICE}"
        return
    yield f"New infections ({'as given' if field.model.new_infections else 'inferred'}):"
    for name, terms in zip(field.model.infected, threshold.split.new, strict=True):
        if terms is not ZERO:
            yield f"  {name}: {show(terms)}"
    yield from (f"  Note: {remark}" for remark in threshold.split.remarks)
    for name, rows in ("F", threshold.matrices.F), ("V", threshold.matrices.V):
        yield ""
        yield from _matrix(name, rows)
    yield ""
    yield f"R0 = {formulas.r0 or 'the spectral radius of F V^-1, which has no short formula'}"
    if not np.isnan(values := threshold(probes)).all() and _range(values) != formulas.r0:
        yield f"   = {_range(values)}"
