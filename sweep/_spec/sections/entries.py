"""Reads `[parameters]`, `[initial]` and each scenario into one entry for each member."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from sweep._model.checks import check_term_count
from sweep._readers.equations import Definition, Vocabulary, base_of
from sweep._readers.groups import Groups, Size, Template, join
from sweep._spec import fields
from sweep._spec.data.arrays import FILE_KEYS, read_array
from sweep._support.errors import InputError

from .axes import Axis, is_axis, read_axis
from .swept_names import SweptNames
from .target_r0 import TARGET, Solved, TargetR0, check_one_unknown, is_target, read_target

_RANGE_KEYS = {"start", "stop", "num", "step", "scale"}


class Entry(NamedTuple):
    place: str
    value: float | Definition | Axis


Entries = dict[str, Entry]  # States and parameters never share a name. Here a state means its initial value.


class Given(NamedTuple):
    """One line of a table."""

    key: str
    value: Any  # as the user gave it, but a `Definition` for text, an `Axis` for draws, or a `TargetR0`
    place: str


def prepared(key: str, value: Any, place: str, vocabulary: Vocabulary) -> Given:
    if is_target(value):
        return Given(key, read_target(value, place, vocabulary), place)
    return Given(key, Definition.from_text(value, place, vocabulary) if isinstance(value, str) else value, place)


def is_table(value: Any) -> bool:
    """Whether this can only be the values of members, and not an axis."""
    if isinstance(value, Mapping):
        return "file" in value
    return getattr(value, "ndim", 0) > 1 or (
        isinstance(value, list | tuple) and any(map(fields.is_sequence, value[:1]))
    )


def uses_in_values(lines: Iterable[Given], vocabulary: Vocabulary) -> Iterator[tuple[str, str]]:
    """Each name in an expression, with its place."""
    for _, given, place in lines:
        value = given.target if isinstance(given, TargetR0) else given
        texts = _texts_in(value).values() if vocabulary.indexed else ()
        cells = [Definition.from_text(text, place, vocabulary) for text in texts]
        for each in [value] if isinstance(value, Definition) else cells:
            yield from ((name, place) for name in each.names)


class EntryReader:
    """`taken` are the names that win over an index of the same name. `axes` gathers the axes as they are read."""

    def __init__(self, groups: Groups, names: SweptNames, taken: Collection[str], vocabulary: Vocabulary) -> None:
        self._groups, self._names, self._taken, self._vocabulary = groups, names, taken, vocabulary
        self._written = Size(0, 0)
        self.axes: list[Entry] = []

    def read(self, lines: Iterable[Given], *, sweeps: bool = True) -> tuple[Entries, list[Any]]:
        """The entries, and each line's value as plain data; None for an expression or for draws."""
        layers, data, lines = [], [], list(lines)
        check_one_unknown(line.place for line in lines if isinstance(line.value, TargetR0))
        for line in lines:
            entries, plain = self._read(line, sweeps)
            layers.append((line.place, entries))
            data.append(plain)
        return self._groups.overlay(layers, _same), data

    def _read(self, line: Given, sweeps: bool) -> tuple[Entries, Any]:
        key, value, place = line
        free = self._groups.free(key, place)
        check_term_count(self._groups.size(free), place)
        if isinstance(value, Definition):
            template = self._template(key, value, self._groups.size(free))
            cover = self._groups.cover(key, place)
            return {name: Entry(place, template.write(binding, name)) for name, binding in cover.items()}, None
        if isinstance(value, TargetR0):
            target = value.target
            if isinstance(target, Definition):
                target = self._template(TARGET, target, 1).write({}, TARGET)
            members = {name: Entry(place, Solved(place)) for name in self._groups.cover(key, place)}
            return members | {TARGET: Entry(place, target)}, value.plain
        if isinstance(value, Axis):
            return dict.fromkeys(self._groups.cover(key, place), Entry(place, value)), None
        is_range = isinstance(value, Mapping) and not _RANGE_KEYS.isdisjoint(value) and not self._by_label(line, free)
        if free and is_axis(value) and not is_range:
            return self._array(line, free)
        if is_table(value) and (self._groups.indices.members or isinstance(value, Mapping)):
            raise InputError(
                f"{place}: a file or a table gives a value to each member, and '{key}' has no index to run over. "
                f'Write it with one, as in "{base_of(key)}[a]". A series in time belongs under [inputs].'
            )
        if not is_axis(value):
            entry = Entry(place, plain := fields.number(value, place))
            return dict.fromkeys(self._groups.cover(key, place), entry), plain
        if not sweeps:
            raise InputError(
                f"{place}: a scenario cannot hold an axis. Sweep a new name under [parameters], and use it here."
            )
        axis, data = read_axis(self._names.dimension(key, place), value, place)
        self.axes.append(Entry(place, axis))
        return dict.fromkeys(self._groups.cover(key, place), self.axes[-1]), data

    def _template(self, key: str, definition: Definition, count: int) -> Template:
        free = self._groups.free(key, definition.place)
        template = Template(definition, self._groups, free, self._taken, () if "[" in key else free)
        self._written = self._written.plus(count, template.size())
        self._written.check(definition.place)
        return template

    def _by_label(self, line: Given, free: list[str]) -> bool:
        """Whether the value is like { child = 1, adult = 2 }."""
        if not (free and isinstance(line.value, Mapping) and line.value) or set(line.value) <= set(FILE_KEYS):
            return False
        return any(self._groups.indices.find(free[0], str(label)) is not None for label in line.value)

    def _array(self, line: Given, free: list[str]) -> tuple[Entries, Any]:
        key, value, place = line
        members = self._groups.indices.members
        if self._by_label(line, free):
            value = self._in_order(value, free, place)
        texts = _texts_in(value)
        array = read_array(_blanked(value) if texts else value, [(index, members[index]) for index in free], place)
        cells = array.astype(object)
        for position, text in texts.items():
            cells[position] = text
        if any(each.offset for each in self._groups.subscripts(key, place)):
            raise InputError(f"{place}: a list or a file cannot follow an offset. Write the key without one.")
        entries, written = {}, key if "[" in key else join(key, free)
        for (name, binding), cell in zip(self._groups.cover(key, place).items(), cells.flat, strict=True):
            if isinstance(cell, str):
                cell = self._template(written, Definition.from_text(cell, place, self._vocabulary), 1).write(
                    binding, name
                )
            entries[name] = Entry(place, cell)
        return entries, cells.tolist()

    def _in_order(self, value: Any, free: list[str], place: str) -> Any:
        if not (free and isinstance(value, Mapping)):
            return value
        indices = self._groups.indices
        given = {indices.member(free[0], str(label), place): item for label, item in value.items()}
        for label in indices.members[free[0]]:
            if label not in given:
                raise InputError(f"{place}: there is no value for '{label}'. Give one for each member of {free[0]}.")
        return [self._in_order(given[label], free[1:], place) for label in indices.members[free[0]]]


def _same(a: Entry, b: Entry) -> bool:
    if isinstance(a.value, Definition) and isinstance(b.value, Definition):
        return a.value.tokens == b.value.tokens
    return a.value == b.value


def _texts_in(value: Any, depth: int = 4) -> dict[tuple[int, ...], str]:
    """The expressions in nested lists, by position."""
    if not (depth and isinstance(value, list | tuple)) or set(map(type, value)) <= {int, float}:
        return {}
    found: dict[tuple[int, ...], str] = {}
    for i, item in enumerate(value):
        inner = {(): item} if isinstance(item, str) else _texts_in(item, depth - 1)
        found |= {(i, *position): text for position, text in inner.items()}
    return found


def _blanked(value: Any, depth: int = 4) -> Any:
    if depth and isinstance(value, list | tuple):
        return [_blanked(item, depth - 1) for item in value]
    return 0.0 if isinstance(value, str) else value
