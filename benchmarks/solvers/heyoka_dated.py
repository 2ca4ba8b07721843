"""heyoka on an imported model whose events set parameters on fixed dates: one batch run from each date to the next.

It reads no SBML, so it gets this package's equations, with every constant coefficient worked out beforehand.
"""

import functools
import operator
from typing import Any

import heyoka
import numpy as np

from benchmarks.imported import Imported
from benchmarks.solvers import Form
from sweep._dynamics.points import PointValues
from sweep._spec import load
from sweep_kernels.expressions.graph import TIME, Node, const, fold, substitute, symbol
from sweep_kernels.expressions.rewrites import frontier, gather_constants
from sweep_kernels.simd.bytecode import Program

TITLE, THINNING = "heyoka", 2
ARITHMETIC = {name: getattr(operator, name) for name in ("add", "sub", "mul", "neg")} | {"div": operator.truediv}


def forms(workload: Imported) -> dict[str, Form]:
    spec = load(workload.spec())
    model, values = spec.model, PointValues(spec)
    states, parameters = [*map(symbol, model.states)], [*map(symbol, model.parameters)]
    changed = {x for event in model.events for x in event.changes}
    literals = {symbol(name): const(value) for name, value in spec.fixed.items() if symbol(name) not in changed}
    rates = gather_constants(substitute(model.rates, literals), [TIME, *states])
    coefficients = frontier(rates, [TIME, *states])
    variables = [heyoka.expression(name) for name in model.states]
    known = {TIME: heyoka.time, **dict(zip(states, variables, strict=True))}
    known |= {node: heyoka.par[k] for k, node in enumerate(coefficients)}

    def convert(node: Node, args: list[Any]) -> Any:
        return (ARITHMETIC.get(node.op) or getattr(heyoka, node.op))(*args) if args else heyoka.expression(node.value)

    system = list(zip(variables, fold(rates, convert, known), strict=True))
    dated = sorted(((substitute(e.at, literals)[0].value, e.changes) for e in model.events), key=lambda each: each[0])
    ends = [*(date for date, _ in dated), float(workload.t_end)]
    in_force, phases = {x: x for x in parameters}, list(coefficients)
    for _, changes in dated:
        in_force |= zip(changes, substitute([*changes.values()], in_force), strict=True)
        phases += substitute(coefficients, in_force)
    program = Program(parameters, phases)

    @functools.cache
    def integrator(width: int, tolerance: float) -> Any:
        return heyoka.taylor_adaptive_batch(system, np.zeros((len(states), width)), tol=tolerance, fast_math=True)

    def solve(width: int, part: Imported, tolerance: float) -> np.ndarray:
        taylor, points = integrator(width, tolerance), part.points
        padded = np.pad(points, [(0, -len(points) % width), (0, 0)], "edge")
        given = values.at(dict(zip(part.axes, padded.T, strict=True)), len(padded))
        table = program(given.parameters).reshape(len(ends), len(coefficients), -1, width)
        batches, start = np.ascontiguousarray(table.transpose(2, 0, 1, 3)), given.initial[:, :width].copy()
        final = np.empty((len(batches), len(states), width))
        state, pars, propagate = taylor.state, taylor.pars, taylor.propagate_until
        for index, batch in enumerate(batches):
            state[:] = start
            taylor.set_time(0.0)
            for pars[:], end in zip(batch, ends, strict=True):
                propagate(end)
            final[index] = state
        return final.transpose(0, 2, 1).reshape(-1, len(states))[: len(points)]

    return {f"batch of {width}": functools.partial(solve, width) for width in workload.batch_sizes}
