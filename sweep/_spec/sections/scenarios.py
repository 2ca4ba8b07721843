"""Scenarios: named overrides of values, which become one more axis."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sweep._readers.equations import Definition, Vocabulary, base_of
from sweep._spec import fields
from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import Node, apply, symbol

from .axes import Axis
from .entries import Entries, Entry, Given, prepared
from .swept_names import INITIAL, SweptNames

SCENARIO = "scenario"
MAX_SCENARIOS = 1_000
BASELINE = "#"  # before a name, for its value without the scenario's override


def read_scenario_table(given: fields.Table) -> dict[str, fields.Table]:
    if len(given) > MAX_SCENARIOS:
        raise InputError(f"[scenarios]: there are {len(given):,}, and the limit is {MAX_SCENARIOS:,}. Use [samples].")
    tables = {}
    for label, value in given.items():
        if not label:
            raise InputError("[scenarios]: a scenario has no name. Give it one.")
        if not isinstance(value, Mapping):
            raise fields.wrong(value, f"[scenarios] {label}", "a table such as { beta = 0.2 }, or {} for no change")
        tables[label] = {k: v for k, v in fields.table(value, f"[scenarios] {label}").items() if v is not None}
    return tables


def scenario_lines(
    label: str, table: fields.Table, aliased: Collection[str], vocabulary: Vocabulary
) -> Iterator[Given]:
    """With initial_I as I, for each state in `aliased`."""

    def unalias(name: str) -> str:
        state = name.removeprefix(INITIAL)
        return state if base_of(state) in aliased else name

    for key, value in table.items():
        line = prepared(unalias(key), value, f"[scenarios] {label}.{key}", vocabulary)
        yield line._replace(value=line.value.renamed(unalias)) if isinstance(line.value, Definition) else line


def matched(line: Given, names: SweptNames, states: Collection[str], inputs: Collection[str]) -> Given:
    """With the key that the line means, which may be spelled like a dimension."""
    base = base_of(line.key)
    if base in states:
        return line
    if base in inputs:
        raise InputError(
            f"{line.place}: '{base}' is an input, and a scenario overrides only values. Give each series its own "
            "name, and choose in the equations by a parameter, as in m = strict if lockdown > 0 else usual."
        )
    if (key := names.key(line.key, line.place)) is None:
        advice = suggest(line.key, names) or " If the equations define it, override a parameter that it is made from."
        raise InputError(f"{line.place}: '{line.key}' is neither a parameter nor an initial value.{advice}")
    return line._replace(key=key)


def scenario_axis(labels: Sequence[str]) -> Axis:
    values = np.arange(len(labels), dtype=np.float64)
    values.flags.writeable = False
    return Axis(SCENARIO, values, log=False, labels=tuple(labels))


def overridden(baseline: Entries, overrides: Entries) -> Entries:
    """The entries of one scenario. In an override, the name's own members have their baseline values."""
    entries, wanted = dict(baseline), list[str]()

    def looking_back(name: str, entry: Entry) -> Entry:
        if not isinstance(entry.value, Definition):
            return entry
        own = dict.fromkeys(used for used in entry.value.names if base_of(used) == base_of(name))
        for used in own:
            if used not in baseline:
                raise InputError(f"{entry.place}: '{used}' has no baseline value. Give it one under [parameters].")
        wanted.extend(own)
        return Entry(entry.place, entry.value.renamed(lambda x: BASELINE + x if x in own else x)) if own else entry

    entries |= {name: looking_back(name, entry) for name, entry in overrides.items()}
    for name in wanted:
        if BASELINE + name not in entries:
            entries[BASELINE + name] = looking_back(name, baseline[name])
    return entries


def by_scenario(nodes: Sequence[Node]) -> Node:
    """The graph that is `nodes[i]` in scenario i."""
    chosen = nodes[-1]
    for i in reversed(range(len(nodes) - 1)):
        if nodes[i] is not nodes[i + 1]:
            chosen = apply("where", apply("lt", symbol(SCENARIO), i + 0.5), nodes[i], chosen)
    return chosen
