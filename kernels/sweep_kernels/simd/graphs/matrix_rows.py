"""Rows of matrix products on lanes: a few rows at a time, in registers, over weights that all lanes share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from sweep_kernels.expressions.graph import Node
from sweep_kernels.expressions.matrix_products import Dot
from sweep_kernels.simd.control_flow import loop
from sweep_kernels.simd.cpu import register_file
from sweep_kernels.simd.formulas import Target
from sweep_kernels.simd.indexing import numbers, row_at, whole_at
from sweep_kernels.simd.lanes import splat
from sweep_kernels.simd.memory import Rows, variable

SUMS_IN_FLIGHT = 12  # Registers: enough that no addition waits for the one before.
LEAST_OVERLAP = 0.25  # Of a row's columns with those of the row before, for the two to share their loads.


def _columns(row: Node) -> list[tuple[int, Node]]:
    return list(zip(cast(Dot, row.op).columns, row.args, strict=True))


def _blocks(rows: Sequence[Node]) -> Iterator[Sequence[Node]]:
    most = max(1, SUMS_IN_FLIGHT // -(-Target.width // register_file()[1]))
    families: list[list[Node]] = []
    before: set[Node] = set()
    seen = {x: i for i, x in enumerate(dict.fromkeys(row.args[0] for row in rows))}
    for row in sorted(rows, key=lambda row: (cast(Dot, row.op).columns[0], seen[row.args[0]])):
        if len(before.intersection(row.args)) < LEAST_OVERLAP * max(len(before), len(row.args)):
            families.append([])
        families[-1].append(row)
        before = set(row.args)
    for family in families:
        count = -(-len(family) // most)
        yield from (family[len(family) * i // count : len(family) * (i + 1) // count] for i in range(count))


def emit_products(rows: Sequence[Node], inputs: Mapping[Node, Rows], outputs: Mapping[Node, Rows]) -> None:
    """Compute each `Dot` of `rows`. All the `inputs` lie in one array, and so do all the `outputs`.

    A row's terms are added in their own order, between zeros, so its rounding does not depend on its block.
    """
    by_size: dict[int, list[Sequence[Node]]] = defaultdict(list)
    for block in _blocks(rows):
        by_size[len(block)].append(block)
    source, target = inputs[rows[0].args[0]].origin, outputs[rows[0]].origin
    for size, blocks in by_size.items():
        weights: list[float] = []
        places: list[int] = []
        known: dict[bytes | tuple[int, ...], int] = {}  # Patches often share one matrix, and blocks their columns.
        starts = []
        for block in blocks:
            columns = sorted(dict.fromkeys(x for row in block for x in _columns(row)), key=lambda x: x[0])
            position = {column: j for j, column in enumerate(columns)}
            table = np.zeros((len(columns), size))
            for i, row in enumerate(block):
                table[[position[x] for x in _columns(row)], i] = cast(Dot, row.op).weights
            offsets = tuple(inputs[x].offset for _, x in columns)
            if known.setdefault(table.tobytes(), len(weights)) == len(weights):
                weights += table.ravel().tolist()
            if known.setdefault(offsets, len(places)) == len(places):
                places += offsets
            starts.append((known[table.tobytes()], known[offsets], len(columns)))
        for b in loop(len(blocks)) if len(blocks) > 1 else [0]:
            first_weight, first_place, count = (whole_at(each, b) for each in zip(*starts, strict=True))
            sums = [variable(0.0) for _ in range(size)]
            for j in loop(count):
                x, entries = row_at(source, places, j + first_place)[0], numbers(weights, j * size + first_weight)
                for i, total in enumerate(sums):
                    total[0] = total[0] + splat(entries[i]) * x
            for i, total in enumerate(sums):
                row_at(target, [outputs[block[i]].offset for block in blocks], b)[0] = total[0]
