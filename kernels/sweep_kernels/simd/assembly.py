"""The bodies of formulas, written straight as text. llvmlite's builder takes longer than LLVM needs to compile them."""

import contextlib
import itertools
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

DOUBLE, INT, BIT, POINTER, VOID = "double", "i64", "i1", "ptr", "void"
SCRATCH_SIZE = "scratch_size"  # The name under which a kernel exports the bytes that it needs as its last argument.
# Bytes. A thread's stack may be as small as 512 kB, so arrays beyond the first of these go to the caller's memory,
# unless they are small enough to become registers.
MOST_ON_STACK, ALWAYS_ON_STACK = 2**17, 256


class Value(NamedTuple):
    type: str
    name: str

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> NoReturn:
        raise TypeError("This has no truth value until the kernel runs. Use `where` or `when`.")


SCRATCH = Value(POINTER, "%scratch")


def double(number: float) -> Value:
    return Value(DOUBLE, f"0x{struct.pack('>d', number).hex()}")


class Module:
    """Functions, declarations and constants, each under its name."""

    def __init__(self) -> None:
        self.globals: dict[str, Function | str] = {}
        self._loops: list[str] = []
        self.stack_size = self.scratch_size = 0

    def rolled_loop(self) -> str:
        """The note on a loop's last branch that keeps LLVM from unrolling it."""
        name = f"!{len(self._loops) + 1}"
        self._loops.append(f"{name} = distinct !{{{name}, !0}}")
        return f", !llvm.loop {name}"

    def take(self) -> str:
        """The text of what has been written since the last call. The memory that it uses stays counted."""
        text = "\n".join([*map(str, self.globals.values()), '!0 = !{!"llvm.loop.unroll.disable"}', *self._loops])
        self.globals, self._loops = {}, []
        return text

    def scratch_definition(self) -> str:
        return f"@{SCRATCH_SIZE} = constant {INT} {self.scratch_size}"


class Function:
    """A function to which instructions are appended."""

    def __init__(self, module: Module, name: str, types: Sequence[str], inner: bool = False) -> None:
        """An `inner` function is called only from this module, with pointers to memory that does not overlap."""
        self.module, self.block, module.globals[name] = module, "entry", self
        self.arguments = [Value(kind, f"%a{index}") for index, kind in enumerate(types)]
        self.result = Value(VOID, "")
        self._name, self._inner, self._uses_scratch = name, inner, False
        self._head = ["entry:"]
        self._body: list[str] = []
        self._known: dict[str, Value] = {}
        self._cells: dict[Value, Value] = {}
        self._numbers = itertools.count()

    def do(self, instruction: str) -> None:
        self._body.append(instruction)

    def do_first(self, instruction: str) -> None:
        self._head.append(instruction)

    def fresh(self, kind: str) -> Value:
        return Value(kind, f"%v{next(self._numbers)}")

    def read(self, kind: str, instruction: str) -> Value:
        """The result of an instruction that may give another each time."""
        value = self.fresh(kind)
        self._body.append(f"{value.name} = {instruction}")
        return value

    def compute(self, kind: str, instruction: str) -> Value:
        """The result of an instruction that depends on its operands alone, and so is written only once."""
        value = self._known.get(instruction)
        if value is None:
            value = self._known[instruction] = self.read(kind, instruction)
        return value

    def binary(self, operation: str, a: Value, b: Value, kind: str | None = None) -> Value:
        return self.compute(kind or a.type, f"{operation} {a.type} {a.name}, {b.name}")

    def cast(self, operation: str, value: Value, kind: str) -> Value:
        return value if value.type == kind else self.compute(kind, f"{operation} {value} to {kind}")

    def element(self, kind: str, array: Value, index: Value) -> Value:
        return self.compute(POINTER, f"getelementptr {kind}, {array}, {index}")

    def pack(self, *parts: Value) -> Value:
        kind = f"{{{', '.join(part.type for part in parts)}}}"
        whole = Value(kind, "poison")
        for index, part in enumerate(parts):
            whole = self.compute(kind, f"insertvalue {whole}, {part}, {index}")
        return whole

    def unpack(self, whole: Value) -> list[Value]:
        kinds = whole.type.strip("{}").split(", ")
        return [self.compute(kind, f"extractvalue {whole}, {index}") for index, kind in enumerate(kinds)]

    def load(self, kind: str, pointer: Value, volatile: bool = False) -> Value:
        return self.read(kind, f"load {'volatile ' * volatile}{kind}, {pointer}, align 8")

    def store(self, value: Value, pointer: Value, volatile: bool = False) -> None:
        self.do(f"store {'volatile ' * volatile}{value}, {pointer}, align {4 if value.type == 'float' else 8}")

    def allocate(self, kind: str, alignment: int = 8) -> Value:
        pointer = self.fresh(POINTER)
        self.do_first(f"{pointer.name} = alloca {kind}, align {alignment}")
        return pointer

    def allocate_array(self, kind: str, size: int) -> Value:
        """`size` bytes on a cache line of their own. No function calls itself, so each array has one place."""
        module = self.module
        if size <= ALWAYS_ON_STACK or module.stack_size + size <= MOST_ON_STACK:
            module.stack_size += size * (size > ALWAYS_ON_STACK)
            return self.allocate(kind, 64)
        pointer, self._uses_scratch = self.fresh(POINTER), True
        self.do_first(f"{pointer.name} = getelementptr inbounds i8, {SCRATCH}, {INT} {module.scratch_size}")
        module.scratch_size += -(-size // 64) * 64
        return pointer

    def cell(self, constant: Value) -> Value:
        """A place on the stack that holds this constant."""
        if constant not in self._cells:
            self._cells[constant] = self.allocate(constant.type)
            self.do_first(f"store {constant}, {self._cells[constant]}, align 8")
        return self._cells[constant]

    def external(self, name: str, kind: str, *arguments: Value) -> str:
        """Declare a function of another module, or one of LLVM's own, and give the instruction that calls it."""
        if name not in self.module.globals:
            self.module.globals[name] = f"declare {kind} @{name}({', '.join(x.type for x in arguments)})"
        return f"call {kind} @{name}({', '.join(map(str, arguments))})"

    def call(self, function: str, *arguments: Value) -> None:
        """A function of this module must be complete before it is called."""
        callee = self.module.globals.get(function[1:])
        if isinstance(callee, Function) and callee._uses_scratch:
            arguments, self._uses_scratch = (*arguments, SCRATCH), True
        self.do(f"call void {function}({', '.join(map(str, arguments))})")

    def labels(self, count: int) -> list[str]:
        return [f"b{next(self._numbers)}" for _ in range(count)]

    def start(self, label: str) -> None:
        """Begin a block. The one before must have ended with a branch."""
        self.block = label
        self.do(f"{label}:")

    def jump(self, label: str, note: str = "") -> None:
        self.do(f"br label %{label}{note}")

    def branch(self, condition: Value, yes: str, no: str, note: str = "") -> None:
        self.do(f"br {condition}, label %{yes}, label %{no}{note}")

    @contextlib.contextmanager
    def arm(self, label: str, then: str | None = None) -> Iterator[None]:
        """Code that may be skipped, so that nothing after it may use what it computes."""
        known = len(self._known)
        self.start(label)
        yield
        if then:
            self.jump(then)
        while len(self._known) > known:
            self._known.popitem()

    @contextlib.contextmanager
    def when(self, condition: Value, likely: bool | None = None) -> Iterator[None]:
        body, after = self.labels(2)
        weights = "i32 99, i32 1" if likely else "i32 1, i32 99"
        self.branch(condition, body, after, "" if likely is None else f', !prof !{{!"branch_weights", {weights}}}')
        with self.arm(body, after):
            yield
        self.start(after)

    def __str__(self) -> str:
        listed = [f"{kind} {'noalias ' * self._inner}{label}" for kind, label in self.arguments]
        listed += [f"{POINTER} noalias {SCRATCH.name}"] * (self._inner and self._uses_scratch)
        linkage, inlining = ("internal", "noinline") if self._inner else ("", "")
        first = f"define {linkage} {self.result.type} @{self._name}({', '.join(listed)}) nounwind {inlining} {{"
        return "\n".join([first, *self._head, *self._body, f"ret {self.result}", "}"])
