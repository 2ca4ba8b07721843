"""A model as it was written: tokens, sorted by what they define."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep._errors import InputError

from .definitions import Definition
from .parser import RESERVED
from .tokens import Token, base_of, equation_lines, is_name
from .typography import normalise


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

    def definitions(self) -> Iterator[Definition]:
        yield from (*self.equations.values(), *self.new_infections.values(), *self.disease_free.values())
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
    indexed: bool = False,
) -> Source:
    """The arguments are the `[model]` keys, the `[events]` table and `[output] states`. `indexed` allows S[a]."""

    def define(text: str | float, place: str) -> Definition:
        return Definition.from_text(str(text), place, indexed)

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
        *_read_equations(equation_lines(equations, indexed)),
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
    )


def _read_equations(lines: Sequence[Sequence[Token]]) -> tuple[dict[str, Definition], tuple[str, ...]]:
    """The right side for each name, and the names that are states."""
    equations: dict[str, Definition] = {}
    states = []
    for number, line in enumerate(lines, 1):
        place = f"equation {number}"
        if (equals := Token("sign", "=")) not in line:
            raise InputError(
                f"{place}: there is no '='. Write 'dS/dt = ...' or 'name = ...'. "
                "To continue the line above, put its right side in parentheses."
            )
        split = line.index(equals)
        name, is_rate = _read_left_side(line[:split], place)
        if (base := base_of(name)) in RESERVED:
            raise InputError(f"{place}: '{base}' is {RESERVED[base]}, so it cannot be defined. Choose another name.")
        if earlier := equations.get(name):
            raise InputError(f"{place}: '{name}' is already defined by {earlier.place}. Remove or rename one.")
        equations[name] = Definition(line[split + 1 :], place)
        if is_rate:
            states.append(name)
    if not states:
        raise InputError("[model] equations: no state has an equation. Write one as dS/dt = ... or S' = ...")
    return equations, tuple(states)


def _read_left_side(tokens: Sequence[Token], place: str) -> tuple[str, bool]:
    """The name that an equation defines, and whether it gives that name's rate."""
    match [token.text for token in tokens]:
        case [name] if tokens[0].kind == "name":
            # Newton's dot, as in Ṡ.
            letters = unicodedata.normalize("NFD", name)
            return (letters[0] + name[1:], True) if letters[1:2] == "\u0307" else (name, False)
        case [name, "'"] if tokens[0].kind == "name":
            return name, True
        case ["d", name, "/", "dt"] | ["d", name, "/", "d", "t"] | ["d", "/", "dt", name] if is_name(base_of(name)):
            return name, True
        case [top, "/", "dt"] if top.startswith("d") and is_name(base := base_of(top[1:])):
            return normalise(base) + top[1 + len(base) :], True
        case [name, "'", "'", *_]:
            raise InputError(f"{place}: only first derivatives are allowed. Write {name}' = v and v' = ...")
    found = "".join(token.text for token in tokens[:12])
    raise InputError(f'{place}: the left side must look like dS/dt, S\' or a single name, not "{found}".')
