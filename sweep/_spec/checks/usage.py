"""Checks that every value, input, line and time in a spec has the effect that it seems to have."""

from collections.abc import Collection, Mapping

from sweep._model import Model
from sweep._model.tallies import infected_tallies
from sweep._readers.equations import Source, base_of, state_of
from sweep._readers.groups import Groups, join, split
from sweep._spec import fields
from sweep._spec.assignments import Assignments, ValueTables
from sweep._spec.sections.axes import Axis
from sweep._support.errors import InputError, suggest


def check_values_used(source: Source, given: Assignments, optional: Collection[str]) -> None:
    """`source` is written out. The `optional` names may go unused, unless they are swept."""
    used = {*source.first_uses(), *given.used}
    bases = set(map(base_of, used))
    for entries in (given.baseline, *given.scenarios.values()):
        for name, entry in entries.items():
            if (base := base_of(name)) not in bases and given.is_parameter(name):
                if base in optional and entries is given.baseline and not isinstance(entry.value, Axis):
                    continue
                advice = suggest(base, sorted(bases - set(map(base_of, source.equations))))
                raise InputError(
                    f"{entry.place}: nothing uses '{base}'.{advice or ' Remove it, or use it in the equations.'}"
                )
    used.update(source.states)
    live = {entry.value for name, entry in given.baseline.items() if isinstance(entry.value, Axis) and name in used}
    for place, axis in (*given.axes, *given.draws):
        if axis not in live:
            raise InputError(
                f"{place}: this would sweep nothing, as each member that it covers is unused or has its own value. "
                "Remove it, or use it in the equations."
            )
    states = set(source.states)
    for entries in (given.baseline, *given.scenarios.values()):
        present = {entry.place for name, entry in entries.items() if name in states}
        for name, entry in entries.items():
            if not given.is_parameter(name) and entry.place not in present:
                raise InputError(f"{entry.place}: '{name}' has no equation. Add one, or remove this value.")


def check_inputs_used(source: Source, inputs: Mapping[str, object]) -> None:
    used = {base_of(token.text) for each in source.definitions() for token in each.tokens if token.kind == "name"}
    used.update(map(base_of, (*source.reported, *source.integrated)))
    for key in inputs:
        if (name := base_of(key)) not in used:
            advice = suggest(name, sorted(used)) or " Remove it, or use it in the equations."
            raise InputError(f"[inputs] {key}: nothing uses '{name}'.{advice}")


def check_unused_rates(source: Source, optional: Collection[str]) -> None:
    """Beside rates in another form, dRdt is a named expression, and a value for R would leave it constant."""
    used = set(map(base_of, source.first_uses()))
    parameters = used.intersection(source.vocabulary.parameters)
    for key, definition in source.equations.items():
        name, state = base_of(key), base_of(state_of(key)[0])
        if state in parameters and name not in (*used, *optional) and key not in source.states:
            raise InputError(
                f"{definition.place}: nothing uses '{name}', which looks like the rate of the parameter '{state}'. If "
                f"it is, write d{state}/dt = ..., and move {state} to [initial]. If not, remove or rename it."
            )


def check_lists(tables: ValueTables, groups: Groups) -> None:
    """In N = "1e6*share", a list for `share` is an axis, even if it is as long as N."""
    for key, value, place, owner in tables.inherited(groups):
        name, shape = split(key)
        if fields.is_sequence(value) and len(value) == groups.size(shape):
            raise InputError(
                f"{place}: the list for '{name}' may be an axis, or a value for each member. For the members' values, "
                f'write its key as "{key}". For an axis, write this key as "{join(owner, shape)}".'
            )


def check_times(events: fields.Table, states: Collection[str], t_start: float) -> None:
    """The initial values hold any pulse that came before the run. A parameter's value may or may not hold a change."""
    for name, event in events.items():
        early = [time for time in event.get("at", ()) if isinstance(time, float) and time < t_start]
        if early and (early == event["at"] or any(base_of(target) not in states for target in event.get("set", ()))):
            raise InputError(
                f"[events] {name}: t = {early[0]:.10g} is before the run starts, so the event would not fire "
                f"then. If its changes should hold from the start, write {t_start:.10g}. If not, remove that time."
            )


def check_infected(model: Model) -> None:
    if tallies := infected_tallies(model):
        name = base_of(tallies[0])
        raise InputError(
            f"[model] infected: '{tallies[0]}' is never left and infects no one, so the disease could never die out. "
            f"If {name} counts cases, recoveries or deaths, remove it from this list. If it is a stage of the "
            "infection, give it an outflow."
        )
