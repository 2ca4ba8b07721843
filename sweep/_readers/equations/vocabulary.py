"""The names that a spec knows, which decide what βSI or f(x) means."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sweep._support.errors import InputError

from .functions import MORE_FUNCTIONS
from .parser import FUNCTIONS, RESERVED
from .typography import GREEK

_CONSTANTS = ("t", "pi", "π")
_WHOLE = {"dt", "not", "sum", *GREEK, *RESERVED}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Names are without their brackets."""

    indexed: bool = False
    is_open: bool = False  # The values are not at hand, so any name may be a parameter.
    parameters: frozenset[str] = frozenset()
    inputs: frozenset[str] = frozenset()
    indices: frozenset[str] = frozenset()
    started: frozenset[str] = frozenset()  # has an initial value
    states: frozenset[str] = frozenset()
    named: frozenset[str] = frozenset()
    arguments: Mapping[str, list[str]] = field(default_factory=dict)  # of what is defined as f(S, I) = ...
    timed: frozenset[str] = frozenset()  # written somewhere as beta(t)
    is_script: bool = False  # A program writes every '*'.
    runs_together: frozenset[str] = frozenset()  # the names that the equations split, such as βSI
    is_stored: bool = False  # A sweep has been computed from this reading, so it stands even if it is in doubt.

    def is_variable(self, name: str) -> bool:
        return name in self.states or name in self.named or name in self.inputs

    def has(self, name: str) -> bool:
        return name in self.parameters or self.is_variable(name)

    def is_constant(self, name: str) -> bool:
        """Whether this is pi, and the spec has no pi of its own."""
        return name == "pi" and not self.has(name) and name not in self.indices

    def factors(self, name: str, following: str) -> list[str]:
        """The known names that `name` runs together, or else itself. `following` is the next sign."""
        if self.is_open or self.is_script or self.has(name) or name in _WHOLE or name in self.indices:
            return [name]
        if name.startswith("initial_"):
            return [name]
        if following == "(" and name in MORE_FUNCTIONS:
            return [name]
        last = {"(": FUNCTIONS, "^": ("e",)}.get(following, ())
        ways: dict[int, list[list[str]]] = {0: [[]]}  # Two for each start of the name are enough to refuse it.
        for end in range(1, len(name) + 1):
            found = [
                [*head, part]
                for at, heads in ways.items()
                if self.has(part := name[at:end]) or part in _CONSTANTS or (end == len(name) and part in last)
                for head in heads
            ]
            if found:
                ways[end] = found[:2]
        splits = ways.get(len(name), [])
        if len(splits) > 1:
            raise InputError(
                f"'{name}' may mean {'*'.join(splits[0])} or {'*'.join(splits[1])}. "
                "Write each '*' or, if it is one name, give it a value under [parameters]."
            )
        if not splits or self._is_likelier_a_name(splits[0]):
            return [name]
        return ["pi" if part == "π" else part for part in splits[0]]

    def _is_likelier_a_name(self, parts: list[str]) -> bool:
        """Nobody writes a product as gama (g, a, m, a), or as Rt."""
        return len(set(parts)) < len(parts) or ("t" in parts and (parts[0] == "t" or any(map(self.is_variable, parts))))


ANY_NAMES = Vocabulary(is_open=True)
