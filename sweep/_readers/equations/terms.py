"""Refuses the terms of a rate that suggest a name was meant for something else than it is read as."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from sweep._support.errors import InputError

from .definitions import Definition
from .parser import PI
from .tokens import Token, base_of
from .vocabulary import Vocabulary

_PER_HEAD = ["*", "constant", "name"]  # what pi*S is made of


class Term(NamedTuple):
    tokens: list[Token]
    is_negative: bool
    is_whole: bool  # a term of the expression itself, and not of a sum inside a product


def terms_of(tokens: Sequence[Token]) -> Iterator[Term]:
    """Those of every sum outside a function's arguments. A bracket stands in its term as '(' alone."""
    sums: list[list[Token]] = [[]]
    calls = 0
    for before, token in zip([Token("sign", ""), *tokens], tokens, strict=False):
        is_call = token.text == "(" and before.kind == "name" and before.text not in ("if", "else", "and", "or")
        if calls or is_call:
            calls += (token.text == "(") - (token.text == ")")
            sums[-1] += [] if calls else [Token("sign", "(")]
        elif token.text == "(":
            sums[-1].append(token)
            sums.append([])
        elif token.text == ")" and len(sums) > 1:
            yield from _split(sums.pop(), is_whole=False)
        else:
            sums[-1].append(token)
    yield from _split(sums[0], is_whole=True)


def _split(tokens: list[Token], *, is_whole: bool) -> Iterator[Term]:
    term, is_negative = list[Token](), False
    for token in tokens:
        if token.text not in ("+", "-") or (term and term[-1].kind == "sign" and term[-1].text != "("):
            term.append(token)
            continue
        if term:
            yield Term(term, is_negative, is_whole)
        term, is_negative = [], token.text == "-"
    yield Term(term, is_negative, is_whole)


def check_pi(rates: Sequence[Definition], named: Mapping[str, Definition], *, is_epidemic: bool) -> None:
    """Papers call a birth rate or a share pi. The constant is seldom a whole rate, and never a rate per head."""
    if not any(PI in each.tokens for each in (*rates, *named.values())):
        return
    waiting, seen = [(rate, True) for rate in rates], set()
    for definition, is_rate in waiting:
        for tokens, _, is_whole in terms_of(definition.tokens):
            is_term = is_rate and is_whole
            is_per_head = PI in tokens and sorted(x.text if x.kind == "sign" else x.kind for x in tokens) == _PER_HEAD
            is_added = tokens == [PI] and len(definition.tokens) > 1
            if (is_term and tokens == [PI]) or (is_epidemic and (is_added or (is_term and is_per_head))):
                raise InputError(
                    f"{definition.place}: 'pi' has no value, and here it looks like a parameter. Give it one under "
                    "[parameters] or, for 3.14159..., write math.pi."
                )
            for name in {base_of(token.text) for token in tokens} & named.keys():
                if (use := (name, is_term and len(tokens) == 1)) not in seen:
                    seen.add(use)
                    waiting.append((named[name], use[1]))


def check_letter_case(
    rates: Mapping[str, Definition], used: Collection[str], vocabulary: Vocabulary, *, are_named: bool
) -> None:
    """In du/dt = -k*U, u would fall from 0 while U stood still. `are_named` is true of rates such as du_dt."""
    is_unread = are_named and vocabulary.states.isdisjoint(used)
    for state, rate in rates.items():
        name = base_of(state)
        if name in used or name in vocabulary.started:
            continue
        losses = (term.tokens for term in terms_of(rate.tokens) if term.is_whole and term.is_negative)
        for token in rate.tokens if is_unread else (token for tokens in losses for token in tokens):
            if (other := base_of(token.text)).casefold() == name.casefold() and not vocabulary.is_variable(other):
                raise InputError(
                    f"{rate.place}: '{other}' is not the state '{name}', which nothing reads. Did you mean '{name}'? "
                    f"Then spell the two alike, and give the start under [initial]. If {other} is a parameter, "
                    f"give {name} a start of its own there."
                )
