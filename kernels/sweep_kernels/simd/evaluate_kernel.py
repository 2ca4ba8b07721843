"""The kernels that run a `Program`: on one block of lanes, and on every point of a table."""

from .bytecode import HEADER, INPUTS, INSTRUCTION, LENGTH, OUTPUTS
from .instructions import execute, run
from .lanes import lane_count
from .memory import Integers, Rows, Table, from_point
from .numba_types import njit
from .vectors import load, store


@njit
def interpret(code: Integers, registers: Rows) -> None:
    at, end = HEADER, HEADER + code[LENGTH]
    while at < end:
        execute(registers, code[at], code[at + 1], code[at + 2], code[at + 3], code[at + 4])
        at += INSTRUCTION


@njit
def evaluate(code: Integers, split: int, first: Table, second: Table, result: Table, registers: Rows) -> None:
    for point in range(0, len(result), lane_count()):
        load(registers, from_point(first, point), split)
        load(registers + split, from_point(second, point), code[INPUTS] - split)
        run(code, registers)
        store(from_point(result, point), registers + code[INPUTS], code[OUTPUTS])
