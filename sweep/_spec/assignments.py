"""Gathers every value that a spec gives: `[parameters]`, `[initial]`, `[samples]` and `[scenarios]`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sweep._readers.equations import RESERVED, Definition, Parsed, Source, Token, base_of, is_name, parse, resolve
from sweep._readers.groups import Groups, join
from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import const, symbol

from . import fields
from .sections.axes import Axis
from .sections.entries import Entries, Entry, EntryReader, Given, prepared, uses_in_values
from .sections.samples import read_samples
from .sections.scenarios import BASELINE, matched, overridden, read_scenario_table, scenario_lines
from .sections.swept_names import INITIAL, SweptNames


@dataclass(frozen=True)
class Assignments:
    baseline: Entries
    scenarios: dict[str, Entries]  # only what differs from the baseline
    axes: list[Entry]  # in the order of the dataset
    draws: list[Entry]
    states: Collection[str]  # without their brackets
    used: set[str]  # by the expressions among these values
    data: dict[str, fields.Table]

    def is_parameter(self, name: str) -> bool:
        return base_of(name.removeprefix(BASELINE)) not in self.states

    @property
    def valued(self) -> list[str]:
        """The parameters that have a value in every scenario."""
        first = next(iter(self.scenarios.values()), {})
        shared = [name for name in first if all(name in each for each in self.scenarios.values())]
        return [name for name in dict.fromkeys([*self.baseline, *shared]) if self.is_parameter(name)]

    def at_point(self, swept: Mapping[str, float]) -> Assignments:
        """At one point of the first scenario, with every value that follows no other as a plain number."""

        entries = overridden(self.baseline, next(iter(self.scenarios.values()), {}))
        sharers = Counter(map(id, entries.values()))
        held: Entries = {}
        for name, entry in entries.items():
            place, value = entry
            # One value for several members stays one value, under the name of its axis or of all of them.
            shared = value.name if isinstance(value, Axis) else base_of(name) if sharers[id(entry)] > 1 else name
            if isinstance(value, Axis):
                value = swept[value.name]
            elif isinstance(value, Definition) and not value.names:
                term = parse(value.tokens, {}, place)
                value = value if term.fault else term.node.value
            stays = self.is_parameter(name) and ("," not in name or isinstance(entry.value, Axis))
            if shared != name and stays and held.setdefault(shared, Entry(place, value)).value == value:
                value = Definition([Token("name", shared)], place)
            held[name] = Entry(place, value)
        return replace(self, baseline=held, scenarios={}, axes=[], draws=[])

    def constants(self, changing: Collection[str], *, derived: bool) -> dict[str, float]:
        """The entries of matrices that are the same throughout; `derived` includes those that follow other values."""
        varied = {name for each in self.scenarios.values() for name in each}
        steady = {name: entry.value for name, entry in self.baseline.items() if name not in varied}
        wanted = [name for name in steady if "," in name and name not in changing and self.is_parameter(name)]
        found = {name: number for name in wanted if isinstance(number := steady[name], float)}
        needed = [name for name in wanted if name not in found]
        definitions: dict[str, Definition] = {}
        scope: dict[str, Parsed] = {}
        for name in needed:
            if name in definitions or name in scope:
                continue
            value = steady.get(name) if self.is_parameter(name) else None
            if isinstance(value, Definition):
                definitions[name] = value
                needed += value.names
            elif isinstance(value, float) and (derived or name in found):
                scope[name] = Parsed(const(value))
            else:
                scope[name] = Parsed(symbol(name), is_condition=True)
        scope = resolve(definitions, scope)
        terms = ((name, scope[name]) for name in wanted if name in definitions)
        return found | {name: term.node.value for name, term in terms if term.node.op == "const" and not term.fault}


class ValueTables:
    """The tables of values, before it is known which names have indices."""

    def __init__(self, tables: Mapping[str, fields.Table], source: Source) -> None:
        vocabulary = source.vocabulary
        self._tables, self._vocabulary = tables, vocabulary
        self._states = dict.fromkeys(map(base_of, source.states))
        self._changes = [Given(k, v, v.place) for each in source.events.values() for k, v in each.changes.items()]
        self._inputs = set(map(base_of, tables["inputs"]))
        defined = set(map(base_of, source.equations))
        self._lines = {
            name: [prepared(key, value, f"[{name}] {key}", vocabulary) for key, value in tables[name].items()]
            for name in ("parameters", "initial")
        }
        given = [*self._lines["parameters"], *self._lines["initial"]]
        # Under [parameters], initial_S is the initial value of S, and no parameter.
        starts = {INITIAL + state for state in self._states}
        starts -= {x for x, _ in uses_in_values(self._lines["initial"], vocabulary)}
        names = [*source.first_uses(), *tables["parameters"]]
        names += [name for name, _ in uses_in_values(given, vocabulary) if name not in starts]
        self._scenarios = read_scenario_table(tables["scenarios"])
        aliased = {state for state in self._states if INITIAL + state not in map(base_of, names)}
        self._overrides = {
            label: list(scenario_lines(label, table, aliased, vocabulary)) for label, table in self._scenarios.items()
        }
        names += [name for lines in self._overrides.values() for name, _ in uses_in_values(lines, vocabulary)]
        self._parameters = [x for x in dict.fromkeys(map(base_of, names)) if x not in defined | self._inputs]
        self._check_keys(defined)

    def _check_keys(self, defined: Collection[str]) -> None:
        for table in "parameters", "inputs":
            for key in self._tables[table]:
                place, name = f"[{table}] {key}", base_of(key) if key.endswith("]") else key
                if not is_name(name):
                    raise InputError(
                        f"{place}: '{key}' is not a name. Use letters, digits and '_', with no digit first."
                    )
                if name in RESERVED:
                    kind = "a parameter" if table == "parameters" else "an input"
                    raise InputError(f"{place}: '{name}' is {RESERVED[name]}, so it cannot be {kind}. Rename it.")
                if name in self._states:
                    raise InputError(
                        f"{place}: '{name}' is a state. Put its starting value under [initial], or rename it."
                    )
                if name in defined:
                    raise InputError(f"{place}: '{name}' is also defined in the equations. Remove one of the two.")
                if table == "parameters" and name in self._inputs:
                    raise InputError(f"{place}: '{name}' is also under [inputs]. Remove one of the two.")
        for key in self._tables["initial"]:
            if (name := base_of(key) if key.endswith("]") else key) not in self._states:
                advice = suggest(name, self._states) or f" The states are {', '.join(self._states)}."
                if name in self._parameters:
                    advice = (
                        f" The equations give rates only for {', '.join(list(self._states)[:20])}. If it should "
                        f"change, write its rate as d{name}/dt = ... If not, it belongs under [parameters]."
                    )
                raise InputError(f"[initial] {key}: '{name}' is not a state.{advice}")

    @property
    def expressions(self) -> dict[str, Definition]:
        """Those under `[parameters]`, as typed."""
        return {key: value for key, value, _ in self._lines["parameters"] if isinstance(value, Definition)}

    def uses(self) -> Iterator[tuple[str, str]]:
        """Each name, with its place. Expressions come first, as they are likelier to show a name's indices."""
        lines = [line for each in (*self._lines.values(), *self._overrides.values()) for line in each]
        yield from uses_in_values(lines, self._vocabulary)
        yield from ((line.key, line.place) for line in lines if line.key.endswith("]"))
        yield from ((key, f"[inputs] {key}") for key in self._tables["inputs"])

    def inherited(self, groups: Groups) -> Iterator[tuple[str, Any, str, str]]:
        """As in C = "home + work": each name that would take the key's indices, its value, the place and the key."""
        values = {line.key: line.value for line in self._lines["parameters"]}
        lines = [line for each in (*self._lines.values(), *self._overrides.values()) for line in each]
        for key, value, place in (*lines, *self._changes):
            if key in groups.shapes and isinstance(value, Definition):
                for name in value.names:
                    if name in values and name not in groups.shapes:
                        yield join(name, groups.shapes[key]), values[name], place, key

    def read(self, groups: Groups, samples: object, own: Mapping[str, fields.Table]) -> tuple[Assignments, set[str]]:
        """Also the names that have any value. `own` holds what the user gave, as against a built-in."""
        names = SweptNames(groups, self._parameters, self._states)
        draws, sample_data = ([], {}) if samples is None else _draws(samples, names)
        lines = {table: self._unsampled(table, draws, names, groups, own[table]) for table in self._lines}
        overrides = {
            label: [matched(line, names, self._states, self._inputs) for line in each]
            for label, each in self._overrides.items()
        }
        every = [*lines["parameters"], *draws, *(line for each in overrides.values() for line in each)]
        taken = {*self._inputs, *self._states, *(base_of(line.key) for line in every)}

        reader = EntryReader(groups, names, taken, self._vocabulary)
        baseline, plain = reader.read([*lines["parameters"], *lines["initial"], *draws])
        values = iter(plain)
        data = {table: _plain({x.key: self._tables[table][x.key] for x in lines[table]}, values) for table in lines}
        if not self._vocabulary.indexed:
            # Stores list the states that start at 0 too, and a run resumes only with the same data.
            data["initial"] |= {state: 0.0 for state in self._states if state not in baseline}
        data |= {"samples": sample_data} if sample_data else {}
        scenarios = {}
        for label, each in overrides.items():
            entries, plain = reader.read(each, sweeps=False)
            scenarios[label] = {k: v for k, v in entries.items() if k not in baseline or baseline[k].value != v.value}
            data.setdefault("scenarios", {})[label] = _plain(self._scenarios[label], iter(plain))
        used = {
            used
            for entries in (baseline, *scenarios.values())
            for name, entry in entries.items()
            if isinstance(entry.value, Definition)
            for used in entry.value.names
            if used != name
        }
        drawn = [Entry(line.place, line.value) for line in draws]
        return Assignments(baseline, scenarios, reader.axes, drawn, self._states, used, data), taken

    def _unsampled(
        self, table: str, draws: list[Given], names: SweptNames, groups: Groups, own: fields.Table
    ) -> list[Given]:
        """The table's lines, less those that draws replace: any but an axis of the user's own."""
        sampled = {(base_of(line.key), line.value.name) for line in draws}
        kept = []
        for line in self._lines[table]:
            if (base_of(line.key), name := names.dimension(line.key, line.place)) not in sampled:
                kept.append(line)
            elif own.get(line.key) is not None and _sweeps(line, groups):
                raise InputError(
                    f"{line.place}: '{name}' is also sampled, and it cannot be both an axis and a draw. "
                    f"Remove it from [{table}] (in Python, {table}={{'{line.key}': None}}) or from the samples."
                )
        return kept


def _sweeps(line: Given, groups: Groups) -> bool:
    """Whether the line gives an axis. A list for a name with members gives each of them a value instead."""
    if isinstance(line.value, Mapping):
        return "start" in line.value or "stop" in line.value
    return (
        not isinstance(line.value, Definition)
        and fields.is_sequence(line.value)
        and not groups.free(line.key, line.place)
    )


def _draws(samples: object, names: SweptNames) -> tuple[list[Given], fields.Table]:
    """Under the names of their coordinates, in the plain data too."""
    draws, data = read_samples(samples, names)
    lines: dict[str, Given] = {}
    for each in draws:
        place = f"[samples] {each.name}"
        key = names.key(each.name, place) or each.name
        if (name := names.dimension(key, place)) in lines:
            raise InputError(f"{place}: '{name}' is given twice. Remove one.")
        lines[name] = Given(key, replace(each, name=name), place)
    for part in data.keys() & {"ranges", "digests"}:
        data[part] = {name: data[part][each.name] for name, each in zip(lines, draws, strict=True)}
    return list(lines.values()), data


def _plain(table: fields.Table, values: Iterator[Any]) -> fields.Table:
    return {key: str(given) if (value := next(values)) is None else value for key, given in table.items()}
