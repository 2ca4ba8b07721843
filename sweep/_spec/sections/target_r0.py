"""Reads `q = { gives_R0 = "target" }`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sweep._readers.equations import Definition, Token, Vocabulary
from sweep._spec import fields
from sweep._support.errors import InputError

KEY = "gives_R0"
# Two names among the values. Their spaces keep them apart from any of the user's.
SOLVED, TARGET = "the solved value", "the target R0"


@dataclass(frozen=True)
class TargetR0:
    target: Definition | float
    plain: dict[str, Any]  # as a store keeps it


class Solved(Definition):
    """The value of a parameter that is solved for. It names the target, so that whatever that uses counts as used."""

    def __init__(self, place: str) -> None:
        super().__init__([Token("name", SOLVED)], place)
        self.names = Definition([*self.tokens, Token("name", TARGET)], place).names


def is_target(value: object) -> bool:
    return isinstance(value, Mapping) and any(str(key).lower() == KEY.lower() for key in value)


def read_target(value: Mapping[str, Any], place: str, vocabulary: Vocabulary) -> TargetR0:
    if list(value) != [KEY]:
        raise InputError(f'{place}: {KEY} is spelled so, and takes no other key. Write {{ {KEY} = "target" }}.')
    given = value[KEY]
    if isinstance(given, str):
        return TargetR0(Definition.from_text(given, place, vocabulary), {KEY: given})
    if isinstance(given, Mapping) or fields.is_sequence(given):
        raise InputError(
            f"{place}: {KEY} takes a number or an expression. Sweep a new name under [parameters], "
            f'and write {{ {KEY} = "that_name" }}.'
        )
    if (number := fields.number(given, f"{place}.{KEY}")) < 0:
        raise InputError(f"{place}: R0 cannot be {number:g}. Give a target of 0 or more.")
    return TargetR0(number, {KEY: number})


def check_one_unknown(places: Iterable[str]) -> None:
    """`places` are those of the values that would be solved for at one point."""
    first, *others = list(dict.fromkeys(places)) or [""]
    if others:
        raise InputError(
            f"{others[0]}: one R0 can set only one value, and {first} has {KEY} too. "
            "Give one of them a number, or write it as a multiple of the other."
        )
