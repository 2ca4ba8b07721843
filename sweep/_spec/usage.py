"""Checks that every value, input and change by an event has an effect."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from sweep._errors import InputError, suggest
from sweep._model import Model
from sweep._readers.equations import Definition, Source, base_of
from sweep._readers.groups import Groups, split

from . import fields
from .assignments import Assignments, ValueTables
from .axes import Axis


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
    used.update(map(base_of, source.reported))
    for key in inputs:
        if (name := base_of(key)) not in used:
            advice = suggest(name, sorted(used)) or " Remove it, or use it in the equations."
            raise InputError(f"[inputs] {key}: nothing uses '{name}'.{advice}")


def notes_on_changes(source: Source, given: Assignments, optional: Collection[str]) -> Iterator[str]:
    """Values are worked out once, so a parameter does not follow one that an event sets. Refuses a futile change."""
    changes = [(base_of(key), change) for event in source.events.values() for key, change in event.changes.items()]
    targets = {name: change.place for name, change in changes if given.is_parameter(name) and name not in optional}
    if not targets:
        return
    own = {id(change): name for name, change in changes}
    read = {x for each in source.definitions() for x in map(base_of, each.names) if x != own.get(id(each))}
    followers = {
        base_of(used): base_of(name)
        for entries in (given.baseline, *given.scenarios.values())
        for name, entry in entries.items()
        if isinstance(entry.value, Definition) and given.is_parameter(name)
        for used in entry.value.names
        if base_of(used) != base_of(name)
    }
    for name, place in targets.items():
        if follower := followers.get(name):
            cause = f"'{follower}' is worked out from '{name}' once, at the start"
            fix = f"Set {follower} in the event, or move its definition from [parameters] to the equations."
            if name not in read:
                raise InputError(f"{place}: this would change nothing, as {cause}. {fix}")
            if follower not in targets:
                yield f"{place}: {cause}, and does not follow this event. If it should: {fix[0].lower()}{fix[1:]}"
        elif name not in read and name not in map(base_of, source.reported):
            raise InputError(f"{place}: this would change nothing, as no equation uses '{name}'. Use it, or remove it.")


def notes_on_dates(source: Source, values: Iterable[Definition]) -> Iterator[str]:
    """Only a whole value can be a date. Refuses one in an event, where no released spec has it."""

    def advice(definition: Definition, date: str) -> str:
        return (
            f"{definition.place}: {date} looks like a date, but here it is arithmetic. "
            f"Name it under [parameters], as in start = {date.replace('/', '-')}, and use that name."
        )

    for event in source.events.values():
        for definition in (*filter(None, [event.when]), *event.times, *event.changes.values()):
            if date := definition.date():
                raise InputError(advice(definition, date))
    yield from (advice(each, date) for each in (*source.equations.values(), *values) if (date := each.date()))


def notes_on_lists(tables: ValueTables, groups: Groups) -> Iterator[str]:
    """In N = "1e6*share", a list for `share` is an axis, even if it is as long as N."""
    for key, value, place in tables.inherited(groups):
        name, shape = split(key)
        if fields.is_sequence(value) and len(value) == groups.size(shape):
            yield f'{place}: {name} has no index, so its list is an axis. For the members\' values, write "{key}" = ...'


def notes_on_times(model: Model, t_start: float) -> Iterator[str]:
    for event in model.events:
        if early := [time.value for time in event.at if time.op == "const" and time.value < t_start]:
            yield f"[events] {event.name}: t = {early[0]:.10g} is before the run starts, so it does not fire then."
