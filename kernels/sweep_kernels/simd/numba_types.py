"""Lanes, rows and records as Numba types, and `njit` for the functions that use them.

Every operation on these types is lowered to a call of a formula, whose body `linking` adds. So what Numba compiles
holds for any lane width and any model. The types have only the operations that are listed here or marked as formulas:
anything else, such as `if lane:`, is a typing error.
"""

import functools
import itertools
import operator
import pkgutil
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar, get_args, get_origin, get_type_hints

from llvmlite import ir
from numba import NumbaError, types
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from . import numba_internals
from .assembly import POINTER
from .formulas import FORMULAS, Operand, symbol_of
from .lanes import Lane, Mask, Number, Product, splat, splat_truth
from .memory import Rows
from .points import Column, Point, column_at
from .records import FIELD_BYTES, Record

F = TypeVar("F", bound=Callable[..., Any])

_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
_IN_PLACE = {"add", "sub", "mul", "truediv", "and_", "or_", "xor"}


class OperandType(types.Type):
    """The Numba type of one of the classes that formulas work on."""

    def __init__(self, kind: type[Operand]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)

    @property
    def key(self) -> type[Operand]:
        return self.kind

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return numba_internals.SAFE_CONVERSION if other != self and _accepts(self.kind, other) else None


class RecordType(OperandType):
    kind: type[Record]


class PointType(OperandType):
    kind: type[Point]


class _Spelled(ir.Type):
    """An LLVM type that is known by its text alone, since that leaves the width open."""

    null = "zeroinitializer"

    def __init__(self, text: str) -> None:
        self._text = text

    def _to_string(self) -> str:
        return self._text

    def get_abi_size(self, *_: object) -> int:
        return 0  # Numba asks only to describe variables to a debugger.

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other)

    def __hash__(self) -> int:
        return hash(self._text)


@register_model(OperandType)
@register_model(RecordType)
@register_model(PointType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: OperandType) -> None:
        text = numba_type.kind.TYPE
        super().__init__(manager, numba_type, ir.IntType(8).as_pointer() if text == POINTER else _Spelled(text))


@functools.cache
def _numba_type(kind: Any) -> Any:
    if get_origin(kind) is tuple:
        return types.Tuple([_numba_type(each) for each in get_args(kind)])
    if kind in _PLAIN:
        return _PLAIN[kind]
    return (RecordType if issubclass(kind, Record) else PointType if issubclass(kind, Point) else OperandType)(kind)


def _accepts(kind: Any, given: Any) -> bool:
    """A number may stand for a lane, and a truth value for a mask, but never the other way round."""
    if isinstance(given, OperandType):
        return given.kind is kind or (given.kind is Product and kind is Lane)
    if isinstance(given, types.Boolean):
        return kind in (bool, Mask)
    if isinstance(given, types.Integer):
        return kind in (int, float, Lane)
    return isinstance(given, types.Float) and kind in (float, Lane)


def _call(context: Any, builder: Any, function: Any, kinds: Sequence[Any], result: Any, values: Sequence[Any]) -> Any:
    """Lower a call of a formula."""
    name = symbol_of(function, *kinds, result)
    if name not in builder.module.globals:
        returned = context.get_value_type(_numba_type(result)) if result else ir.VoidType()
        ir.Function(builder.module, ir.FunctionType(returned, [value.type for value in values]), name)
    value = builder.call(builder.module.globals[name], values)
    return value if result else context.get_dummy_value()


@lower_cast(types.Number, OperandType)
@lower_cast(types.Boolean, OperandType)
@lower_cast(OperandType, OperandType)
def _convert(context: Any, builder: Any, source: Any, target: OperandType, value: Any) -> Any:
    if not _accepts(target.kind, source):
        raise TypeError(f"A {source} cannot be used as a {target}.")
    if isinstance(source, OperandType):
        return _call(context, builder, splat, [Product], Lane, [value])
    function, kind = (splat_truth, bool) if target.kind is Mask else (splat, float)
    return _call(context, builder, function, [kind], target.kind, [context.cast(builder, value, source, _PLAIN[kind])])


@lower_builtin(operator.is_, OperandType, types.Any)
@lower_builtin(operator.is_, types.Any, OperandType)
@lower_builtin(operator.is_, OperandType, OperandType)
def _identical(*_: object) -> NoReturn:
    """Numba lets `is` compare any two values, and would answer False."""
    raise NumbaError("Lanes, masks and rows cannot be compared with `is`.")


_forms: dict[Any, list[tuple[Sequence[Any], Any]]] = {}


def _choose(called: Any, given: Sequence[Any]) -> Any:
    """The first form that fits. Python's own operators keep their meaning on plain numbers."""
    if hasattr(called, "__code__") or any(isinstance(each, OperandType) for each in given):
        for kinds, signature in _forms[called]:
            if len(kinds) == len(given) and all(map(_accepts, kinds, given)):
                return signature
    return None


def _declare(called: Any, function: Any, kinds: Sequence[Any], result: Any) -> None:
    """Let Numba code call `called` with arguments of these kinds, and so run the formula `function`."""
    signature = _numba_type(result)(*map(_numba_type, kinds))
    in_place = [getattr(operator, f"i{called.__name__.rstrip('_')}")] if called.__name__ in _IN_PLACE else []
    for each in called, *in_place:
        if each not in _forms:
            numba_internals.type_calls(each, functools.partial(_choose, each))
        _forms.setdefault(each, []).append((kinds, signature))
    lower_builtin(called, *signature.args)(
        lambda context, builder, _, values: _call(context, builder, function, kinds, result, values)
    )


def _declare_arithmetic() -> None:
    for op in operator.add, operator.sub:
        for kinds in itertools.product([Product, Lane], repeat=2):
            _declare(op, op, kinds, Lane)
    _declare(operator.mul, operator.mul, [Lane, Lane], Product)
    _declare(operator.truediv, operator.truediv, [Lane, Lane], Lane)
    _declare(abs, abs, [Lane], Lane)
    for kind in Product, Lane:
        _declare(operator.neg, operator.neg, [kind], kind)
    for op in operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne:
        _declare(op, op, [Lane, Lane], Mask)


def _annotations(function: Callable[..., Any]) -> list[Any]:
    """The kinds of the parameters, and last of the result."""
    hints = get_type_hints(function).values()
    return [Lane if kind == Number else None if kind is type(None) else kind for kind in hints]


def _declare_formulas() -> None:
    while FORMULAS:
        called = function = FORMULAS.pop(0)
        *kinds, result = _annotations(function)
        if owner := function.__qualname__.rpartition(".")[0]:  # A method, such as `Rows.__getitem__`.
            kinds.insert(0, pkgutil.resolve_name(f"{function.__module__}:{owner}"))
            called = len if function.__name__ == "__len__" else getattr(operator, function.__name__)
        _declare(called, function, kinds, result)


def _field_type(record: RecordType, name: str) -> Any:
    fields = record.kind.fields()
    return _numba_type(fields[name]) if name in fields else None


def _field(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> tuple[Any, Any]:
    """A field's kind, and what the record holds for it."""
    fields = record.kind.fields()
    held = context.get_value_type(_numba_type({Lane: Rows, bool: int}.get(fields[name], fields[name])))
    place = builder.gep(value, [ir.IntType(64)(FIELD_BYTES * list(fields).index(name))])
    return fields[name], builder.load(builder.bitcast(place, held.as_pointer()))


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> Any:
    kind, held = _field(context, builder, record, value, name)
    first = context.get_constant(types.int64, 0)
    if kind is Lane:
        return _call(context, builder, Rows.__getitem__, [Rows, int], Lane, [held, first])
    return builder.trunc(held, ir.IntType(1)) if kind is bool else held


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, values: Sequence[Any], name: str) -> None:
    kind, held = _field(context, builder, signature.args[0], values[0], name)
    if kind is not Lane:
        raise TypeError(f"The field '{name}' is fixed when the kernel is linked. Only lanes can be assigned.")
    first = context.get_constant(types.int64, 0)
    _call(context, builder, Rows.write, [Rows, int, Lane], None, [held, first, values[1]])


def _point_field_type(point: PointType, name: str) -> Any:
    fields = point.kind.fields()
    return _numba_type(fields[name].kind) if name in fields else None


def _point_field(context: Any, builder: Any, point: PointType, value: Any, name: str) -> tuple[Any, Any]:
    """A field's kind, and the `Column` that starts with it."""
    field = point.kind.fields()[name]
    place = [context.get_constant(types.int64, count) for count in (field.numbers_before, field.vectors_before)]
    return field.kind, _call(context, builder, column_at, [Point, int, int], Column, [value, *place])


@lower_getattr_generic(PointType)
def _get_of_point(context: Any, builder: Any, point: PointType, value: Any, name: str) -> Any:
    kind, column = _point_field(context, builder, point, value, name)
    if kind is Column:
        return column
    first = context.get_constant(types.int64, 0)
    number = _call(context, builder, Column.__getitem__, [Column, int], float, [column, first])
    return context.cast(builder, number, types.float64, _PLAIN[kind])


@lower_setattr_generic(PointType)
def _set_of_point(context: Any, builder: Any, signature: Any, values: Sequence[Any], name: str) -> None:
    _, column = _point_field(context, builder, signature.args[0], values[0], name)
    first, number = (
        context.get_constant(types.int64, 0),
        context.cast(builder, values[1], signature.args[1], types.float64),
    )
    _call(context, builder, Column.__setitem__, [Column, int, float], None, [column, first, number])


def njit(function: F) -> F:
    """`numba.njit`, for a function on lanes. Its annotations are its signature, and a union gives it several."""
    _declare_formulas()
    *kinds, result = _annotations(function)
    choices = itertools.product(*(get_args(kind) or [kind] for kind in kinds))
    return numba_internals.jit(function, [_numba_type(result)(*map(_numba_type, each)) for each in choices])


def lowered(kernel: Any, name: str) -> tuple[str, list[str]]:
    """The kinds of an `njit` function's parameters as a symbol, and its IR, in which it is called `name`."""
    return symbol_of(*_annotations(kernel.py_func)[:-1]), numba_internals.modules(kernel, name)


_declare_arithmetic()
numba_internals.type_attributes(RecordType, _field_type)
numba_internals.type_attributes(PointType, _point_field_type)
