"""A long run of arithmetic, with its order and each load from memory decided here.

Left to itself, LLVM holds more values than there are registers, and spends a third of the time copying them.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sweep_kernels.expressions.graph import Node

LOOK_AHEAD = 80  # Instructions.
LONGEST_SUM = 20  # Terms, of the sums that are sure to be interleaved.


class Instruction(NamedTuple):
    """`node` is its operation on `operands`. A sum with three of them has a product as its `fused` argument."""

    node: Node
    operands: tuple[Node, ...]
    fused: int | None = None


def _instruction(node: Node, known: Collection[Node]) -> Instruction:
    for side in (1, 0) if node.op in ("add", "sub") else ():
        if (product := node.args[side]).op == "mul" and product not in known:
            return Instruction(node, (*product.args, node.args[1 - side]), side)
    return Instruction(node, node.args)


def instructions(roots: Sequence[Node], known: Collection[Node], alongside: Mapping[Node, Node]) -> list[Instruction]:
    """Depth first, and each node of `alongside` straight after its key. Rounding depends on the graph alone."""
    done: dict[Node, Instruction] = {}
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node.args and node not in done and node not in known:
            instruction = _instruction(node, known)
            if waiting := [x for x in instruction.operands if x.args and x not in done and x not in known]:
                stack += [node, *reversed(waiting)]
            else:
                done[node] = instruction
                stack.append(alongside.get(node, node))
    return list(done.values())


def interleaved(program: Sequence[Instruction], latency: int) -> list[Instruction]:
    """Fill the wait for a result, which lasts `latency` instructions, with the next ones that do not need it."""
    ready: dict[Node, float] = dict.fromkeys((each.node for each in program), math.inf)
    rest, result = list(program), []
    for now in range(len(program)):
        starts = [
            max(now, *(ready.get(x, 0) for x in each.operands))
            for each in rest[: max(LOOK_AHEAD, LONGEST_SUM * latency)]
        ]
        result.append(rest.pop(starts.index(min(starts))))
        ready[result[-1].node] = now + latency
    return result


def loads(program: Sequence[Instruction], registers: int) -> list[set[Node]]:
    """The operands that each instruction reads from memory, if the value needed last gives way (Belady, 1966)."""
    uses: dict[Node, list[int]] = defaultdict(list)
    for index, each in reversed(list(enumerate(program))):
        for operand in set(each.operands):
            uses[operand].append(index)
    held: dict[Node, None] = {}
    result = []
    for each in program:
        result.append({x for x in each.operands if x not in held})
        for operand in set(each.operands):
            uses[operand].pop()
        held = {x: None for x in (*held, *each.operands, each.node) if uses[x]}
        while len(held) > registers:
            del held[max(held, key=lambda x: uses[x][-1])]
    return result
