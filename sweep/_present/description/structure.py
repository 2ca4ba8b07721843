"""A model's states, indices, values, inputs, events and scenarios, as text."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._model.notation import show
from sweep._readers.equations import base_of
from sweep._readers.groups import join, listed
from sweep._spec import Spec
from sweep._spec.sections.observations import Observation
from sweep._spec.spelling import typed_names
from sweep._support.text import counted
from sweep_kernels.expressions.graph import Node, total

WIDTH = 96
MOST_NAMES, MOST_LINES = 200, 12
MOST_TERMS = 12  # of a conserved total, in a model with groups


def describe_structure(analysis: Analysis) -> Iterator[str]:
    spec, model, field = analysis.spec, analysis.spec.model, analysis.field
    count = f" ({len(model.states):,} in all)" if model.shapes or len(model.states) > MOST_NAMES else ""
    if spec.as_read:
        yield "Equations, as read:"
        yield from (f"  {line}" for line in spec.as_read[:MOST_NAMES])
        yield from [f"  and {len(spec.as_read) - MOST_NAMES:,} more"] if len(spec.as_read) > MOST_NAMES else []
    yield f"States: {by_compartment(model.states, spec)}{count}"
    yield f"Infected: {by_compartment(model.infected, spec) or 'none given, so there is no R0'}"
    yield from _section("Strains", (f"{name}: {by_compartment(x, spec)}" for name, x in model.strains.items()))
    yield from _section("Indices", _indices(spec))
    names = dict.fromkeys([*map(base_of, model.parameters), *spec.matrices])
    yield f"Parameters: {listed([join(x, model.shapes.get(x, ())) for x in names], MOST_NAMES) or 'none'}"
    if spec.calibration:
        yield f"Set from a target R0: {spec.calibration.name}"
    yield from _section("Matrices", spec.matrices.values())
    yield from _section("Inputs", (_input(*item) for item in spec.data.get("inputs", {}).items()))
    if start := spec.data["model"].get("start_date"):
        yield f"Time 0: {start}"
    yield from _section("Events", (_event(*item) for item in spec.data.get("events", {}).items()))
    scenarios = spec.data.get("scenarios", {}).items()
    yield from _section("Scenarios", (f"{label}: {_changes(table) or 'no change'}" for label, table in scenarios))
    yield from _section("Flows", (f"{name} = {_graph(node, spec)}" for name, node in spec.flows.items()))
    yield from _section("Observations", map(_observation, spec.observations))
    typed = {name: name for name in spec.swept} | typed_names(spec)
    if spec.axes:
        yield f"Swept: {', '.join(f'{typed[axis.name]} ({len(axis.values):,} values)' for axis in spec.axes)}"
    if spec.samples:
        names_drawn = ", ".join(typed[draws.name] for draws in spec.samples)
        yield f"Sampled: {names_drawn} ({len(spec.samples[0].values):,} draws)"
    if "states" in spec.data["output"]:
        yield f"Stored along state: {by_compartment(spec.reported, spec)}"
    yield f"Tallies: {by_compartment([model.states[i] for i in field.tallies], spec) or 'none'}"
    yield f"Conserved totals: {_totals(analysis) or 'none'}"
    yield from (f"Note: {note}" for note in spec.notes)


def by_compartment(names: Iterable[str], spec: Spec) -> str:
    """S[a] stands for all the members of S."""
    model, groups = spec.model, dict[str, list[str]]()
    for name in names:
        groups.setdefault(base_of(name), []).append(name)
    sizes = Counter(map(base_of, model.members))
    parts = [
        join(base, model.shapes[base]) if len(members) == sizes[base] > 1 else listed(members, 4)
        for base, members in groups.items()
    ]
    return listed(parts, MOST_NAMES)


def _section(title: str, items: Iterable[str]) -> Iterator[str]:
    lines = list(items)
    if lines:
        yield f"{title}:"
    for line in lines[:MOST_LINES]:
        yield from textwrap.wrap(line, WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    if len(lines) > MOST_LINES:
        yield f"  and {len(lines) - MOST_LINES:,} more"


def _indices(spec: Spec) -> Iterator[str]:
    for name, given in spec.data.get("indices", {}).items():
        if isinstance(given, str):
            yield f"{name}: a second name for {given}"
        else:
            members = list(map(str, range(1, given + 1))) if isinstance(given, int) else given
            yield f"{name}: {listed(members)}" + (f" ({len(members):,} members)" if len(members) > 3 else "")


def _input(name: str, table: Mapping[str, Any]) -> str:
    points = [(time, value) for time, value in zip(table["time"], table["values"], strict=True) if value != "NA"]
    times, values = zip(*points, strict=True)
    return (
        f"{name}: {len(times):,} values between {min(values):.6g} and {max(values):.6g}, "
        f"from {_value(times[0])} to {_value(times[-1])}, {table['interpolation']}"
    )


def _graph(root: Node, spec: Spec) -> str:
    named = spec.model.named | spec.model.inputs
    return show(root, {node: name for name, node in named.items() if node.args and node is not root})


def _observation(observation: Observation) -> str:
    kind, times = "incidence" if observation.is_incidence else "a value", observation.times
    return (
        f"{observation.name}: {kind} at {counted(len(times), 'time')} "
        f"from {min(times):.10g} to {max(times):.10g}, {observation.distribution}"
    )


def _event(name: str, table: Mapping[str, Any]) -> str:
    if "at" in table:
        trigger = f"at t = {listed([_value(time) for time in table['at']])}"
    elif "every" in table:
        trigger = f"every {_value(table['every'])}" + (
            f" from t = {_value(table['start'])}" if "start" in table else ""
        )
    else:
        trigger = f"when {table['when']}"
    return f"{name}: {trigger}, sets {_changes(table.get('set', {})) or 'nothing'}"


def _changes(table: Mapping[str, Any]) -> str:
    return listed([f"{key} = {_value(value)}" for key, value in table.items()])


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"{' x '.join(map(str, np.shape(value)))} values"
    if isinstance(value, Mapping):
        return f"{{ {_changes(value)} }}"
    return value if isinstance(value, str) else f"{value:.10g}"


def _totals(analysis: Analysis) -> str:
    field, grouped = analysis.field, bool(analysis.spec.model.shapes)
    count = len(field.totals)
    shown = range(count) if count <= (3 if grouped else MOST_NAMES // 2) else [0, count - 1]
    laws = []
    for k in shown:
        terms = [float(field.totals[k][i]) * field.states[i] for i in np.flatnonzero(field.totals[k])]
        text = show(total(terms))
        if grouped and len(terms) > MOST_TERMS:
            text = f"{show(total(terms[:2]))} + ... + {show(terms[-1])} ({len(terms):,} terms)"
        laws.append(f"total{k + 1 if count > 1 else ''} = {text}")
    return "; ".join(laws) if len(laws) == count else "; ...; ".join(laws)
