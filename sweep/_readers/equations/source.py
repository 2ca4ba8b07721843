"""A model as it was written: tokens, sorted by what they define."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep._support.errors import InputError

from .definitions import Definition
from .flows import Flow
from .parser import RESERVED
from .system import read_system
from .vocabulary import ANY_NAMES, Vocabulary


@dataclass(frozen=True, eq=False)
class EventSource:
    changes: dict[str, Definition]
    when: Definition | None = None
    at: tuple[Definition, ...] = ()
    every: Definition | None = None
    start: Definition | None = None
    at_start: bool = True

    @property
    def times(self) -> list[Definition]:
        return [each for each in (*self.at, self.every, self.start) if each]


@dataclass(frozen=True, eq=False)
class Source:
    """The fields are those of `Model`, before any expression is parsed."""

    equations: dict[str, Definition]  # rates and named expressions, as typed
    states: tuple[str, ...]
    infected: tuple[str, ...] = ()
    new_infections: dict[str, Definition] = field(default_factory=dict)
    disease_free: dict[str, Definition] = field(default_factory=dict)
    forcing_period: Definition | None = None
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    time_unit: str | None = None
    name: str | None = None
    nonnegative: bool = False
    events: dict[str, EventSource] = field(default_factory=dict)
    reported: tuple[str, ...] = ()  # [output] states
    flows: tuple[Flow, ...] = ()  # `equations` holds their sum for each state
    vocabulary: Vocabulary = ANY_NAMES
    as_read: tuple[str, ...] = ()  # the equations in our own notation, unless they were typed in it
    quotes: tuple[str, ...] = ()  # each equation as it was typed
    strains: dict[str, tuple[str, ...]] = field(default_factory=dict)
    integrated: tuple[str, ...] = ()  # [output] flows
    measured: dict[str, Definition] = field(default_factory=dict)  # the expressions under [observations]

    def definitions(self) -> Iterator[Definition]:
        yield from (flow.rate for flow in self.flows)
        yield from (*self.equations.values(), *self.new_infections.values(), *self.disease_free.values())
        yield from self.measured.values()
        if self.forcing_period:
            yield self.forcing_period
        for event in self.events.values():
            yield from (*filter(None, [event.when]), *event.times, *event.changes.values())

    def first_uses(self) -> dict[str, str]:
        """The place where each name is first read, set or reported."""
        places: dict[str, str] = {}
        for definition in self.definitions():
            for used in definition.names:
                places.setdefault(used, definition.place)
        for event in self.events.values():
            for target, change in event.changes.items():
                places.setdefault(target, change.place)
        for name in self.reported:
            places.setdefault(name, "[output] states")
        for name in self.integrated:
            places.setdefault(name, "[output] flows")
        return places


def read_source(
    equations: str,
    *,
    infected: Sequence[str] = (),
    new_infections: Mapping[str, str | float] | None = None,
    disease_free: Mapping[str, str | float] | None = None,
    forcing_period: str | float | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
    time_unit: str | None = None,
    name: str | None = None,
    nonnegative: bool = False,
    events: Mapping[str, Mapping[str, Any]] | None = None,
    reported: Sequence[str] = (),
    strains: Mapping[str, Sequence[str]] | None = None,
    integrated: Sequence[str] = (),
    measured: Mapping[str, str | float] | None = None,
    indexed: bool = False,
    names: Mapping[str, Collection[str]] | None = None,
    is_stored: bool = False,
) -> Source:
    """The arguments are the `[model]` keys, the `[events]` table and fields of `Source`. `indexed` allows S[a].

    `names` holds fields of a `Vocabulary`: what the rest of the spec declares. Without it, any name may be a parameter.
    """
    declared: dict[str, Any] = {kind: frozenset(each) for kind, each in (names or {}).items()}
    vocabulary = Vocabulary(indexed, is_open=names is None, is_stored=is_stored, **declared)
    system = read_system(equations, vocabulary, [*infected], [*reported, *integrated])

    def define(text: str | float, place: str) -> Definition:
        return Definition.from_text(str(text), place, system.vocabulary)

    def define_all(texts: Mapping[str, str | float] | None, place: str) -> dict[str, Definition]:
        return {key: define(text, f"{place}.{key}") for key, text in (texts or {}).items()}

    def read_event(given: Mapping[str, Any], place: str) -> EventSource:
        single = {key: define(given[key], f"{place}.{key}") for key in ("when", "every", "start") if key in given}
        for target in RESERVED.keys() & given.get("set", ()):
            raise InputError(f"{place}.set: '{target}' is {RESERVED[target]}. An event sets states and parameters.")
        at = tuple(define(time, f"{place}.at") for time in given.get("at", ()))
        changes = define_all(given.get("set"), f"{place}.set")
        return EventSource(changes, at=at, at_start=given.get("at_start", True), **single)

    return Source(
        system.equations,
        system.states,
        infected=tuple(infected),
        new_infections=define_all(new_infections, "[model] new_infections"),
        disease_free=define_all(disease_free, "[model] disease_free"),
        forcing_period=None if forcing_period is None else define(forcing_period, "[model] forcing_period"),
        bounds={state: (low, high) for state, (low, high) in (bounds or {}).items()},
        time_unit=time_unit,
        name=name,
        nonnegative=nonnegative,
        events={key: read_event(given, f"[events] {key}") for key, given in (events or {}).items()},
        reported=tuple(reported),
        flows=system.flows,
        vocabulary=system.vocabulary,
        as_read=system.as_read,
        quotes=system.quotes,
        strains={name: tuple(states) for name, states in (strains or {}).items()},
        integrated=tuple(integrated),
        measured={place: define(text, place) for place, text in (measured or {}).items()},
    )
