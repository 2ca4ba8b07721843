"""A system's graphs as lane instructions."""

import functools

from sweep_kernels.expressions.graph import TIME, ZERO, Node, dependents, ordered
from sweep_kernels.simd.control_flow import call_shared
from sweep_kernels.simd.emission import costs, emit, emit_factors, emit_into, emit_scheduled, is_large, rows_of
from sweep_kernels.simd.lanes import Lane, finite, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .breakpoints import SEGMENT
from .readings import places
from .taylor.recurrence import STEP
from .variant import Variant

MOST_UNSCHEDULED = 40  # Operations. With more, LLVM's own order spills registers, and a call to a better one gains.
# Instructions, roughly. A larger right-hand side is one function that every stage calls. Where calls are rare, or
# cheap beside the rest, only a very small one is worth the time that each copy takes to compile.
LARGEST_INLINED, ALWAYS_INLINED = 150, 15


@functools.lru_cache(maxsize=1)
def _size(variant: Variant) -> tuple[int, bool, bool]:
    """The cost of the outputs, and whether they are worth scheduling, or so large that they are loops."""
    known = [*variant.constants, *variant.scaled]
    each = costs(variant.outputs, known)
    return sum(each), sum(map(bool, each)) > MOST_UNSCHEDULED, is_large(variant.outputs, known)


class Rates:
    """The right-hand side, for the lanes in `work`."""

    def __init__(self, variant: Variant, work: Rows) -> None:
        self.variant, self.system, self.work = variant, variant.system, work
        self.n = len(self.system.states)
        self.switches = self.system.side is not ZERO
        self.outputs = variant.outputs
        self.constants = work + variant.rows["constants"]
        self._cost, self._scheduled, self._large = _size(variant)

    def __call__(self, t: Lane, y: Rows, hot: bool = False) -> Rows:
        """The slopes, and then the variant's other outputs."""
        result, scaled = local_rows(len(self.outputs)), local_rows(len(self.variant.scaled))
        self.scale(splat(1.0), scaled)
        self.evaluate(t, y, scaled, result, hot)
        return result

    def scale(self, h: Lane, scaled: Rows) -> None:
        """Prepare the constants with which `evaluate` gives h times the slopes."""

        def body(h: Rows, constants: Rows, scaled: Rows) -> None:
            emit_into(scaled, self.variant.scaled, {STEP: h} | rows_of(self.variant.constants, constants))

        if self._large and len(self.variant.scaled) > MOST_UNSCHEDULED:
            call_shared("scale", body, variable(h), self.constants, scaled)
        else:
            body(variable(h), self.constants, scaled)

    def evaluate(self, t: Lane, y: Rows, scaled: Rows, result: Rows, hot: bool) -> None:
        arguments = variable(t), y, self.constants, scaled, result
        if not self._scheduled and self._cost <= (LARGEST_INLINED if hot else ALWAYS_INLINED):
            self._body(*arguments)
        else:
            call_shared("rates", self._body, *arguments)

    def _body(self, t: Rows, y: Rows, constants: Rows, scaled: Rows, result: Rows) -> None:
        sources = {TIME: t} | rows_of(self.system.states, y) | rows_of(self.variant.constants, constants)
        sources |= rows_of(self.variant.scaled, scaled)
        if self._large or not self._scheduled:
            emit_into(result, self.outputs, sources)
            return
        varying = dependents(self.outputs, self.system.variables)
        products = [node for node in ordered(self.outputs) if node.op == "mul" and varying.issuperset(node.args)]
        sums = list(dict.fromkeys(arg for node in products for arg in node.args if arg.op in ("add", "sub")))
        factors = rows_of(sums, local_rows(len(sums)))
        emit_factors(factors, sources)
        emit_scheduled([(node, result + i) for i, node in enumerate(self.outputs)], sources | factors)

    def inputs(self, segment: Rows) -> dict[Node, Rows]:
        return places(self.variant, self.work) | {SEGMENT: segment}

    def start_segment(self, segment: Lane) -> tuple[Rows, Lane]:
        """The constants of the segment that holds this time, and its end."""
        roots = [*self.variant.constants, self.system.next_break]
        result = local_rows(len(roots))
        emit_into(result, roots, self.inputs(variable(segment)))
        return result, result[len(roots) - 1]

    def linearise(self, segment: Lane, t: Lane, y: Rows, matrix: Rows, by_time: Rows) -> None:
        """Store the nonzero derivatives. An infinite one, as of sqrt(S) at S = 0, counts as zero."""
        entries = [
            (i, j, d) for i, row in enumerate(self.system.derivatives) for j, d in enumerate(row) if d is not ZERO
        ]
        sources = self.inputs(variable(segment)) | {TIME: variable(t)} | rows_of(self.system.states, y)
        values = emit([entry for _, _, entry in entries], {node: rows[0] for node, rows in sources.items()})
        for (i, j, _), value in zip(entries, values, strict=True):
            (matrix + (i * self.n + j - 1) if j else by_time + i)[0] = where(finite(value), value, 0.0)
