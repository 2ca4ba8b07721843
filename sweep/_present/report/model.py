"""The section on the model: its equations, groups and events as they were typed, and the formulas for R0."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from sweep._present.description import describe
from sweep._readers.equations import EventSource, Source
from sweep._readers.groups import listed
from sweep._spec import Spec

from .formulas import Tokens, typeset
from .mathml import derivative, name, row, sign, tag, word
from .page import Page, add, add_folded, add_list
from .reproduction import read_working

_MOST_TYPESET = 60  # equations, or events
_MOST_TIMES = 12  # of one event


class _Line(NamedTuple):
    left: Element
    relation: str
    right: Tokens


def add_model(page: Page, spec: Spec) -> None:
    section, source, working = page.section("Model"), spec.typed, describe(spec)
    lines = list(_equations(source))
    if is_typeset := len(lines) <= _MOST_TYPESET:
        _add_lines(section, lines)
    typed = textwrap.dedent(spec.data["model"]["equations"]).strip("\n")
    add(add_folded(section, "The equations as text") if is_typeset else section, "pre", typed)
    if indices := spec.data.get("indices"):
        add(section, "h3", "Groups")
        add_list(section, (f"{index} {_members(given)}." for index, given in indices.items()))
        if any(token.text == "sum" for each in source.definitions() for token in each.tokens):
            add(section, "p", "A sum that names no index runs over those in it that the left side lacks.")
    for label, event in list(source.events.items())[:_MOST_TYPESET]:
        add(section, "h3", f"Event: {label}")
        _add_event(section, event)
    if (more := len(source.events) - _MOST_TYPESET) > 0:
        add(section, "p", f"The spec below has {more:,} more events.")
    _add_reproduction(section, working, list(spec.model.strains))
    add(add_folded(section, "The working, as sweep model prints it"), "pre", working)


def _equations(source: Source) -> Iterator[_Line]:
    """Flows stand in place of the rates that they add up to."""
    ends = {end for flow in source.flows for end in (flow.source, flow.target)}
    for left, right in source.equations.items():
        if left not in ends:
            yield _Line(derivative(left) if left in source.states else name(left), "=", right.tokens)
    for flow in source.flows:
        start, end = (name(each) if each else word("outside") for each in (flow.source, flow.target))
        yield _Line(row(start, sign("→"), end), ":", flow.rate.tokens)


def _members(given: int | str | Sequence[str]) -> str:
    if isinstance(given, str):
        return f"is a second name for {given}"
    return f"runs from 1 to {given}" if isinstance(given, int) else f"runs over {listed(given, 30)}"


def _add_event(section: Element, event: EventSource) -> None:
    line = add(section, "p")

    def say(words: str, tokens: Tokens) -> None:
        add(line, "span", words)
        _add_formula(line, tokens)

    if event.when:
        say(
            "Whenever this turns true" + ", and at the start if it is true then" * event.at_start + ":",
            event.when.tokens,
        )
    if event.every:
        say("At intervals of", event.every.tokens)
    if event.start:
        say("from t =", event.start.tokens)
    for place, time in enumerate(event.at[:_MOST_TIMES]):
        say("and" if place else "At t =", time.tokens)
    if event.at[_MOST_TIMES:]:
        add(line, "span", f"and {len(event.at) - _MOST_TIMES:,} more")
    _add_lines(section, [_Line(name(target), "←", change.tokens) for target, change in event.changes.items()])


def _add_reproduction(section: Element, working: str, strains: list[str]) -> None:
    for found in read_working(working, strains):
        add(section, "h3", found.title)
        if found.formulas:
            _add_lines(section, [_Line(name(left), "=", right) for left, right in found.formulas.items()])
        for remark in found.remarks:
            add(section, "p", remark)


def _add_lines(parent: Element, lines: list[_Line]) -> None:
    grid = add(parent, "div", style="equations")
    for left, relation, right in lines:
        add(grid, "div", style="left").append(_math(row(left, sign(relation))))
        _add_formula(add(grid, "div"), right)


def _add_formula(parent: Element, tokens: Tokens) -> None:
    """A browser breaks no line within a formula, so each term is one."""
    if terms := typeset(tokens):
        parent.extend(map(_math, terms))
    else:
        add(parent, "code", " ".join(token.text for token in tokens))


def _math(content: Element) -> Element:
    element = tag("math", content, displaystyle="true")
    element.tail = "\n"
    return element
