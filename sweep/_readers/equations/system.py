"""From the text of `equations` to a definition for each rate and named expression."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from sweep._support.errors import InputError, at, listed, quoted

from .definitions import Definition
from .flows import Flow, balances
from .fonts import check_fonts
from .left_sides import Line, rates_among, read_line
from .products import check_splits
from .spelling import Spelled, respell
from .statements import Statements, read_statements
from .terms import check_letter_case, check_pi
from .tokens import Token, as_text, base_of
from .vocabulary import Vocabulary


class System(NamedTuple):
    """The fields are those of `Source`."""

    equations: dict[str, Definition]
    states: tuple[str, ...]
    flows: tuple[Flow, ...]
    vocabulary: Vocabulary
    as_read: tuple[str, ...]
    quotes: tuple[str, ...]


def read_system(text: str, declared: Vocabulary, infected: Sequence[str], reported: Sequence[str]) -> System:
    statements = read_statements(text, declared)
    with quoting(statements.quotes):
        return _system(statements, declared, infected, reported)


@contextmanager
def quoting(quotes: Sequence[str]) -> Iterator[None]:
    """Puts the equation as it was typed below each refusal of one, in the order of the equations."""
    try:
        yield
    except InputError as error:
        faults = [
            (int(x[1]), x.string) for line in str(error).split("\n") if (x := re.match(r"equation (\d+): ", line))
        ]
        if not faults:
            raise
        raise listed([quoted(fault, quotes[number - 1]) for number, fault in sorted(set(faults))]) from None


def _system(statements: Statements, declared: Vocabulary, infected: Sequence[str], reported: Sequence[str]) -> System:
    lines, faults = list[Line](), list(statements.faults)
    for number, pieces in enumerate(statements.each, 1):
        with at(place := f"equation {number}", faults):
            lines += [read_line(pieces, place)] if pieces else []
    rates = rates_among(lines, declared, {*declared.started, *map(base_of, infected)}, statements.script.returned)
    vocabulary = _with_lines(declared, lines, rates, statements.script.is_seen)

    spelled = []
    for line in lines:
        with at(line.place, faults):
            is_foreign = statements.is_latex or line.is_pasted or line.name in rates
            spelled.append(respell(line.right, vocabulary, is_foreign, is_rate=_is_rate(line, rates)))
    if faults:
        raise InputError("\n".join(faults))
    vocabulary = replace(vocabulary, runs_together=frozenset(name for right in spelled for name in right.splits))
    rights = [Definition(right.tokens, line.place) for line, right in zip(lines, spelled, strict=True)]
    flows = tuple(Flow(x.name, x.target, rate) for x, rate in zip(lines, rights, strict=True) if x.kind == "flow")
    equations, states = _gather(lines, rights, rates, balances(flows), reported)
    if not vocabulary.is_stored:
        _check_text(statements, lines, spelled, vocabulary)
        sides = list(zip(lines, rights, strict=True))
        named = {base_of(line.name): right for line, right in sides if not _is_rate(line, rates)}
        check_pi([right for line, right in sides if _is_rate(line, rates)], named, is_epidemic=bool(infected))
        used = {base_of(name) for right in rights for name in right.names}
        check_letter_case({state: equations[state] for state in states}, used, vocabulary, are_named=bool(rates))
    is_pasted = statements.is_pasted or bool(rates) or any(line.is_pasted for line in lines)
    is_pasted |= any(right.is_pasted for right in spelled)
    as_read = _as_read(equations, states, flows if declared.indexed else ()) if is_pasted else ()
    return System(equations, states, flows, vocabulary, tuple(as_read), tuple(statements.quotes))


def _is_rate(line: Line, rates: dict[str, str]) -> bool:
    return line.kind != "named" or line.name in rates


def _check_text(statements: Statements, lines: list[Line], spelled: list[Spelled], vocabulary: Vocabulary) -> None:
    """Refuses what has a reading here, but may mean something else where it comes from."""
    if statements.joined and vocabulary.is_script:
        raise InputError(
            f"equation {statements.joined}: a line starts with an operator, and in a script the statement has ended on "
            "the line above. If the term belongs to it, move the operator to the end of that line. If not, remove it."
        )
    splits = {name: parts for right in spelled for name, parts in right.splits.items()}
    check_fonts(zip((line.place for line in lines), statements.each, strict=True), splits, vocabulary)
    for line, right in () if statements.is_latex else zip(lines, spelled, strict=True):  # There each letter is a name.
        with at(line.place):
            check_splits(line.right, right.splits, vocabulary)


def _with_lines(declared: Vocabulary, lines: Sequence[Line], rates: dict[str, str], is_script: bool) -> Vocabulary:
    states = [name for line in lines if line.kind != "named" for name in (line.name, line.target) if name]
    timed = (
        base_of(line.right[i - 2].text)
        for line in lines
        for i, piece in enumerate(line.right)
        if piece.text == "t" and i > 1 and [each.text for each in line.right[i - 1 : i + 2]] == ["(", "t", ")"]
    )
    return replace(
        declared,
        states=frozenset(map(base_of, (*states, *rates.values()))),
        named=frozenset(base_of(line.name) for line in lines if line.kind == "named"),
        arguments={base_of(line.name): list(line.arguments) for line in lines if line.arguments},
        timed=frozenset(timed),
        is_script=is_script or any(line.is_from_r for line in lines),
    )


def _gather(
    lines: Sequence[Line],
    rights: Sequence[Definition],
    rates: dict[str, str],
    sums: dict[str, Definition],
    reported: Sequence[str],
) -> tuple[dict[str, Definition], tuple[str, ...]]:
    """The right side for each name, and the names that are states."""
    equations: dict[str, Definition] = {}
    states: dict[str, None] = {}
    used = set(map(base_of, (*reported, *(name for right in rights for name in right.names))))
    flowing = {base_of(state): total.place for state, total in reversed(sums.items())}

    def define(name: str, right: Definition) -> None:
        if earlier := equations.get(name):
            raise InputError(f"{right.place}: '{name}' is already defined by {earlier.place}. Remove or rename one.")
        if place := flowing.get(base_of(name)):
            raise InputError(
                f"{right.place}: '{name}' also has a flow, in {place}. Give a state either flows or one equation."
            )
        equations[name] = right

    for line, right in zip(lines, rights, strict=True):
        if line.kind == "flow":
            ends = {end: sums[end] for end in (line.name, line.target) if end}
            equations |= ends
            states |= dict.fromkeys(ends)
            continue
        name = rates.get(line.name, line.name)
        if name != line.name and base_of(line.name) in used:  # As in dR = -dS - dI.
            define(line.name, right)
            right = Definition([Token("name", line.name)], line.place)
        define(name, right)
        if line.kind == "rate" or line.name in rates:
            states[name] = None
    if not states:
        raise InputError("[model] equations: no state has an equation. Write one as dS/dt = ... or S' = ...")
    return equations, tuple(states)


def _as_read(equations: dict[str, Definition], states: Sequence[str], flows: Sequence[Flow]) -> Iterator[str]:
    """`flows` are shown in place of their sums."""
    ends, is_state = {end for flow in flows for end in flow[:2]}, set(states)
    for name, right in equations.items():
        if name not in ends:
            yield f"{f'd{name}/dt' if name in is_state else name} = {as_text(right.tokens)}"
    for source, target, rate in flows:
        yield f"{f'{source} -> {target}'.strip()}: {as_text(rate.tokens)}"
