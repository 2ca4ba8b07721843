"""A large graph as loops, so that its code grows with the kinds of expression in it and not with their number.

The graph is cut into trees at the values that are used twice. Trees of one shape become one loop, and loops of one
length are joined. Rounding depends on the graph alone, and is that of `emit_scheduled`.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sweep_kernels.expressions.graph import Node
from sweep_kernels.expressions.matrix_products import Dot
from sweep_kernels.simd.control_flow import loop
from sweep_kernels.simd.elementary import OPERATIONS
from sweep_kernels.simd.indexing import number_at, row_at, runs
from sweep_kernels.simd.lanes import Lane, rounded
from sweep_kernels.simd.memory import Rows, block_boundary, local_rows

from .instruction_order import Instruction, instructions
from .matrix_rows import emit_products

LARGEST_TREE = 200  # Instructions. A longer chain is cut.
LONGEST_BODY = 60  # Instructions, of a loop that another may still join, or of a block of straight code.
# Trees that differ in a leaf with so few values get a loop each, and keep it in a register.
FEW_VALUES, MOST_PARTS = 4, 8

Bundle = tuple[Node, ...]  # What one value of a loop stands for in each of its turns.


class _Tree(NamedTuple):
    """`steps` are (operation, fused argument, operands). An operand is an earlier step, or ~i for leaf i."""

    root: Node
    steps: tuple[tuple[str, int | None, tuple[int, ...]], ...]
    leaves: tuple[Node, ...]


def _trees(program: Sequence[Instruction], roots: Sequence[Node]) -> Iterator[_Tree]:
    uses = Counter(x for each in program for x in set(each.operands))
    kept = {*roots, *(x for each in program if isinstance(each.node.op, Dot) for x in (each.node, *each.operands))}
    pending: dict[Node, list[Instruction]] = {}
    for each in program:
        if isinstance(each.node.op, Dot):
            yield _Tree(each.node, (), each.operands)
            continue
        parts = [*(part for x in each.operands for part in pending.pop(x, ())), each]
        if each.node not in kept and uses[each.node] == 1 and len(parts) < LARGEST_TREE:
            pending[each.node] = parts
            continue
        number = {part.node: i for i, part in enumerate(parts)}
        leaves = [x for part in parts for x in part.operands if x not in number]
        slots = (~i for i in range(len(leaves)))
        steps = [
            (x.node.op, x.fused, tuple(number[y] if y in number else next(slots) for y in x.operands)) for x in parts
        ]
        yield _Tree(each.node, tuple(steps), tuple(leaves))


def _parts(trees: Sequence[_Tree], places: Mapping[Node, Rows]) -> Iterator[Sequence[_Tree]]:
    """Trees of one shape, in sets whose rows are evenly spaced if that can be had with a few."""
    bundles = zip(*(tree.leaves for tree in trees), strict=True)
    steady = [i for i, bundle in enumerate(bundles) if len(set(bundle)) <= FEW_VALUES]
    parts = defaultdict(list)
    for tree in trees:
        parts[tuple(tree.leaves[i] for i in steady)].append(tree)
    for part in parts.values() if len(parts) <= min(MOST_PARTS, len(trees) // FEW_VALUES) else [list(trees)]:
        offsets = [[places[x].offset if x in places else 0 for x in (tree.root, *tree.leaves)] for tree in part]
        stretches = runs(offsets)
        yield from (part[x.start : x.stop] for x in stretches) if len(part) >= FEW_VALUES * len(stretches) else [part]


class _Loop:
    def __init__(self) -> None:
        self.bodies: list[Sequence[_Tree]] = []
        self.made: dict[Node, Bundle] = {}
        self.size = 0

    def add(self, trees: Sequence[_Tree]) -> None:
        roots = tuple(tree.root for tree in trees)
        self.bodies.append(trees)
        self.made |= dict.fromkeys(roots, roots)
        self.size += len(trees[0].steps)

    def takes(self, trees: Sequence[_Tree]) -> bool:
        """Whether each of these trees needs, of this loop, only what the same turn makes."""
        if not (trees[0].steps and 0 < self.size < LONGEST_BODY and len(trees) == len(self.bodies[0])):
            return False
        bundles = zip(*(tree.leaves for tree in trees), strict=True)
        return all(self.made.get(each[0]) == each or self.made.keys().isdisjoint(each) for each in bundles)

    def emit(self, places: Mapping[Node, Rows]) -> None:
        count = len(self.bodies[0])
        for turn in loop(count) if count > 1 else [0]:
            values: dict[Bundle, Lane] = {}
            for trees in self.bodies:
                leaves = list(zip(*(tree.leaves for tree in trees), strict=True))
                results: list[Lane] = []
                for op, fused, operands in trees[0].steps:
                    for bundle in (leaves[~i] for i in operands if i < 0 and leaves[~i] not in values):
                        if bundle[0].op == "const":
                            values[bundle] = number_at([x.value for x in bundle], turn)
                        else:
                            values[bundle] = _row([places[x] for x in bundle], turn)[0]
                    args = [results[i] if i >= 0 else values[leaves[~i]] for i in operands]
                    if fused is not None:
                        args = [args[0] * args[1], args[2]][:: -1 if fused else 1]
                    results.append(rounded(OPERATIONS[op](*args)))
                roots = self.made[trees[0].root]
                values[roots] = results[-1]
                if roots[0] in places:
                    _row([places[x] for x in roots], turn)[0] = results[-1]


def _row(rows: Sequence[Rows], turn: int) -> Rows:
    return row_at(rows[0].origin, [row.offset for row in rows], turn)


def _loops(trees: Sequence[_Tree], places: Mapping[Node, Rows]) -> list[_Loop]:
    """In an order in which each finds what it needs. The rows of a matrix product are one, with no steps."""

    def array(node: Node) -> Hashable:
        return places[node].origin.value if node in places else node.op == "const"

    depth: dict[Node, int] = {}
    alike: dict[tuple[int, Hashable], list[_Tree]] = defaultdict(list)
    for tree in trees:
        depth[tree.root] = 1 + max(depth.get(x, 0) for x in tree.leaves)
        arrays = tuple(map(array, tree.leaves)) if tree.steps else frozenset(map(array, tree.leaves))
        alike[depth[tree.root], (tree.steps, array(tree.root), arrays)].append(tree)
    loops: list[_Loop] = []
    made_in: dict[Node, int] = {}
    for _, group in sorted(alike.items(), key=lambda item: item[0][0]):
        for part in _parts(group, places) if group[0].steps else [group]:
            first = max(made_in.get(x, 0) for tree in part for x in tree.leaves)
            at = next(
                (i for i in range(len(loops) - 1, first - 1, -1)[:MOST_PARTS] if loops[i].takes(part)), len(loops)
            )
            if at == len(loops):
                loops.append(_Loop())
            loops[at].add(part)
            made_in |= {tree.root: at for tree in part}
    return loops


def _copy(moves: Sequence[tuple[Node, Rows]], places: Mapping[Node, Rows]) -> None:
    alike = defaultdict(list)
    for node, row in moves:
        alike[places[node].origin.value if node in places else None, row.origin.value].append((node, row))
    for group in alike.values():
        (nodes, rows), in_memory = zip(*group, strict=True), group[0][0] in places
        for turn in loop(len(group)) if len(group) > 1 else [0]:
            value = (
                _row([places[x] for x in nodes], turn)[0] if in_memory else number_at([x.value for x in nodes], turn)
            )
            _row(rows, turn)[0] = value


def emit_rolled(results: Sequence[tuple[Node, Rows]], sources: Mapping[Node, Rows]) -> None:
    """Compute each node of `results` into the row beside it, which must not be one of `sources`."""
    roots = [root for root, _ in results]
    trees = list(_trees(instructions(roots, sources, {}), roots))
    places = {root: row for root, row in reversed(results) if root.args} | dict(sources)
    loops = _loops(trees, places)
    needed = {x for each in loops for body in each.bodies for tree in body for x in tree.leaves if x not in each.made}
    bundles = [each.made[body[0].root] for each in loops for body in each.bodies]
    spilled = [x for bundle in bundles if bundle[0] not in places and not needed.isdisjoint(bundle) for x in bundle]
    spare = local_rows(len(spilled))
    places |= {node: spare + i for i, node in enumerate(spilled)}
    for each in loops:
        if each.size:
            each.emit(places)
            if len(each.bodies[0]) == 1 and each.size >= LONGEST_BODY:
                block_boundary()
            continue
        rows, inputs = list(each.made), places
        columns = list(dict.fromkeys(x for row in rows for x in row.args))
        if len({places[x].origin.value if x in places else x for x in columns}) > 1 or columns[0] not in places:
            vector = local_rows(len(columns))
            inputs = {x: vector + i for i, x in enumerate(columns)}
            _copy(list(inputs.items()), places)
        emit_products(rows, inputs, places)
    _copy([(root, row) for root, row in results if places.get(root) is not row], places)
