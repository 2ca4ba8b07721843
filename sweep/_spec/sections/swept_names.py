"""The names of swept values in the dataset, such as u_old and initial_I_adult, and the keys that they stand for."""

import itertools
import re
from collections.abc import Collection, Iterator

from sweep._readers.equations import base_of, subscripted
from sweep._readers.groups import Groups, join, split
from sweep._support.errors import InputError

INITIAL = "initial_"
MOST_OFFERED = 20  # members of one name, in a message
_UNSAFE = re.compile(r'[\s/\\:*?"<>|=]|\.$')  # in a folder's name, or in --at NAME=VALUE


class SweptNames(Collection[str]):
    """Holds every spelling of what can be swept, and lists only the few that are worth offering."""

    def __init__(self, groups: Groups, parameters: Collection[str], states: Collection[str]) -> None:
        self._groups, self._states = groups, states
        self._bases = {name: name for name in parameters} | {INITIAL + state: state for state in states}

    def dimension(self, key: str, place: str) -> str:
        """`key` is as under [parameters] or [initial]."""
        base, subscripts = base_of(key), self._groups.subscripts(key, place)
        shape = self._groups.shapes.get(base, ())
        is_whole = self._groups.size(self._groups.free(key, place)) == self._groups.size(shape)
        parts = [label or index + (f"{offset:+}" if offset else "") for index, offset, label in subscripts]
        parts = [] if is_whole and not any(each.offset or each.label for each in subscripts) else parts
        return "_".join([INITIAL + base if base in self._states else base, *map(_safe, parts)])

    def key(self, spelling: str, place: str) -> str | None:
        """The key that u[old] or u_old means, or None."""
        base, parts = split(spelling)
        if base in self._bases and (not parts or spelling.endswith("]")):
            shape = self._groups.shapes.get(self._bases[base], ())
            if parts and not shape:
                return None
            # A file's header arrives with its spaces as underscores.
            parts = [part.strip("_") for part in parts]
            key = subscripted(self._bases[base], ",".join(map(self._member, parts, [*shape, *[""] * len(parts)])))
            return key if parts else self._bases[base]
        found = [key for prefix in self._bases for key in self._readings(prefix, spelling)]
        if len(found) > 1:
            raise InputError(f"{place}: '{spelling}' could be {' or '.join(found)}. Rename one of them.")
        return found[0] if found else None

    def _member(self, part: str, index: str) -> str:
        """A sampler counts named members from 1."""
        members = self._groups.indices.members.get(index, ())
        is_position = part.isdecimal() and 0 < int(part) <= len(members) and not any(map(str.isdecimal, members))
        return members[int(part) - 1] if is_position else part

    def _readings(self, prefix: str, spelling: str) -> Iterator[str]:
        shape, indices = self._groups.shapes.get(self._bases[prefix]), self._groups.indices
        if not shape or not spelling.startswith(prefix + "_"):
            return
        ways: list[tuple[list[str], str]] = [([], spelling[len(prefix) :] + "_")]
        for index in shape:
            labels = {_safe(label): label for label in indices.members[index]}
            ways = [
                ([*done, labels.get(rest[1:end], rest[1:end])], rest[end:])
                for done, rest in ways
                for end in range(2, len(rest))
                if rest[end] == "_" and (rest[1:end] in labels or indices.subscript(rest[1:end]).over)
            ]
        yield from (join(self._bases[prefix], done) for done, rest in ways if rest == "_")

    def __contains__(self, spelling: object) -> bool:
        return isinstance(spelling, str) and self.key(spelling, "[samples]") is not None

    def __iter__(self) -> Iterator[str]:
        for prefix, base in self._bases.items():
            yield prefix
            shape = self._groups.shapes.get(base)
            if shape and self._groups.size(shape) <= MOST_OFFERED:
                members = itertools.product(*(self._groups.indices.members[index] for index in shape))
                yield from (join(prefix, labels) for labels in members)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _safe(label: str) -> str:
    return _UNSAFE.sub("_", label)
