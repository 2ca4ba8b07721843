"""From the IR that Numba makes of a kernel to machine code, in two steps that are cached apart.

`for_width` adds the formulas of lanes and memory, and joins everything into one function. `machine_code` then adds a
subject, such as a model, and lets LLVM specialise that function. So a new model does not wait for Numba's type
inference, which takes seconds, and leaves nothing behind in Numba, which never frees a function.
"""

import json
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import llvmlite.binding as llvm

from .assembly import BIT, DOUBLE, INT, POINTER, SCRATCH, Function, Module, Value
from .cpu import ENTRY, target_machine
from .formulas import Target, at_width, things_in
from .lanes import Index, integer
from .memory import Rows, Table, align_stack
from .records import Record

ALGORITHM = "algorithm"  # The name of the kernel that Numba compiled.
MOST_NESTED = 3  # Loops inside each other, of which each learns its length when the one outside is written out.
_SCALARS = {int: INT, float: DOUBLE, bool: BIT}
# Lane code is vectorised already. LLVM's usual pipeline takes twice as long, and gains nothing.
_TIDY = "sroa", "instruction_combine", "simplify_cfg"
_UNTANGLE = "sroa", "jump_threading", *_TIDY  # Makes a counted loop of what Numba writes for `range`.
_INLINE = "always_inliner", "global_dead_code_eliminate"
_lock = threading.Lock()


def lower(function: Any) -> bytes:
    """The IR of an `njit` function, for any width and subject."""
    from .numba_types import lowered

    return json.dumps(lowered(function, ALGORITHM)).encode()


def for_width(intermediate: bytes, width: int) -> bytes:
    parameters, texts = json.loads(intermediate)
    with _lock, llvm.create_context() as context:
        Target.width = width
        with _parse(texts[0], context) as module:
            for text in texts[1:]:
                module.link_in(_parse(text, context))
            _add_formulas(module, Module(), context, lambda kinds: not any(map(_is_of_subject, kinds)))
            _inline_into(ALGORITHM, module)
            _run(module, [*_UNTANGLE, *_INLINE, *_UNTANGLE, "loop_rotate", *_TIDY])
            with _parse(_unrolling(str(module)), context) as marked:
                return parameters.encode() + b"\n" + marked.as_bitcode()


def machine_code(generic: bytes, width: int, subject: Any = None) -> bytes:
    """The object code of a kernel, from the result of `for_width`."""
    parameters, _, bitcode = generic.partition(b"\n")
    with _lock, llvm.create_context() as context, llvm.parse_bitcode(bitcode, context) as module:
        Target.width, Target.subject, written = width, subject, Module()
        _write_entry(written, things_in(parameters.decode()))
        module.link_in(_parse(written.take(), context))
        _inline_into(ENTRY, module)
        _run(module, [*_INLINE, "sroa", "sccp", "simplify_cfg", "instruction_combine", "simplify_cfg"])
        _run(module, ["loop_unroll", "instruction_combine", "simplify_cfg"] * MOST_NESTED + ["strip_dead_prototype"])
        # Only now is it known which formulas this kernel uses, and one such as a Jacobian takes long to write.
        _add_formulas(module, written, context, lambda _: True)
        module.link_in(_parse(written.scratch_definition(), context))
        _inline_into(ENTRY, module)
        _run(module, [*_INLINE, *_TIDY])
        module.verify()
        Target.subject = None
        with target_machine() as machine:
            return machine.emit_object(module)


def _unrolling(text: str) -> str:
    """Ask that each loop be written out if its length becomes known, and be left alone otherwise.

    The note goes on every branch, as LLVM heeds it only where one closes a loop. Earlier passes would lose it.
    """
    note = f"!{len(text)}"  # No other note has so high a number.
    wishes = ", ".join(f'!{{!"llvm.loop.unroll.{wish}"}}' for wish in ("full", "runtime.disable"))
    marked = re.sub(r"^  br i1 (?!.*!llvm\.loop).*", rf"\g<0>, !llvm.loop {note}", text, flags=re.MULTILINE)
    return f"{marked}\n{note} = distinct !{{{note}, {wishes}}}"


def _parse(text: str, context: llvm.ContextRef) -> llvm.ModuleRef:
    module = llvm.parse_assembly(at_width(text), context)
    with target_machine() as machine:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return module


def _run(module: llvm.ModuleRef, names: Iterable[str]) -> None:
    with target_machine() as machine, llvm.create_new_module_pass_manager() as passes:
        for name in names:
            getattr(passes, f"add_{name}_pass")()
        with llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()) as builder:
            passes.run(module, builder)


def _inline_into(root: str, module: llvm.ModuleRef) -> None:
    """Mark every other function for inlining, but for those that formulas share."""
    for variable in module.global_variables:
        if variable.linkage == llvm.Linkage.common:  # Numba's environment of a function, which is never used.
            variable.linkage = "internal"
    for function in module.functions:
        if not function.is_declaration and function.name != root and function.linkage != llvm.Linkage.internal:
            function.linkage = "internal"
            function.add_function_attribute("alwaysinline")


def _is_of_subject(kind: Any) -> bool:
    return getattr(kind, "OF_SUBJECT", False)


def _llvm_type(kind: Any) -> str:
    return _SCALARS.get(kind) or at_width(kind.TYPE)


def _add_formulas(
    module: llvm.ModuleRef, written: Module, context: llvm.ContextRef, wanted: Callable[[Sequence[Any]], bool]
) -> None:
    for symbol in [each.name for each in module.functions if each.is_declaration and ":" in each.name]:
        function, *kinds, result = things_in(symbol)
        if wanted(kinds):
            Target.builder = builder = Function(written, f'"{symbol}"', [_llvm_type(kind) for kind in kinds])
            answer = function(*map(_received, kinds, builder.arguments))
            if result:
                builder.result = _returned(result, answer)
    module.link_in(_parse(written.take(), context))


def _received(kind: Any, value: Value) -> Any:
    """An integer becomes an `Index`. A float or a truth value stays a bare `Value`."""
    return Index(value) if kind is int else value if kind in _SCALARS else kind.received(value)


def _returned(kind: Any, answer: Any) -> Value:
    return integer(answer) if kind is int else answer if kind in _SCALARS else kind.returned(answer)


def _write_entry(written: Module, kinds: Sequence[Any]) -> None:
    """The function that `cache.Kernel` calls. A table comes as three words, and a record as its working memory."""
    words = [[POINTER, INT, INT] if kind is Table else [_llvm_type(kind)] for kind in kinds]
    Target.builder = builder = Function(written, ENTRY, [word for each in words for word in each])
    builder.arguments.append(SCRATCH)
    align_stack()
    given, arguments = iter(builder.arguments), []
    for kind in kinds:
        if kind is Table:
            arguments.append(builder.pack(next(given), next(given), next(given)))
        elif issubclass(kind, Record):
            arguments.append(kind.laid_out(Target.subject, Rows(next(given))).value)
        else:
            arguments.append(next(given))
    builder.result = builder.cast("zext", builder.read(BIT, builder.external(ALGORITHM, BIT, *arguments)), INT)
