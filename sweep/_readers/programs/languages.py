"""What the operators and the usual functions mean in each language."""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .library import (
    BUILTINS,
    FUNCTIONS,
    Functions,
    each,
    filled,
    logarithm,
    product_of,
    refuse_noise,
    rounded,
    steps,
    whole,
)
from .matrices import element, flat, matrix, settled, stacked
from .syntax import Tree, parse_julia, parse_matlab, parse_python, parse_r
from .terms import Term, Untranslatable, cells, check_size, elementwise, is_condition, wrapped


class Language(NamedTuple):
    name: str
    parse: Callable[[str], Tree]
    operators: Functions
    known: Mapping[str, Any]  # functions and constants


def _on_matrices(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*values: Any) -> Any:
        is_plain = not any(isinstance(value, np.ndarray | dict | list) for value in values)
        return function(*values) if is_plain else settled(function(*map(matrix, values)))

    return call


def _recycled(function: Callable[..., Any], shaped_by: int | None = None) -> Callable[..., Any]:
    """R repeats the shorter operand, column after column. The longest of the first `shaped_by` gives the shape."""

    def call(*values: Any) -> Any:
        if not isinstance(values[0], np.ndarray):
            return function(*values)
        shape = max((value.shape for value in values[:shaped_by]), key=lambda shape: (math.prod(shape), shape[1]))
        return function(*(np.resize(flat(value), shape[::-1]).T for value in values))

    def keeping_names(*values: Any) -> Any:
        result, names = _on_matrices(call)(*values), next((x for x in values if isinstance(x, dict)), {})
        return dict(zip(names, flat(result), strict=True)) if 1 < len(names) == cells(result).size else result

    return keeping_names


def _times(a: Any, b: Any) -> Any:
    return elementwise("multiply", a, b) if 1 in (cells(a).size, cells(b).size) else product_of(np.matmul)(a, b)


def _by_number(name: str, *needed: int) -> Callable[..., Any]:
    def call(*values: Any) -> Any:
        if any(cells(values[at]).size > 1 for at in needed):
            raise Untranslatable("this divides by a matrix, or raises one. For each element, write ./ or .^ instead.")
        return elementwise(name, *values)

    return _on_matrices(call)


def _r_product(a: Any, b: Any) -> Any:
    a, b = matrix(a), matrix(b)
    return settled(product_of(np.matmul)(a.T if a.shape[1] != b.shape[0] else a, b))


def _reduced(name: str, axis: int | None = None) -> Callable[..., Any]:
    """Over all the cells of all its arguments, or down to one column."""

    def call(first: Any, *rest: Any, **keys: Any) -> Any:
        if keys.keys() - {"na.rm"} or (rest and (name == "mean" or axis is not None or callable(first))):
            raise Untranslatable("these further arguments are not read. Give the function one vector.")
        if axis is None:
            return settled(FUNCTIONS[name](_joined(first, *rest)))
        return settled(FUNCTIONS[name](matrix(first), axis)[:, None])

    return call


def _joined(*values: Any) -> np.ndarray:
    return stacked([[flat(value)] for value in values])


def _along(name: str) -> Callable[..., Any]:
    """As in MATLAB: along the dimension that is named, or else the first that is longer than 1."""

    def call(value: Any, dims: Any = None) -> Any:
        array = matrix(value)
        axis = None if dims == "all" else int(array.shape[0] == 1) if dims is None else whole(dims) - 1
        return settled(FUNCTIONS[name](array, axis, **{} if name == "cumsum" else {"keepdims": True}))

    return call


def _shaped(value: Any, *sizes: Any) -> Any:
    shape = whole(_joined(*(size if cells(size).size else -1 for size in sizes)))  # [] stands for what is left.
    return settled(flat(value).reshape((*shape, 1)[:2] if len(shape) < 3 else shape[:0], order="F"))


def _r_matrix(data: Any = None, nrow: Any = None, ncol: Any = None, byrow: Any = False, **_: object) -> Any:
    values = flat([data] if data is not None else cells([None]))
    rows = whole(nrow) or math.ceil(len(values) / (whole(ncol) or 1))
    check_size(shape := (rows, whole(ncol) or math.ceil(len(values) / rows)))
    return wrapped(np.resize(values, shape) if byrow else np.resize(values, shape[::-1]).T)


def _r_join(*values: Any, **named: Any) -> Any:
    is_named = all(isinstance(value, dict) for value in values)
    if values and all(isinstance(value, str) for value in values):
        return list(values)
    if named and not is_named:
        raise Untranslatable("some of these have names and some do not. Name all of them, or none.")
    if not (is_named and any([*values, named])):
        return settled(_joined(*values))
    check_size(sum(map(len, values)))
    joined: dict[str | int, Any] = {}
    for key, value in (pair for part in (*values, named) for pair in part.items()):
        joined[key if isinstance(key, str) and key not in joined else len(joined)] = value  # A name finds its first.
    return joined


def _r_unlist(value: Any, **_: object) -> Any:
    return value if _count(value) == matrix(value).size else _joined(value)


def _r_repeat(x: Any, times: Any = 1.0, each: Any = 1.0) -> Any:
    repeat = FUNCTIONS["tile" if cells(times).size == 1 else "repeat"]
    return settled(matrix(repeat(FUNCTIONS["repeat"](flat(x), each), flat(times))))


def _counted(count: Any) -> Any:
    return wrapped(matrix(steps(1, count, 1, is_closed=True)))


def _r_sequence(*ends: Any, **keys: Any) -> Any:
    given = dict(zip(("from", "to", "by"), ends, strict=False)) | keys
    if given.keys() - {"from", "to", "by"}:
        raise Untranslatable("only from, to and by are read in a sequence.")
    first, last = (given.get("from", 1.0), given["to"]) if "to" in given else (1.0, given["from"])
    return settled(matrix(steps(first, last, given.get("by", 1.0 if last >= first else -1.0), is_closed=True)))


def _size(value: Any, dimension: Any = None) -> Any:
    shape = list(map(float, matrix(value).shape))
    return wrapped(cells([shape])) if dimension is None else shape[whole(dimension) - 1]


def _filler(value: float, *, is_square: bool) -> Callable[..., Any]:
    def call(*sizes: Any) -> Any:
        shape = whole(_joined(*sizes)) or (1,)
        return settled(filled(shape if shape[1:] else (shape[0], shape[0] if is_square else 1), value))

    return call


def _matlab_shape(*sizes: Any) -> tuple[int, int]:
    """One size alone is that of a square."""
    rows, columns = shape * 2 if len(shape := whole(_joined(*sizes))) == 1 else shape
    return rows, columns


def _matlab_extreme(name: str, pairwise: str) -> Callable[..., Any]:
    return lambda a, b=None: _along(name)(a) if b is None else _on_matrices(each(pairwise))(a, b)


def _half_away(x: Any) -> Any:
    return elementwise("sign", x) * elementwise("floor", abs(x) + 0.5)


def _diagonal(value: Any) -> Any:
    array = matrix(value)
    return settled(matrix(FUNCTIONS["diag"](flat(array) if 1 in array.shape else array)))


def _broadcast(function: Callable[..., Any], *values: Any) -> Any:
    return settled(np.frompyfunc(function, len(values), 1)(*map(matrix, values)))


def _same(value: Any, *_: object, **__: object) -> Any:
    return value


def _ignored(*_: object, **__: object) -> None:
    return None


def _count(value: Any) -> float:
    return float(len(value) if isinstance(value, dict) else matrix(value).size)


_SIGNS = {
    **{"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power", "neg": "negative", "pos": "positive"},
    **{"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal", "==": "equal", "!=": "not_equal"},
    **{"&": "logical_and", "|": "logical_or", "&&": "logical_and", "||": "logical_or", "!": "logical_not"},
    **{"%%": "remainder", "%/%": "floor_divide"},
}
_PLAIN = {sign: each(name) for sign, name in _SIGNS.items()}
_ALGEBRA: Functions = {
    **{dot + sign: _on_matrices(function) for sign, function in _PLAIN.items() for dot in ("", ".")},
    **{"*": _on_matrices(_times), "/": _by_number("divide", 1), "^": _by_number("power", 0, 1)},
    "'": lambda value: settled(matrix(value).T),
}
_ALIKE = "exp log sqrt sin cos tan sinh cosh tanh asin acos atan floor sign abs log10 log2 log1p expm1"
_MATHEMATICS = {name: _on_matrices(FUNCTIONS[name]) for name in _ALIKE.split()}
_ARRAYS: dict[str, Any] = {
    **{"ceil": _on_matrices(each("ceil")), "mod": _on_matrices(each("remainder")), "rem": _on_matrices(each("fmod"))},
    **{"size": _size, "reshape": _shaped, "transpose": _ALGEBRA["'"], "dot": lambda a, b: _r_product(flat(a), flat(b))},
    **{"true": True, "false": False, "Inf": math.inf, "rand": refuse_noise, "randn": refuse_noise},
}


def _python_sum(a: Any, b: Any) -> Any:
    if isinstance(a, list) and isinstance(b, list):
        check_size(len(a) + len(b))
        return a + b
    if all(any(isinstance(x, Term) and is_condition(x.node) for x in cells(side).flat) for side in (a, b)):
        raise Untranslatable("Python adds two comparisons, and NumPy takes either. Write 'or', or (1 if x > y else 0).")
    return elementwise("add", a, b)


def _python_product(a: Any, b: Any) -> Any:
    for items, count in (a, b), (b, a):
        if isinstance(items, list) and not isinstance(count, np.ndarray):
            check_size([len(items), whole(count)])
            return items * whole(count)
    return elementwise("multiply", a, b)


def _python_is(a: Any, b: Any) -> bool:
    if a is not None and b is not None and not (isinstance(a, bool) and isinstance(b, bool)):
        raise Untranslatable("'is' is read only beside None. Compare numbers with '=='.")
    return a is b


NUMPY = FUNCTIONS | {"pi": math.pi, "e": math.e, "inf": math.inf, "newaxis": None, "float_": each("positive")}
MATH = NUMPY | {"log": logarithm, "remainder": FUNCTIONS["math.remainder"]}
# All scripts share these, so none may change them.
LIBRARIES: dict[str, Mapping[str, Any]] = {
    **dict.fromkeys(
        ("np", "numpy", "jnp", "jax.numpy", "scipy", "sp", "pylab", "torch", "sympy"), MappingProxyType(NUMPY)
    ),
    **dict.fromkeys(("math", "Math"), MappingProxyType(MATH)),
    "scipy.special": MappingProxyType({"expit": each("expit")}),
}
PYTHON = Language(
    "Python",
    parse_python,
    _PLAIN
    | {"+": _python_sum, "*": _python_product, "%*%": product_of(np.matmul)}
    | {"is": _python_is, "is not": lambda a, b: not _python_is(a, b)},
    {name: x for name, x in NUMPY.items() if callable(x)} | BUILTINS | LIBRARIES | {"print": _ignored},
)
R = Language(
    "R",
    parse_r,
    {sign: _recycled(function) for sign, function in _PLAIN.items()} | {"%*%": _r_product},
    {
        **_MATHEMATICS,
        **{name: _reduced(name) for name in ("sum", "prod", "mean", "max", "min", "any", "all")},
        **dict.fromkeys(("as.list", "unname", "as.matrix", "invisible", "as.array"), _same),
        **dict.fromkeys(("as.numeric", "as.vector", "as.double", "drop"), lambda x: settled(_joined(x))),
        **dict.fromkeys(("print", "cat", "message", "library", "require", "stopifnot", "force"), _ignored),
        **dict.fromkeys(("rnorm", "runif", "rbinom", "rpois", "rgamma", "rexp"), refuse_noise),
        **{
            "pmax": _recycled(each("maximum")),
            "pmin": _recycled(each("minimum")),
            "ifelse": _recycled(each("where"), 1),
        },
        **{"ceiling": _ARRAYS["ceil"], "trunc": _on_matrices(each("trunc")), "round": rounded, "log": logarithm},
        **{"c": _r_join, "unlist": _r_unlist, "rep": _r_repeat, "seq": _r_sequence, "seq_len": _counted},
        **{"matrix": _r_matrix, "t": _ALGEBRA["'"], "rowSums": _reduced("sum", 1), "colSums": _reduced("sum", 0)},
        **{"length": _count, "numeric": _filler(0.0, is_square=False)},
        "cumsum": lambda value: _along("cumsum")(_joined(value)),
        **{
            "TRUE": True,
            "FALSE": False,
            "NULL": None,
            "NA": None,
            "Inf": math.inf,
            "plogis": _on_matrices(each("expit")),
        },
        "list": lambda *values, **named: dict(enumerate(values)) | named,
        "vector": lambda mode=None, length=0.0: _filler(0.0, is_square=False)(length),
        "array": lambda data=None, dim=1.0: _shaped(_r_matrix(data, math.prod(flat(dim))), dim),
        "seq_along": lambda value: _counted(_count(value)),
        "nrow": lambda value: _size(value, 1),
        "ncol": lambda value: _size(value, 2),
        "cbind": lambda *columns: wrapped(stacked([columns])),
        "rbind": lambda *rows: wrapped(stacked([[x.T if (x := matrix(row)).shape[1] == 1 else x] for row in rows])),
    },
)
MATLAB = Language(
    "MATLAB",
    parse_matlab,
    _ALGEBRA,
    {
        **_MATHEMATICS,
        **_ARRAYS,
        **{name: _along(name) for name in ("sum", "prod", "mean", "cumsum", "any", "all")},
        **dict.fromkeys(("disp", "fprintf", "assert"), _ignored),
        **{"max": _matlab_extreme("max", "maximum"), "min": _matlab_extreme("min", "minimum"), "diag": _diagonal},
        **{"zeros": _filler(0.0, is_square=True), "ones": _filler(1.0, is_square=True), "eye": FUNCTIONS["eye"]},
        **{"fix": _on_matrices(each("trunc")), "round": _on_matrices(_half_away), "power": _ALGEBRA[".^"]},
        **{"numel": _count, "double": _same, "eps": 2.0**-52, "inf": math.inf, "normrnd": refuse_noise},
        **dict.fromkeys(("NaN", "nan"), _filler(None, is_square=True)),  # type: ignore[arg-type]
        "length": lambda value: float(max(matrix(value).shape)),
        "heaviside": _on_matrices(lambda x: elementwise("heaviside", x, 0.5)),
        "deal": lambda *values: list(values),
        "vertcat": lambda *parts: settled(stacked([[part] for part in parts])),
        "repmat": lambda value, *sizes: settled(FUNCTIONS["tile"](matrix(value), _matlab_shape(*sizes))),
        "dot": lambda a, b: _ARRAYS["dot"](a, b) if 1 in matrix(a).shape else _along("sum")(_ALGEBRA[".*"](a, b)),
    },
)
JULIA = Language(
    "Julia",
    parse_julia,
    _ALGEBRA | {"%": _ARRAYS["rem"], "⋅": _ARRAYS["dot"], "÷": lambda a, b: elementwise("trunc", a / b)},
    {
        **_MATHEMATICS,
        **_ARRAYS,
        **{"maximum": _reduced("max"), "minimum": _reduced("min"), "max": BUILTINS["max"], "min": BUILTINS["min"]},
        **{"zeros": _filler(0.0, is_square=False), "ones": _filler(1.0, is_square=False), "length": _count},
        **{"ifelse": each("where"), "clamp": each("clip"), "round": rounded, "broadcast": _broadcast},
        **dict.fromkeys(("println", "print"), _ignored),
        **dict.fromkeys(("float", "Float64", "collect"), _same),
        **dict.fromkeys(("vcat", "SVector"), lambda *parts: settled(stacked([[part] for part in parts]))),
        **{"nothing": None, "ℯ": math.e, "cumsum": _along("cumsum")},
        "sum": lambda value, dims="all": _along("sum")(value, dims),
        "log": lambda *values: logarithm(*values[::-1]),
        "zero": lambda value: settled(filled(matrix(value).shape, 0.0)),
        "similar": lambda value: filled(matrix(value).shape, None),
        "copy": lambda value: wrapped(matrix(value).copy()),
        "eachindex": lambda value: _counted(_count(value)),
        "view": lambda base, *keys: element(base, keys, keeps_rows=False, is_view=True),
    },
)
