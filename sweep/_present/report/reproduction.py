"""The formulas for R0, taken from the text of `sweep model`, so that the two cannot disagree."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sweep._readers.equations.tokens import Piece, scan


class Reproduction(NamedTuple):
    title: str
    formulas: dict[str, list[Piece]]  # R0, and then the names that it uses
    remarks: list[str]


def read_working(working: str, strains: list[str]) -> Iterator[Reproduction]:
    """For the whole model, and then for each strain."""
    titles = {"R0": "The basic reproduction number"} | {f"R0_{x}": f"The strain {x}, alone" for x in strains}
    texts = re.split(r"^Strain .*, alone:\n", working, flags=re.MULTILINE)
    for (label, title), text in zip(titles.items(), texts, strict=False):
        if not (found := re.search(rf"^{re.escape(label)} (= (?!the spectral)(.*)|.*)", text, re.MULTILINE)):
            continue
        notes = list(dict.fromkeys(re.findall(r"^  (Note: .*)", text, re.MULTILINE)))
        if not found[2]:
            yield Reproduction(title, {}, [found[0].replace(" = ", " is ", 1).removesuffix(".") + ".", *notes])
            continue
        known = _under("where|At the disease-free state:", text[found.end() :])
        formulas, used = dict[str, list[Piece]](), [label]
        for left in used:
            if left not in formulas and (right := found[2] if left == label else known.get(left)):
                formulas[left] = _pieces(right, list(titles)[1:])
                used += [piece.text for piece in formulas[left]]
        yield Reproduction(title, formulas, [*_meanings(texts[0], set(used) - formulas.keys()), *notes])


def _pieces(formula: str, labels: list[str]) -> list[Piece]:
    """A strain's label may hold any character."""
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    parts = re.split(rf"(?<!\w)({names})(?!\w)", formula) if labels else [formula]
    return [piece for part in parts for piece in ([Piece("name", part)] if part in labels else scan(part, True))]


def _under(heading: str, text: str) -> dict[str, str]:
    """The definitions that are indented under a heading."""
    blocks = re.findall(rf"^(?:{heading})\n((?:  .*\n?)+)", text, re.MULTILINE)
    return dict(re.findall(r"^  (?!Note: )(\S.*?) = (.*)", "".join(blocks), re.MULTILINE))


def _meanings(working: str, used: set[str]) -> Iterator[str]:
    """What the states and the conserved totals among the `used` names stand for."""
    states = {state: value for state, value in _under("Disease-free state:.*", working).items() if state in used}
    yield from (f"Without infection, {state} = {value}." for state, value in states.items())
    used = used.union(re.findall(r"\w+", " ".join(states.values())))
    laws = "".join(re.findall(r"^Conserved totals: (.*)", working, re.MULTILINE)).split("; ")
    yield from (f"The equations conserve {law}." for law in laws if " = " in law and law.split()[0] in used)
