"""Orders the events of one moment as SBML does.

Ours fire in the order listed, each with the values that the one before has left, and only then are the conditions read
again. SBML may take an event's values when it is triggered, and reads the triggers after every event. Where that can
matter, a first event notes the values, and flags make the events fire one at a time.
"""

import itertools
from typing import NamedTuple

from sweep._support.errors import InputError

from .contents import Event
from .dynamics import Dynamics
from .formulas import ONE, ZERO, Formula, all_of, apply, named, opposite
from .triggers import Trigger, read_trigger

MAX_EVENTS = 500


class Firing(NamedTuple):
    """One line of `[events]`."""

    name: str
    trigger: Trigger
    changes: dict[str, Formula]


class Schedule(NamedTuple):
    firings: list[Firing]
    memory: list[str]  # parameters that start at 0


class _Entry:
    def __init__(self, event: Event, trigger: Trigger, dynamics: Dynamics) -> None:
        self.event, self.trigger = event, trigger
        self.writes = set(dynamics.effects(event.changes))
        self.reads, self.watches = dynamics.reads(event.changes.values()), dynamics.reads([event.trigger])

    def may_meet(self, other: "_Entry") -> bool:
        moments = self.trigger.moment, other.trigger.moment
        return other is not self and (None in moments or moments[0] == moments[1])

    def needs_early_values(self, others: list["_Entry"]) -> bool:
        return self.event.early_values and any(self.may_meet(x) and x.writes & self.reads for x in others)


def schedule(dynamics: Dynamics, start: float) -> Schedule:
    if len(dynamics.events) > MAX_EVENTS:
        raise InputError(f"there are {len(dynamics.events):,} events, and the limit is {MAX_EVENTS}. Use fewer.")
    triggers = ((event, read_trigger(event, dynamics, start)) for event in dynamics.events)
    entries = [_Entry(event, trigger, dynamics) for event, trigger in triggers if trigger]
    for a, b in itertools.combinations(entries, 2):
        _check_order(a, b)
    entries.sort(key=lambda entry: -(entry.event.priority or ZERO).value)
    if any(_is_entangled(entry, entries) for entry in entries):
        return _one_at_a_time(entries, dynamics)
    result, firings = Schedule([], []), []
    for i, entry in enumerate(entries):
        changes = entry.event.changes
        if entry.needs_early_values(entries[:i]):
            changes = _note_values(entry, result, changes, {})
        firings.append(Firing(entry.event.name, entry.trigger, dynamics.effects(changes)))
    result.firings.extend(firings)
    return result


def _check_order(a: _Entry, b: _Entry) -> None:
    """Without priorities SBML allows any order. The order listed is taken, unless the two always fire together."""
    pair, priorities = f"the events '{a.event.name}' and '{b.event.name}'", (a.event.priority, b.event.priority)
    reads = any(x.writes & y.reads and not y.event.early_values for x, y in [(a, b), (b, a)])
    clash = any(a.event.changes.get(name) != b.event.changes.get(name) for name in a.writes & b.writes)
    matters = a.may_meet(b) and (reads or clash) and a.event.changes != b.event.changes
    if priorities[0] and priorities[1]:
        is_ranked = priorities[0].op == priorities[1].op == "number" and priorities[0] != priorities[1]
        if (matters and not is_ranked) or a.writes & b.watches or b.writes & a.watches:
            raise InputError(
                f"{pair} act on each other, and event priorities are supported only as different plain numbers, "
                "between events that leave each other's triggers alone. Merge the two, or give them different times."
            )
    elif matters and a.trigger == b.trigger:
        raise InputError(f"{pair} fire together, and SBML leaves open which is first. Merge them, or give priorities.")


def _is_entangled(entry: _Entry, entries: list[_Entry]) -> bool:
    """Whether an event may turn this one's trigger while another, which matters to this one, is waiting to fire."""
    turning = [x for x in entries if x is not entry and x.writes & entry.watches]
    waiting = [x for x in entries if x.writes & entry.watches or (x is not entry and x.writes & entry.reads)]
    waiting += [] if entry.event.persistent else [entry]
    return any(a.may_meet(b) for a in turning for b in waiting)


def _note_values(
    entry: _Entry, result: Schedule, values: dict[str, Formula], flags: dict[str, Formula]
) -> dict[str, Formula]:
    """Adds an event that keeps the values when the trigger turns true, and returns what holds them."""
    name = entry.event.name
    kept = {target: f".{name}.new.{target}" for target, value in values.items() if value.names}
    result.memory.extend([*kept.values(), *flags])
    result.firings.append(Firing(f"{name}_triggered", entry.trigger, {kept[x]: values[x] for x in kept} | flags))
    return {target: named(held) for target, held in kept.items()} | {x: values[x] for x in values if x not in kept}


def _one_at_a_time(entries: list[_Entry], dynamics: Dynamics) -> Schedule:
    """A flag counts the times that each event is due. In each round, the first that is due fires."""
    if sum(entry.event.priority is not None for entry in entries) > 1:
        raise InputError("event priorities are not supported where events set each other off. Merge those events.")
    result, firings, clear = Schedule([], []), [], list[Formula]()
    for entry in entries:
        event, due = entry.event, named(f".{entry.event.name}.due")
        early = event.changes if event.early_values else {}
        changes = event.changes | _note_values(entry, result, early, {due.name: apply("+", due, ONE)})
        is_due = [apply(">", due, ZERO)]
        if entry.trigger.when and not event.persistent:
            undone = Trigger(when=all_of(*is_due, opposite(entry.trigger.when)))
            firings.append(Firing(f"{event.name}_cancelled", undone, {due.name: ZERO}))
            is_due.append(entry.trigger.when)
        elif sum(bool(x.writes & entry.watches) for x in entries[: len(clear)]) > 1:
            # It could be triggered again while it waits. There is room for one set of values, so the point fails.
            once = apply("<=", due, ONE)
            changes = {target: apply("choice", value, once, apply("nan")) for target, value in changes.items()}
        turn = Trigger(when=all_of(*is_due, *clear))
        firings.append(Firing(event.name, turn, dynamics.effects(changes) | {due.name: ZERO}))
        clear.append(apply("<=", due, ZERO))
    result.firings.extend(firings)
    return result
