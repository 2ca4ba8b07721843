"""Graphs as bytecode for the lane interpreter.

Everything but time stepping evaluates the model this way. An instruction works on whole lanes, so dispatch
costs little, and the kernels for R0, equilibria and stability are compiled once for all models.
"""

import struct
from collections.abc import Sequence
from functools import cached_property

import llvmlite.binding as llvm
import numpy as np

from sweep_kernels.expressions.functions import COMPOSITES, FUNCTIONS, spelled_out
from sweep_kernels.expressions.graph import OPERATORS, Node, ordered
from sweep_kernels.expressions.rewrites import lower
from sweep_kernels.expressions.series import DIRECTORY

from .cache import kernel
from .tables import table, workspace

OPERATIONS = ("const", "copy", *(op for op in (*OPERATORS, *FUNCTIONS) if op != "mod" and op not in COMPOSITES))
# The code starts with these words; then each instruction is (operation, target, three operands).
INTERPRETER, LENGTH, INPUTS, OUTPUTS, REGISTERS, HEADER = range(6)
INSTRUCTION = 5
# Machine code knows the directory of columns by name, so that it can be cached for another process.
DIRECTORY_SYMBOL = "sweep_series_directory"
llvm.add_symbol(DIRECTORY_SYMBOL, DIRECTORY.ctypes.data)


def _assemble(inputs: Sequence[Node], outputs: Sequence[Node]) -> tuple[list[int], int]:
    """Registers hold the inputs, then the outputs, then temporaries, which are reused to stay in cache."""
    nodes = ordered(outputs, inputs)
    if any(node.op in COMPOSITES for node in nodes):
        return _assemble(inputs, spelled_out(outputs))
    last_use = {arg: node for node in nodes for arg in node.args}
    home = {node: len(inputs) + i for i, node in enumerate(outputs)} | {node: i for i, node in enumerate(inputs)}
    reserved = registers = len(inputs) + len(outputs)
    free: list[int] = []
    code: list[int] = []
    for node in nodes:
        if node.op == "symbol":
            raise ValueError(f"{node.name} is not an input of this program.")
        operands = [home[arg] for arg in node.args] or list(struct.unpack("q", struct.pack("d", node.value)))
        free += [home[arg] for arg in dict.fromkeys(node.args) if last_use[arg] is node and home[arg] >= reserved]
        if node not in home:
            home[node] = free.pop() if free else registers
            registers = max(registers, home[node] + 1)
        code += [OPERATIONS.index(node.op), home[node], *operands, *[0] * (3 - len(operands))]
    for target, node in enumerate(outputs, len(inputs)):
        if home[node] != target:
            code += [OPERATIONS.index("copy"), target, home[node], 0, 0]
    return code, registers


class Program:
    """A function from rows of inputs to rows of outputs, with one column for each point."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> None:
        code, self.registers = _assemble(inputs, lower(outputs))
        self.inputs, self.outputs = len(inputs), len(outputs)
        self._code = np.array([0, len(code), self.inputs, self.outputs, self.registers, *code], np.int64)

    @cached_property
    def code(self) -> np.ndarray:
        self._code[INTERPRETER] = kernel("simd.evaluate_kernel:interpret").address
        return self._code

    def __call__(self, first: np.ndarray, second: np.ndarray | None = None) -> np.ndarray:
        """The inputs may come as two tables, such as states and parameters, which saves joining them.

        Together they are (input, point), and the result is (output, point).
        """
        second = first[:0] if second is None else second
        if len(first) + len(second) != self.inputs or first.shape[1] != second.shape[1]:
            raise ValueError("The tables do not match the inputs of this program.")
        result = np.empty((self.outputs, first.shape[1]))
        evaluate = kernel("simd.evaluate_kernel:evaluate")
        evaluate(self.code, len(first), table(first), table(second), result, workspace(self.registers))
        return result
