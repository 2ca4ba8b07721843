"""Which indices each name has, and which members a key such as u[old] or C[a,b] stands for."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from sweep._support.errors import InputError

from .indices import Indices, Subscript, join, listed, split

T = TypeVar("T")
Binding = dict[str, str]  # a member for each index


class Groups:
    """`uses` holds each indexed name as it is written anywhere, with its place. Left sides should come first."""

    def __init__(self, indices: Indices, uses: Iterable[tuple[str, str]]) -> None:
        self.indices = indices
        written: dict[str, dict[str, str]] = {}
        for text, place in uses:
            if "[" in text and text.endswith("]"):
                written.setdefault(split(text)[0], {}).setdefault(text, place)
        self.shapes = {name: self._infer(places) for name, places in written.items()}
        for places in written.values():
            for text, place in places.items():
                self.subscripts(text, place)

    def _infer(self, places: Mapping[str, str]) -> tuple[str, ...]:
        rows = {text: [self.indices.subscript(part) for part in split(text)[1]] for text in places}
        first = next(iter(rows))
        for text, row in rows.items():
            if len(row) != len(rows[first]):
                raise InputError(
                    f"{places[text]}: {text} has another number of indices than {first} in {places[first]}. "
                    "Give a name the same indices everywhere."
                )
        shape = [self._dimension({text: row[i] for text, row in rows.items()}, places) for i in range(len(rows[first]))]
        firsts = [self.indices.first[index] for index in shape]
        if len(set(firsts)) == len(firsts):
            return tuple(firsts)
        # A square matrix needs two names for its members.
        for row in rows.values():
            names = [each.over for each in row]
            if len(set(names)) == len(names) and [self.indices.first.get(name) for name in names] == firsts:
                return tuple(names)
        spare = list(self.indices.first)
        for i, index in enumerate(firsts):
            shape[i] = next((name for name in spare if self.indices.first[name] == index), index)
            spare = [name for name in spare if name != shape[i]]
        return tuple(shape)

    def _dimension(self, column: Mapping[str, Subscript], places: Mapping[str, str]) -> str:
        """The index that holds all that is written in one position."""
        indices = self.indices
        used = {text: each.over for text, each in column.items() if each.over}
        if not used:
            return self._holder(column, places)
        widest = max(used, key=lambda text: len(indices.members[used[text]]))
        for whole in (used[widest], *used.values(), *indices.members):
            if all(indices.is_within(index, whole) for index in used.values()):
                # A part of an index serves only while every label that is written lies in it.
                wider = [other for other in indices.members if indices.is_within(whole, other)]
                labels = [each.label for each in column.values() if not each.over]
                holders = (x for x in (whole, *wider) if all(indices.find(x, label) is not None for label in labels))
                return next(holders, whole)
        text = next(text for text, index in used.items() if not indices.is_within(index, used[widest]))
        raise InputError(
            f"{places[text]}: {text} has {used[text]} where {widest} in {places[widest]} has {used[widest]}. "
            f'Use one index or, if they have the same members, write {used[text]} = "{used[widest]}" under [indices].'
        )

    def _holder(self, column: Mapping[str, Subscript], places: Mapping[str, str]) -> str:
        indices, text = self.indices, next(iter(column))
        firsts = list(dict.fromkeys(indices.first.values()))
        found = [x for x in firsts if all(indices.find(x, each.label) is not None for each in column.values())]
        widest = [x for x in found if all(indices.is_within(other, x) for other in found)]
        if widest:
            return widest[0]
        if found:
            raise InputError(
                f"{places[text]}: in {text}, '{column[text].label}' could be a member of {' or '.join(found)}. "
                f'Write the name with its index somewhere, as in the key "{split(text)[0]}[{found[0]}]".'
            )
        if not firsts:
            raise InputError(f"{places[text]}: {text} has brackets, and there are no indices. Add an [indices] table.")
        return max(firsts, key=lambda x: sum(indices.find(x, each.label) is not None for each in column.values()))

    def subscripts(self, key: str, place: str) -> list[Subscript]:
        """With labels as the index spells them. A bare name stands for all of its members."""
        base, parts = split(key)
        shape = self.shapes.get(base, ())
        if parts and not key.endswith("]"):
            raise InputError(f"{place}: the bracket in '{key}' is never closed. Add the missing ']'.")
        if parts and not shape:
            raise InputError(f"{place}: '{base}' has no indices in the model. Check the name, or remove the brackets.")
        if not parts:
            if len(set(shape)) < len(shape):
                raise InputError(f'{place}: {base} needs a second name for {shape[0]}, such as b = "{shape[0]}".')
            return [Subscript(index) for index in shape]
        if len(parts) != len(shape):
            raise InputError(f"{place}: {key} does not match {join(base, shape)}. Write it with the same indices.")
        found = [self.indices.subscript(part) for part in parts]
        for each, index in zip(found, shape, strict=True):
            if each.over and not self.indices.is_within(each.over, index):
                raise InputError(f"{place}: {key} does not match {join(base, shape)}. Write it with the same indices.")
        return [
            each if each.over else Subscript(label=self.indices.member(index, each.label, place))
            for each, index in zip(found, shape, strict=True)
        ]

    def free(self, key: str, place: str) -> list[str]:
        """The indices over which a key runs."""
        return list(dict.fromkeys(each.over for each in self.subscripts(key, place) if each.over))

    def size(self, indices: Iterable[str]) -> int:
        return math.prod(len(self.indices.members[index]) for index in indices)

    def bindings(self, indices: list[str], outer: Binding) -> Iterator[Binding]:
        """The last index runs fastest."""
        for labels in itertools.product(*(self.indices.members[index] for index in indices)):
            yield outer | dict(zip(indices, labels, strict=True))

    def locator(self, key: str, place: str) -> Callable[[Binding], str | None]:
        """A function that gives the member that a key means, or None where an offset leaves the range."""
        base, subscripts = split(key)[0], self.subscripts(key, place)
        if not any(each.offset for each in subscripts):
            return lambda binding: join(base, [label or binding[index] for index, _, label in subscripts])

        def locate(binding: Binding) -> str | None:
            labels = []
            for (index, offset, label), whole in zip(subscripts, self.shapes[base], strict=True):
                position = self.indices.positions[whole][label or binding[index]] + offset
                if not 0 <= position < len(self.indices.members[whole]):
                    return None
                labels.append(self.indices.members[whole][position])
            return join(base, labels)

        return locate

    def cover(self, key: str, place: str, outer: Binding | None = None) -> dict[str, Binding]:
        """The members that a key stands for. Indices in `outer` are held."""
        locate, free = self.locator(key, place), [x for x in self.free(key, place) if x not in (outer or {})]
        found = {name: binding for binding in self.bindings(free, outer or {}) if (name := locate(binding))}
        if not found:
            spans = "; ".join(f"{x} has {listed(self.indices.members[x])}" for x in self.shapes[split(key)[0]])
            raise InputError(f"{place}: the offset in {key} leaves the range: {spans}.")
        return found

    def order(self, name: str) -> list[int]:
        """Sorts the members of one name."""
        base, labels = split(name)
        return [self.indices.positions[x][label] for x, label in zip(self.shapes.get(base, ()), labels, strict=True)]

    def overlay(self, layers: Iterable[tuple[str, dict[str, T]]], same: Callable[[T, T], bool]) -> dict[str, T]:
        """Joins what each place gives to the members of one name. A place overrides any that covers more."""
        by_name: dict[str, list[tuple[str, dict[str, T]]]] = {}
        for place, given in layers:
            by_name.setdefault(split(next(iter(given)))[0], []).append((place, given))
        joined: dict[str, T] = {}
        for stack in by_name.values():
            if len(stack) == 1:
                joined |= stack[0][1]
                continue
            winners: dict[str, tuple[str, dict[str, T]]] = {}
            for place, given in sorted(stack, key=lambda layer: len(layer[1])):
                inside: dict[str, bool] = {}
                for name, value in given.items():
                    rival, held = winners.setdefault(name, (place, given))
                    if held is given:
                        continue
                    if rival not in inside:
                        inside[rival] = held.keys() < given.keys()
                    if not inside[rival] and (held.keys() == given.keys() or not same(held[name], value)):
                        fix = "Remove one." if held.keys() == given.keys() else f"Give {name} a line of its own."
                        raise InputError(f"{place}: '{name}' is already defined by {rival}. {fix}")
            joined |= {name: winners[name][1][name] for name in sorted(winners, key=self.order)}
        return joined
