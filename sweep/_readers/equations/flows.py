"""Flows between states, and the rates that they add up to."""

from collections.abc import Iterable
from typing import NamedTuple

from .definitions import Definition
from .parser import COMPARISONS, KEYWORDS
from .tokens import Token

_LOOSE = {"+", "-", "not", *KEYWORDS, *COMPARISONS}


class Flow(NamedTuple):
    """An end that is '' lies outside the model."""

    source: str
    target: str
    rate: Definition


def balances(flows: Iterable[Flow]) -> dict[str, Definition]:
    """What enters each state less what leaves it, in the order of first mention."""
    sums: dict[str, list[Token]] = {}
    places: dict[str, str] = {}
    for source, target, rate in flows:
        term = _as_term(list(rate.tokens))
        for state, sign in (source, "-"), (target, "+"):
            if state:
                tokens = sums.setdefault(state, [])
                tokens += [Token("sign", sign), *term] if tokens or sign == "-" else term
                places.setdefault(state, rate.place)
    return {state: Definition(tokens, places[state]) for state, tokens in sums.items()}


def _as_term(tokens: list[Token]) -> list[Token]:
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        # A sign binds tighter than %, so -t % 7 is not minus t % 7.
        if not depth and (token.text in _LOOSE or token.text == "%"):
            return [Token("sign", "("), *tokens, Token("sign", ")")]
    return tokens
