"""From a model with indices to the same model with a line for each member."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from sweep._model import Model
from sweep._model.checks import check_state_count, check_term_count
from sweep._model.model import Member
from sweep._readers.equations import Definition, EventSource, Flow, Source, balances, base_of
from sweep._support.errors import InputError, suggest

from .indices import split
from .shapes import Binding, Groups
from .templates import Size, Template

MAX_EVENTS = 2_000


def uses_in(source: Source) -> Iterator[tuple[str, str]]:
    """Each name that is defined or used, with its place."""
    yield from ((name, definition.place) for name, definition in source.equations.items())
    for definition in source.definitions():
        yield from ((token.text, definition.place) for token in definition.tokens if token.kind == "name")
    for event in source.events.values():
        yield from ((target, change.place) for target, change in event.changes.items())


def expand(source: Source, groups: Groups, taken: Collection[str]) -> Source:
    """`taken` are the names with a value, which outside brackets win over an index of the same name."""
    return _Expansion(source, groups, {*taken, *map(base_of, source.equations)}).result()


class _Expansion:
    """Each part is first planned, as a function that writes it, so that the whole is measured before any is built."""

    def __init__(self, source: Source, groups: Groups, taken: Collection[str]) -> None:
        self.source, self.groups, self.taken = source, groups, taken
        self.size = Size(0, 0)
        self.state_names = dict.fromkeys(map(base_of, source.states))

    def result(self) -> Source:
        source = self.source
        self._check_equations()
        for key in ("infected", "new_infections", "disease_free", "bounds"):
            for name in map(base_of, getattr(source, key)):
                if name not in self.state_names:
                    advice = suggest(name, self.state_names) or f" The states are {', '.join(self.state_names)}."
                    raise InputError(f"[model] {key}: '{name}' is not a state.{advice}")
        ends = {end for flow in source.flows for end in flow[:2]}
        lines = self._table({k: v for k, v in source.equations.items() if k not in ends}, [], elementwise=False)
        planned = [self._flow(flow) for flow in source.flows]
        infections, healthy = self._table(source.new_infections, []), self._table(source.disease_free, [])
        period = self._single(source.forcing_period, [])
        measured = {place: self._single(definition, []) for place, definition in source.measured.items()}
        events = [self._event(name, event) for name, event in source.events.items()]
        self.size.check("[model] equations")

        equations = lines({})
        flows = tuple(flow for write in planned for flow in write())
        if flows:
            order = {base: i for i, base in enumerate(dict.fromkeys(map(base_of, source.equations)))}
            equations |= balances(flows)
            names = sorted(equations, key=lambda name: (order[base_of(name)], self.groups.order(name)))
            equations = {name: equations[name] for name in names}
        states = tuple(name for name in equations if base_of(name) in self.state_names)
        intervals = (
            (f"[model] bounds.{key}", dict.fromkeys(self._members([key], "[model] bounds", equations), interval))
            for key, interval in source.bounds.items()
        )
        written = dict(pair for write in events for pair in write())
        return replace(
            source,
            equations=equations,
            states=states,
            flows=flows,
            infected=self._infected(equations),
            strains={k: tuple(self._members(x, f"[model] strains.{k}", equations)) for k, x in source.strains.items()},
            integrated=tuple(dict.fromkeys(self._members(source.integrated, "[output] flows", equations))),
            measured={place: each for place, write in measured.items() if (each := write({}))},
            new_infections=self._defined(infections({}), equations),
            disease_free=self._defined(healthy({}), equations),
            forcing_period=period({}),
            bounds=self.groups.overlay(intervals, lambda a, b: a == b),
            events=written,
            reported=tuple(dict.fromkeys(self._members(source.reported, "[output] states", equations))),
        )

    def _infected(self, equations: Collection[str]) -> tuple[str, ...]:
        members = self._members(self.source.infected, "[model] infected", equations)
        return tuple(dict.fromkeys(members) if self.source.strains else members)  # Strains may share members.

    def _check_equations(self) -> None:
        counts = dict.fromkeys(self.state_names, 0)
        for key, definition in self.source.equations.items():
            base, parts = split(key)
            if base in self.groups.shapes and not parts:
                raise InputError(
                    f"{definition.place}: '{base}' has members elsewhere, and none here. "
                    f"Write {base}[{','.join(self.groups.shapes[base])}] or, if this is their total, rename it."
                )
            if base in counts:
                if key not in self.source.states:
                    raise InputError(
                        f"{definition.place}: '{base}' is a state, so each member needs a rate. Write d{key}/dt = ..."
                    )
                counts[base] = max(counts[base], self.groups.size(self.groups.free(key, definition.place)))
        check_state_count(sum(counts.values()))

    def _members(self, keys: Iterable[str], place: str, equations: Collection[str]) -> Iterator[str]:
        """Of a name that has equations for some members only, a general key means those."""
        defined = set(map(base_of, equations))
        for key in keys:
            check_term_count(self.groups.size(self.groups.free(key, place)), place)
            members = list(self.groups.cover(key, place))
            present = [name for name in members if name in equations or base_of(name) not in defined]
            if not present:
                raise InputError(f"{place}: '{members[0]}' has no equation. Add one, or remove it here.")
            yield from present

    def _defined(self, table: dict[str, Definition], equations: Collection[str]) -> dict[str, Definition]:
        return {name: each for name, each in table.items() if name in equations} or table

    def _table(
        self, table: Mapping[str, Definition], outer: list[str], *, elementwise: bool = True
    ) -> Callable[[Binding], dict[str, Definition]]:
        """`outer` are the indices that are held while the table is written."""
        templates = {}
        for key, definition in table.items():
            free = self.groups.free(key, definition.place)
            bound = list(dict.fromkeys([*outer, *free]))
            whole = free if elementwise and "[" not in key else ()
            templates[key] = Template(definition, self.groups, bound, self.taken, whole)
            self.size = self.size.plus(self.groups.size(bound), templates[key].size())

        def layer(key: str, held: Binding) -> tuple[str, dict[str, Definition]]:
            cover = self.groups.cover(key, table[key].place, held)
            return table[key].place, {name: templates[key].write(binding, name) for name, binding in cover.items()}

        return lambda held: self.groups.overlay([layer(key, held) for key in table], lambda a, b: a.tokens == b.tokens)

    def _single(self, definition: Definition | None, outer: list[str]) -> Callable[[Binding], Definition | None]:
        if definition is None:
            return lambda held: None
        template = Template(definition, self.groups, outer, self.taken)
        self.size = self.size.plus(self.groups.size(outer), template.size())
        return template.write

    def _flow(self, flow: Flow) -> Callable[[], Iterator[Flow]]:
        """It runs over the indices of both ends, wherever those are two members: E[j] -> E[j+1] spares the last."""
        place, keys = flow.rate.place, flow[:2]
        bound = list(dict.fromkeys(index for key in filter(None, keys) for index in self.groups.free(key, place)))
        template = Template(flow.rate, self.groups, bound, self.taken)
        self.size = self.size.plus(2 * self.groups.size(bound), template.size())
        locators = [self.groups.locator(key, place) if key else lambda _: "" for key in keys]

        def write() -> Iterator[Flow]:
            is_empty = True
            for binding in self.groups.bindings(bound, {}):
                source, target = (locate(binding) for locate in locators)
                if source is not None and target is not None and source != target:
                    is_empty = False
                    yield Flow(source, target, template.write(binding, source or target))
            if is_empty:
                raise InputError(f"{place}: no two members are joined by this flow. Check its offsets, or remove it.")

        return write

    def _event(self, key: str, event: EventSource) -> Callable[[], Iterator[tuple[str, EventSource]]]:
        """An event whose name has indices is one event for each member."""
        name, outer = split(key) if key.endswith("]") else (key, [])
        for index in outer:
            if index not in self.groups.indices.members or outer.count(index) > 1:
                raise InputError(f"[events] {key}: the brackets of an event's name take indices, each once.")
        if (count := self.groups.size(outer)) > MAX_EVENTS:
            raise InputError(f"[events] {key}: this makes {count:,} events, and the limit is {MAX_EVENTS:,}.")
        changes = self._table(event.changes, outer)
        when, every, start, *at = (
            self._single(each, outer) for each in (event.when, event.every, event.start, *event.at)
        )

        def write() -> Iterator[tuple[str, EventSource]]:
            for held in self.groups.bindings(outer, {}):
                times = tuple(filter(None, (time(held) for time in at)))
                label = f"{name}[{','.join(held.values())}]" if held else name
                yield label, EventSource(changes(held), when(held), times, every(held), start(held), event.at_start)

        return write


def label_members(model: Model, groups: Groups, reported: Collection[str]) -> Model:
    """The model, with what each of its indexed names stands for."""
    if not groups.indices.members:
        return model
    members = {}
    for name in (*model.states, *model.parameters, *model.named):
        base, labels = split(name)
        if labels:
            members[name] = Member(base, dict(zip(groups.shapes[base], labels, strict=True)))
    # A second name or a part of an index gets a coordinate only if a state needs it, as I[home,work] does.
    shown = {index for name in (*model.states, *reported) for index in groups.shapes.get(base_of(name), ())}
    known = groups.indices
    whole = {name for name in known.members if known.first[name] == name and known.is_general(f"[{name}]")}
    indices = {name: each for name, each in known.members.items() if name in whole | shown}
    return replace(model, indices=indices, members=members, shapes=dict(groups.shapes))
