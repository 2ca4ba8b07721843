"""Expressions that refer to one another by name, in any order."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Mapping, Sequence

from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import Node

from .parser import Parsed, names_in, parse
from .products import check_splits
from .spelling import respell
from .statements import expression_pieces
from .tokens import Token, base_of
from .vocabulary import ANY_NAMES, Vocabulary


class Definition:
    """An expression that is not parsed yet, with its `place` for messages and the `names` that it uses."""

    def __init__(self, tokens: Sequence[Token], place: str) -> None:
        self.tokens, self.place, self.names = tokens, place, names_in(tokens)

    @classmethod
    def from_text(cls, text: str, place: str, vocabulary: Vocabulary = ANY_NAMES) -> Definition:
        try:
            pieces, is_latex = expression_pieces(text, vocabulary)
            spelled = respell(pieces, vocabulary, is_latex)
            if not (is_latex or vocabulary.is_stored):
                check_splits(pieces, spelled.splits, vocabulary)
            return cls(spelled.tokens, place)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def renamed(self, rename: Callable[[str], str]) -> Definition:
        tokens = [Token("name", rename(token.text)) if token.kind == "name" else token for token in self.tokens]
        return Definition(tokens, self.place)

    def parse(self, scope: Mapping[str, Parsed]) -> Parsed:
        """`scope` must hold all of `names`."""
        return parse(self.tokens, scope, self.place).checked()

    def of_parameters(self, scope: Mapping[str, Parsed]) -> Node:
        term = self.parse(scope)
        if term.varies:
            culprit = "a state" if term.on_state else "time"
            raise InputError(f"{self.place}: this depends on {culprit}. Use only numbers and parameters.")
        return term.node


def resolve(definitions: Mapping[str, Definition], scope: Mapping[str, Parsed]) -> dict[str, Parsed]:
    """`scope` with `definitions` added, each inlined wherever another uses it.

    A member with a `fault` is kept, as it matters only where it is used.
    """
    needs = {name: [used for used in item.names if used in definitions] for name, item in definitions.items()}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{definitions[cycle[0]].place}: '{cycle[0]}' is defined through itself ({' -> '.join(cycle)}). "
            "Define one of these without the others."
        ) from None
    resolved = dict(scope)
    for name in order:
        resolved[name] = parse(definitions[name].tokens, resolved, definitions[name].place)
    sound = {base_of(name) for name in order if not resolved[name].fault}
    for name in order:
        if base_of(name) not in sound:
            resolved[name].checked()
    return resolved
