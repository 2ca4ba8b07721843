"""Totals over groups, by the names that figures and correlations take."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .model import Member, Model


class Quantity(NamedTuple):
    """The sum of some of the names along `state` or `flow`."""

    name: str
    parts: tuple[str, ...]

    @classmethod
    def single(cls, name: str) -> "Quantity":
        return cls(name, (name,))


def split_names(text: str) -> list[str]:
    """At the commas outside brackets."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", text)]


def quantities_named(text: str, stored: Sequence[str], model: Model | None) -> list[Quantity]:
    """What `text` means, so far as it is `stored`.

    In brackets, a member is chosen, and an index gives one quantity for each member. Indices left out are summed over.
    """
    if text in stored:
        return [Quantity.single(text)]
    found = re.fullmatch(r"([^\[\]]+?)\s*(?:\[(.*)\])?", text)
    family = _family(model, found[1]) if model and found else {}
    if not found or not family:
        return []
    words = [word.strip() for word in found[2].split(",")] if found[2] else []
    if (chosen := _by_index(words, list(family.values()))) is None:
        return []
    groups: dict[str, list[str]] = {}
    for name, member in family.items():
        if all(word in (None, member.at[index]) for index, word in chosen.items()):
            labels = ",".join(label for index, label in member.at.items() if index in chosen)
            groups.setdefault(f"{found[1]}[{labels}]" if chosen else found[1], []).append(name)
    kept = set(stored)
    return [_total(name, parts) for name, parts in groups.items() if kept.issuperset(parts)]


def by_compartment(stored: Sequence[str], model: Model | None) -> list[Quantity]:
    """`stored`, with a total in place of each compartment that is there in full. A rate or a parameter has none."""
    wholes: dict[str, Quantity] = {}
    if model:
        states = set(stored) & set(model.states)
        for compartment in {model.members[name].compartment for name in states if name in model.members}:
            if states.issuperset(family := list(_family(model, compartment))):
                wholes |= dict.fromkeys(family, _total(compartment, family))
    return list(dict.fromkeys(wholes.get(name, Quantity.single(name)) for name in stored))


def _family(model: Model, compartment: str) -> dict[str, Member]:
    return {name: member for name, member in model.members.items() if member.compartment == compartment}


def _total(name: str, parts: list[str]) -> Quantity:
    return Quantity(f"total {name}", tuple(parts)) if len(parts) > 1 else Quantity.single(parts[0])


def _by_index(words: list[str], family: list[Member]) -> dict[str, str | None] | None:
    """The member that the words choose of each index, or None for every one. None if that is in doubt."""
    labels = {index: {member.at[index] for member in family} for index in family[0].at}
    chosen: dict[str, str | None] = {}
    for place, word in enumerate(words):
        among = [list(labels)[place]] if len(words) == len(labels) else list(labels)
        fitting = [index for index in among if word == index or word in labels[index]]
        if len(fitting) != 1 or fitting[0] in chosen:
            return None
        chosen[fitting[0]] = word if word in labels[fitting[0]] else None
    return chosen
