"""The instructions of a `Program`, as formulas."""

import inspect

from . import bytecode
from .assembly import DOUBLE, INT, POINTER
from .control_flow import cases
from .elementary import OPERATIONS
from .formulas import Target, formula
from .lanes import integer, run_time, splat
from .memory import Integers, Rows


@formula
def execute(registers: Rows, operation: int, target: int, a: int, b: int, c: int) -> None:
    """One instruction, through a jump table."""
    for case in cases(operation, len(bytecode.OPERATIONS)):
        name = bytecode.OPERATIONS[case]
        if name == "const":
            registers[target] = splat(run_time(Target.builder.cast("bitcast", integer(a), DOUBLE)))
        elif name == "copy":
            registers[target] = registers[a]
        else:
            arity = len(inspect.signature(OPERATIONS[name]).parameters)
            registers[target] = OPERATIONS[name](*(registers[i] for i in (a, b, c)[:arity]))


@formula
def run(code: Integers, registers: Rows) -> None:
    """Call the interpreter by the address in the code's header, so that other kernels need no copy of it."""
    interpreter = Target.builder.cast("inttoptr", integer(code[bytecode.INTERPRETER]), POINTER)
    Target.builder.do(f"call {INT} {interpreter.name}({code.value}, {registers.value}, {POINTER} null)")
