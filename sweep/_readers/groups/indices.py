"""Indices, their members, and what may stand between square brackets."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sweep._readers.equations import RESERVED, is_name, normalise, plain
from sweep._support.errors import InputError, suggest

MAX_MEMBERS = 10_000
MAX_LABEL = 60  # A label becomes part of a folder's name.

_OFFSET = re.compile(r"(.+?) ?([-+]) ?([0-9]{1,9})")
_NUMBER = re.compile("-?[0-9]+")
_FORBIDDEN = re.compile(r"""[\[\],#"'\x00-\x1f]""")


class Subscript(NamedTuple):
    """An index with its offset, or else a member's label as it was typed."""

    over: str = ""  # the index
    offset: int = 0
    label: str = ""


def split(name: str) -> tuple[str, list[str]]:
    """C[a,b] is C with a and b."""
    base, bracket, rest = name.partition("[")
    return base, rest[:-1].split(",") if bracket else []


def join(base: str, labels: Sequence[str]) -> str:
    return f"{base}[{','.join(labels)}]" if labels else base


def listed(labels: Sequence[str], most: int = 8) -> str:
    return ", ".join(labels if len(labels) <= most else [*labels[:3], "...", labels[-1]])


def _key(label: str) -> str:
    """The same for 0–4 and 0-4."""
    return "_".join(normalise(plain(label)).split())


class Indices:
    """`table` gives each index a count, its labels, or the index whose second name it is."""

    def __init__(self, table: Mapping[str, int | str | Sequence[str]]) -> None:
        self.first = {name: _first_name(name, table) for name in table}
        self.members: dict[str, tuple[str, ...]] = {}
        self._counted = {name for name in table if isinstance(table[self.first[name]], int)}
        for name in table:
            self.members[name] = self._read(name, table[self.first[name]])
        self._by_key = {name: {_key(label): label for label in labels} for name, labels in self.members.items()}
        self.positions = {name: {label: i for i, label in enumerate(each)} for name, each in self.members.items()}

    def _read(self, name: str, given: int | Sequence[str]) -> tuple[str, ...]:
        place = f"[indices] {self.first[name]}"
        if not is_name(name) or name in RESERVED:
            cause = RESERVED.get(name, "not a name")
            raise InputError(f"[indices] {name}: '{name}' is {cause}, so it cannot be an index. Call it a, or age.")
        if not 0 < (count := given if isinstance(given, int) else len(given)) <= MAX_MEMBERS:
            raise InputError(f"{place}: there are {count:,} members, and an index takes from 1 to {MAX_MEMBERS:,}.")
        if isinstance(given, int):
            return tuple(map(str, range(1, given + 1)))
        seen = set()
        for label in given:
            if not 0 < len(label) <= MAX_LABEL or _FORBIDDEN.search(plain(label)):
                raise InputError(
                    f"{place}: {label[: MAX_LABEL + 1]!r} cannot be a label. Use 1 to {MAX_LABEL} characters, with no "
                    'square bracket, comma, quote or #, as in "0-4" or "65+".'
                )
            if index := self.subscript(label).over:
                raise InputError(f"{place}: in brackets, the label '{label}' would mean the index {index}. Rename one.")
            if _key(label) in seen:
                raise InputError(f"{place}: the label '{label}' comes twice. Remove one.")
            seen.add(_key(label))
        return tuple(given)

    def subscript(self, text: str) -> Subscript:
        if (name := normalise(text)) in self.first:
            return Subscript(name)
        if (shifted := _OFFSET.fullmatch(plain(text))) and (name := normalise(shifted[1])) in self.first:
            return Subscript(name, int(shifted[2] + shifted[3]))
        return Subscript(label=text)

    def find(self, index: str, label: str) -> str | None:
        """The member of `index` that `label` spells."""
        return self._by_key[index].get(_key(label))

    def member(self, index: str, label: str, place: str) -> str:
        if (found := self.find(index, label)) is None:
            members = self.members[index]
            advice = "" if index in self._counted else suggest(label, [*members, *self.members])
            if not advice and is_name(label):
                advice = f' If it is an index, list it under [indices], as in {label} = "{index}".'
            raise InputError(
                f"{place}: '{label}' is neither an index nor a member of {index} ({listed(members)}).{advice}"
            )
        return found

    def is_within(self, part: str, whole: str) -> bool:
        """Whether `part` may stand for `whole`. Two counts are unrelated, although both start at 1."""
        if self.first[part] == self.first[whole]:
            return True
        return part not in self._counted and self.positions[part].keys() <= self.positions[whole].keys()

    def is_numbered(self, index: str) -> bool:
        return all(map(_NUMBER.fullmatch, self.members[index]))

    def is_general(self, key: str) -> bool:
        """Whether a key stands for every member, whichever indices its name turns out to have."""
        names = [normalise(part) for part in split(key)[1]]
        return len(set(names)) == len(names) and all(
            name in self.members
            and not any(self.is_within(name, other) and not self.is_within(other, name) for other in self.members)
            for name in names
        )


def _first_name(name: str, table: Mapping[str, int | str | Sequence[str]]) -> str:
    first = name
    for _ in table:
        if not isinstance(other := table[first], str):
            # A list of words that is typed twice means the same members. Numbers may agree by chance.
            is_words = not isinstance(other, int) and not all(map(_NUMBER.fullmatch, other))
            return next(each for each in table if table[each] == other) if is_words else first
        if other not in table:
            advice = suggest(other, table) or ' Give a count, or a list of labels such as ["child", "adult"].'
            raise InputError(f"[indices] {first}: '{other}' is not an index.{advice}")
        first = other
    raise InputError(f"[indices] {name}: this is only a second name for itself. Give a count, or a list of labels.")
