"""From the text of `equations` to a definition for each rate and named expression."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from sweep._errors import InputError

from .definitions import Definition
from .flows import Flow, balances
from .left_sides import Line, rates_among, read_line
from .spelling import respell
from .statements import read_statements
from .tokens import Token, as_text, base_of
from .vocabulary import Vocabulary

MOST_NOTED = 8


class System(NamedTuple):
    """The fields are those of `Source`."""

    equations: dict[str, Definition]
    states: tuple[str, ...]
    flows: tuple[Flow, ...]
    vocabulary: Vocabulary
    as_read: tuple[str, ...]
    notes: tuple[str, ...]


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_system(text: str, declared: Vocabulary, infected: Sequence[str], reported: Sequence[str]) -> System:
    statements = read_statements(text, declared)
    lines = []
    for number, pieces in enumerate(statements.each, 1):
        with _at(place := f"equation {number}"):
            lines.append(read_line(pieces, place))
    rates = rates_among(lines, declared, {*declared.started, *map(base_of, infected)}, statements.script.returned)
    vocabulary = _with_lines(declared, lines, rates, statements.script.is_seen)

    rights, splits, is_pasted = [], dict[str, str](), statements.is_pasted or bool(rates)
    for line in lines:
        with _at(line.place):
            is_foreign = statements.is_latex or line.is_pasted or line.name in rates
            right = respell(line.right, vocabulary, is_foreign, is_rate=line.kind != "named" or line.name in rates)
        rights.append(Definition(right.tokens, line.place))
        splits |= right.splits
        is_pasted |= line.is_pasted or right.is_pasted
    flows = tuple(Flow(x.name, x.target, rate) for x, rate in zip(lines, rights, strict=True) if x.kind == "flow")
    equations, states = _gather(lines, rights, rates, balances(flows), reported)
    as_read = _as_read(equations, states, flows if declared.indexed else ()) if is_pasted else ()
    # In LaTeX each letter is a name. Elsewhere dI may be a parameter whose value was forgotten.
    doubtful = [f"{name} as {product}" for name, product in splits.items() if name.isascii()][:MOST_NOTED]
    notes = [f"[model] equations: read {', '.join(doubtful)}."] if doubtful and not statements.is_latex else []
    return System(equations, states, flows, vocabulary, tuple(as_read), tuple(notes))


def _with_lines(declared: Vocabulary, lines: Sequence[Line], rates: dict[str, str], is_script: bool) -> Vocabulary:
    states = [name for line in lines if line.kind != "named" for name in (line.name, line.target) if name]
    timed = (
        base_of(line.right[at - 2].text)
        for line in lines
        for at, piece in enumerate(line.right)
        if piece.text == "t" and at > 1 and [each.text for each in line.right[at - 1 : at + 2]] == ["(", "t", ")"]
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
