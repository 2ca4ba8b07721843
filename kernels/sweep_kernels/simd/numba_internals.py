"""Every use of Numba's private API. `pyproject.toml` bounds the versions that it is known to work with.

Numba would optimise each function and make machine code of it at once. Ours still lack their lane width and their
model, so they are kept as Numba lowered them, in LLVM's intermediate representation (IR), for `linking` to finish.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import config
from numba.core.codegen import CodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

SAFE_CONVERSION = Conversion.safe
# Fast-math would drop the NaN checks. A kernel allocates nothing, and is called through `cache.Kernel`.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "debug": False, "_nrt": False}
_OPTIONS |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "no_rewrites": True}
# Like the rewrites, these serve closures and arrays, which the kernels lack. Together they take a quarter of the time.
_IDLE_PASSES = "inline_closure_likes", "inline_overloads", "inline_inlinables", "with_lifting"


class _Unfinished(CodeLibrary):
    """One function's IR, and the libraries of those that it calls."""

    def __init__(self) -> None:
        super().__init__(self, "kernel")
        self.module, self.callees = ir.Module(), list[CodeLibrary]()

    def create_ir_module(self, name: str) -> ir.Module:
        return self.module

    def add_linking_library(self, library: CodeLibrary) -> None:
        self.callees.append(library)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def get_llvm_str(self) -> str:
        """Inlining would turn the `noalias` of Numba's hidden parameters into a note on every load and store."""
        return str(self.module).replace(" noalias ", " ")

    def _nothing(self, *_: object) -> None:
        pass

    add_ir_module = finalize = set_env = get_function = get_asm_str = _nothing


class _Pipeline(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _library: None, *rest: Any) -> None:
        super().__init__(typing_context, target_context, _Unfinished(), *rest)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _IDLE_PASSES]
        return [pipeline]


def jit(function: Callable[..., Any], signatures: Sequence[Any]) -> Any:
    """`numba.njit`, even where NUMBA_DISABLE_JIT is set to debug other code: Python has no lanes to run these on."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
        try:
            return numba.njit(list(signatures), pipeline_class=_Pipeline, **_OPTIONS)(function)
        finally:
            config.DISABLE_JIT = disabled


def modules(dispatcher: Any, name: str) -> list[str]:
    """The IR of a function and of all that it calls. The first module defines `name`, which calls the function as C
    would, and returns whether it raised an exception."""
    (result,) = dispatcher.overloads.values()
    context, kinds, module = result.target_context, result.signature.args, ir.Module()
    caller = ir.Function(module, ir.FunctionType(ir.IntType(1), [context.get_value_type(x) for x in kinds]), name)
    builder = ir.IRBuilder(caller.append_basic_block())
    callee = context.declare_function(module, result.fndesc)
    status, _ = context.call_conv.call_function(builder, callee, result.signature.return_type, kinds, caller.args)
    builder.ret(status.is_error)
    libraries = [result.library]
    for library in libraries:
        libraries += [each for each in dict.fromkeys(getattr(library, "callees", ())) if each not in libraries]
    return [str(module), *(library.get_llvm_str() for library in libraries)]


def type_calls(function: Callable[..., Any], choose: Callable[[Sequence[Any]], Any]) -> None:
    """`choose` gives the signature of a call of `function` with arguments of these types, or None."""

    class Calls(AbstractTemplate):
        key = function
        metadata = {"target": "cpu"}  # noqa: RUF012  # Tried before Numba's own dozens, which halves the time.

        def generic(self, arguments: Sequence[Any], keywords: Any) -> Any:
            return None if keywords else choose(arguments)

    infer_global(function, numba.types.Function(Calls))


def type_attributes(owner: type, choose: Callable[[Any, str], Any]) -> None:
    """`choose` gives the type of a named attribute of a Numba type of the class `owner`, or None."""

    @infer_getattr
    class Attributes(AttributeTemplate):
        key = owner

        def generic_resolve(self, kind: Any, name: str) -> Any:
            return choose(kind, name)
