"""The functions whose names are not reserved, as graphs.

A name is here only if it means the same in papers, Python, R and MATLAB. `log(x, base)` and `gamma` do not.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sweep_kernels.expressions.functions import FUNCTIONS
from sweep_kernels.expressions.graph import ONE, Node, apply


class Function(NamedTuple):
    arities: tuple[int, ...]
    build: Callable[..., Node]


def _ceil(x: Node) -> Node:
    return -apply("floor", -x)


def _heaviside(x: Node, at_zero: Node | float = 0.5) -> Node:
    return apply("where", apply("lt", 0, x), 1, apply("where", apply("lt", x, 0), 0, at_zero))


# These two are written out, which is the form that the analysis knows. The kernels keep the digits of a small x.
def _log1p(x: Node) -> Node:
    return apply("log1p", x) if x.op == "const" else apply("log", ONE + x)


def _expm1(x: Node) -> Node:
    return apply("expm1", x) if x.op == "const" else -(ONE - apply("exp", x))


_PLAIN = "floor", *(op for op, function in FUNCTIONS.items() if function.spelling), "factorial"
_INVERSES = [op for op in _PLAIN if op.startswith("a") and op[1:] in FUNCTIONS]
_OF_ONE = {"ln": "log", "fabs": "abs"} | {f"arc{op[1:]}": op for op in _INVERSES}
_OF_TWO = {"pow": "pow", "power": "pow", "mod": "mod", "minimum": "min", "maximum": "max", "pmin": "min", "pmax": "max"}

MORE_FUNCTIONS: dict[str, Function] = {
    **{op: Function((1,), partial(apply, op)) for op in _PLAIN},
    **{name: Function((1,), partial(apply, op)) for name, op in _OF_ONE.items()},
    **{name: Function((2,), partial(apply, op)) for name, op in _OF_TWO.items()},
    "ceil": Function((1,), _ceil),
    "ceiling": Function((1,), _ceil),
    "round": Function((1,), lambda x: apply("floor", x + 0.5)),
    "trunc": Function((1,), lambda x: apply("where", apply("lt", x, 0), _ceil(x), apply("floor", x))),
    "sign": Function((1,), lambda x: apply("lt", 0, x) - apply("lt", x, 0)),
    "heaviside": Function((1, 2), _heaviside),
    "log1p": Function((1,), _log1p),
    "expm1": Function((1,), _expm1),
}
