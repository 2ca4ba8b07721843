"""Expression graphs as lane instructions."""

from collections.abc import Iterable, Mapping, Sequence

from sweep_kernels.expressions.functions import COMPOSITES
from sweep_kernels.expressions.graph import Node, ordered
from sweep_kernels.expressions.matrix_products import Dot
from sweep_kernels.simd.cpu import register_file
from sweep_kernels.simd.elementary import OPERATIONS
from sweep_kernels.simd.formulas import Target
from sweep_kernels.simd.lanes import Lane, rounded, splat
from sweep_kernels.simd.memory import Rows, literal, local_rows

from .instruction_order import instructions, interleaved, loads
from .rolling import emit_rolled

LATENCY = 4  # Instructions that the processor should have to do while it waits for one.
ROWS_TOGETHER = 8  # Of a matrix product. They share the loads of the vector.
SPARE_REGISTERS = 2  # For the values that LLVM holds across the run.
MOST_WRITTEN_OUT = 6000  # Instructions, roughly. More are compiled as loops, which gain only where equations repeat.
_COST = {"const": 0, "symbol": 0, "pow": 90, "log": 40, "log1p": 45, "tanh": 30}
_COST |= dict.fromkeys(("exp", "exp_clamped", "expm1", "logsize", "sin", "cos"), 25) | dict.fromkeys(COMPOSITES, 75)


def costs(roots: Sequence[Node], known: Iterable[Node] = ()) -> list[int]:
    """Roughly how many instructions each node takes. A matrix product is never written out."""
    return [MOST_WRITTEN_OUT + 1 if isinstance(x.op, Dot) else _COST.get(x.op, 1) for x in ordered(roots, known)]


def is_large(roots: Sequence[Node], known: Iterable[Node] = ()) -> bool:
    return sum(costs(roots, known)) + len(roots) // 4 > MOST_WRITTEN_OUT


def rows_of(nodes: Sequence[Node], rows: Rows) -> dict[Node, Rows]:
    return {node: rows + index for index, node in enumerate(nodes)}


def emit_into(target: Rows, roots: Sequence[Node], sources: Mapping[Node, Rows], rolled: bool = False) -> None:
    """Compute `roots` into the rows of `target`, which hold no source. Quick to compile at any size.

    Each input is loaded where it is used and each result stored when it is ready, which keeps few values live.
    """
    if rolled or is_large(roots, sources):
        emit_rolled([(root, target + i) for i, root in enumerate(roots)], sources)
        return
    values: dict[Node, Lane] = {}
    nodes = iter(ordered(roots, sources))

    def value(node: Node) -> Lane:
        if node in sources:
            return sources[node][0]
        return splat(node.value) if node.op == "const" else values[node]

    for row, root in enumerate(roots):
        while root.args and root not in values and root not in sources:
            if (node := next(nodes)).args:
                values[node] = OPERATIONS[node.op](*map(value, node.args))
        target[row] = value(root)


def emit_scheduled(
    results: Sequence[tuple[Node, Rows]],
    sources: Mapping[Node, Rows],
    alongside: Mapping[Node, Node] | None = None,
    latency: int = LATENCY,
) -> None:
    """Compute each node of `results` into the row beside it."""
    roots = [root for root, _ in results]
    count, lanes = register_file()
    parts = -(-Target.width // lanes)
    program = interleaved(instructions(roots, sources, alongside or {}), latency // parts)
    reads = loads(program, (count - SPARE_REGISTERS) // parts)
    computed = {each.node for each in program}
    rows = {root: row for root, row in results if root in computed}
    read = set().union(*reads)
    spilled = [each.node for each in program if each.node in read and each.node not in rows]
    rows |= rows_of(spilled, local_rows(len(spilled)))
    values: dict[Node, Lane] = {}

    def load(node: Node) -> Lane:
        if node in rows:
            return rows[node].read(0)
        return sources[node].read(0) if node in sources else literal(node.value)

    for (node, operands, fused), wanted in zip(program, reads, strict=True):
        values |= {x: load(x) for x in operands if x in wanted}
        args = [values[x] for x in operands]
        if fused is not None:
            args = [args[0] * args[1], args[2]][:: -1 if fused else 1]
        values[node] = rounded(OPERATIONS[node.op](*args))
        if node in rows:
            rows[node].write(0, values[node])
    for root, row in results:
        if rows.get(root) is not row:
            row[0] = load(root)


def emit_factors(factors: Mapping[Node, Rows], sources: Mapping[Node, Rows]) -> None:
    """The factors of products, ahead of their use. They are often rows of a matrix product: forces of infection."""
    emit_scheduled(list(factors.items()), sources, latency=ROWS_TOGETHER)
