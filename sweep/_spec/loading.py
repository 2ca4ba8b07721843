"""Checks a spec's tables into a `Spec`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from sweep._model import Model
from sweep._model.checks import check_term_count
from sweep._readers.equations import Source, explained, notes_on_unused
from sweep._readers.groups import Groups, uses_in
from sweep._support.errors import InputError
from sweep._support.garbage import rarely_collected
from sweep_kernels.expressions.graph import Node, const, symbol

from .assignments import ValueTables
from .calendar_days import Calendar, date_or_number
from .checks.first_firings import check_first_firings
from .checks.matrices import Matrices
from .checks.outputs import check_counters, check_spreads
from .checks.usage import (
    check_infected,
    check_inputs_used,
    check_lists,
    check_times,
    check_unused_rates,
    check_values_used,
)
from .declared import declared_names
from .derived import Derivations, check_changes
from .programs import with_program
from .sections.axes import Axis
from .sections.entries import is_table
from .sections.events import read_events
from .sections.indices import read_index_table
from .sections.inputs import Inputs, read_inputs
from .sections.model import groups_of, model_of, read_model_table, source_of, written_out
from .sections.observations import Observation, read_observations
from .sections.settings import Output, Solver, read_output, read_solver
from .sections.target_r0 import SOLVED
from .tables import Gathered, Tables, gather, open_source
from .values import Calibration, Values

_RUN = ("t_start", "t_end")


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked sweep. The only symbols in `parameters` and `initial` are the names in `varying` and `fixed`."""

    label: str  # names the source in messages
    model: Model
    axes: tuple[Axis, ...]  # parameters first, then initial_<state>, then scenario
    samples: tuple[Axis, ...]  # the draws of each sampled name, all of one length
    fixed: dict[str, float]  # every parameter that is a plain number
    parameters: tuple[Node, ...]  # one for each of model.parameters
    initial: tuple[Node, ...]  # one for each of model.states
    solver: Solver
    output: Output
    data: dict[str, Any]  # JSON-safe tables that load to the same spec, but for the user's own draws
    reported: dict[str, Node]  # what lies along `state`, as graphs like the model's rates
    typed: Source  # the equations and events as tokens, with their indices not written out
    notes: tuple[str, ...] = ()  # for the user
    matrices: dict[str, str] = field(default_factory=dict)  # how each is read, in words
    as_read: tuple[str, ...] = ()  # the equations in our own notation, unless they were typed in it
    flows: dict[str, Node] = field(default_factory=dict)  # the rates that are integrated, as graphs like the model's
    observations: tuple[Observation, ...] = ()
    calibration: Calibration | None = None  # of a parameter that is set from a target R0
    origin: date | None = None  # the date of time 0

    @property
    def varying(self) -> list[str]:
        """The names whose values differ from point to point."""
        return [*self.swept, *([SOLVED] if self.calibration else [])]

    @property
    def swept(self) -> list[str]:
        return [each.name for each in (*self.axes, *self.samples)]


def load(source: str | os.PathLike[str] | Mapping[str, Any] | None = None, **tables: Any) -> Spec:
    """The spec in a file, of a built-in's example sweep, or in a mapping of tables.

    Keyword tables go over the source's key by key, and a key set to None is removed.
    """
    label, base, is_builtin = open_source(source)
    folder = Path(os.path.expanduser(os.fsdecode(source))).parent if isinstance(source, str | os.PathLike) else Path()
    text = None
    try:
        gathered = gather(base, tables, folder, is_builtin)
        text = gathered.tables["model"].get("equations")
        return _check(label, gathered)
    except InputError as error:
        raise InputError(f"{label}, {explained(str(error), text) if isinstance(text, str) else error}") from None


def load_stored(stored: Mapping[str, Any], **tables: Any) -> Spec:
    """Like `load`, for the tables that a sweep was computed from. No doubt about what they mean can refuse them now."""
    try:
        return _check("spec", gather(stored, tables, Path(), False), is_stored=True)
    except InputError as error:
        raise InputError(f"spec, {error}") from None


def load_point(spec: Spec, swept: Mapping[str, float], **tables: Any) -> Spec:
    """One point of the first scenario. Every parameter that follows no other is in `fixed`, even one typed as "1/7"."""
    samples = {draws.name: [swept[draws.name]] for draws in spec.samples} or None
    return _check(spec.label, gather({**spec.data, "samples": samples}, tables, Path(), False), swept, is_stored=True)


@rarely_collected()
def _check(
    label: str, gathered: Gathered, point: Mapping[str, float] | None = None, *, is_stored: bool = False
) -> Spec:
    gathered, translation = (gathered, None) if is_stored else with_program(gathered)
    model_data = read_model_table(gathered.tables["model"])
    tables, inputs = _dated(gathered.tables, model_data)
    indices, events = read_index_table(tables["indices"]), read_events(tables["events"])
    solver, solver_data = read_solver(tables["solver"])
    output, output_data = read_output(tables["output"], solver)

    keys = {**model_data, "names": declared_names(tables, gathered.samples), "is_stored": is_stored}
    observations, measured, observed = read_observations(
        tables["observations"], inputs.origin, model_data.get("time_unit"), solver
    )
    keys |= {"integrated": output_data.get("flows", ()), "measured": measured}
    typed = source_of(keys, events, output_data.get("states", ()), indexed=bool(indices))
    value_tables = ValueTables(tables, typed)
    uses = [*uses_in(typed), *value_tables.uses()]
    uses += [(x, place) for x, value, place, _ in value_tables.inherited(groups_of(indices, uses)) if is_table(value)]
    groups = groups_of(indices, uses)
    given, taken = value_tables.read(groups, gathered.samples, gathered.own)
    source = written_out(typed, groups, frozenset(taken))
    held = given if point is None else given.at_point(point)
    changing = {target for event in source.events.values() for target in event.changes}
    constants = held.constants(changing, derived=point is None)
    model = model_of(source, groups, held.valued, constants, _series(inputs, groups))
    values = Values(model, held, constants)
    optional = frozenset(model_data.get("optional", ()))
    check_values_used(source, given, optional)
    check_inputs_used(typed, inputs.nodes)
    if not is_stored:
        check_unused_rates(typed, optional)
        check_lists(value_tables, groups)
        check_infected(model)
        check_spreads(model, observations, values)
        check_counters(model, source.reported or model.states, values, solver, output)
    if translation:
        translation.check(model, values.example, (solver.t_start, solver.t_end))
    if events and not is_stored:
        derivations = Derivations(given)
        check_changes(source, given, derivations, optional - _own_changes(gathered, derivations))
        check_times(events, given.states, solver.t_start)
        check_first_firings(model, values, derivations, solver.t_start)

    data = {"model": model_data, **given.data, "solver": solver_data, "output": output_data}
    optional_tables = {"indices": indices, "inputs": inputs.data, "events": events, "observations": observed}
    data |= {name: table for name, table in optional_tables.items() if table}
    graphs = (
        model.named | model.inputs | {name: const(constants[name]) for name in source.reported if name in constants}
    )
    matrices = Matrices(typed, value_tables.expressions, groups, given, values)
    notes = (*matrices.warnings(), *notes_on_unused(typed, optional), *inputs.notes, *values.notes())
    return Spec(
        label,
        model,
        tuple(values.axes),
        tuple(values.samples),
        values.fixed,
        values.parameters,
        values.initial,
        solver,
        output,
        data,
        {name: graphs.get(name, symbol(name)) for name in source.reported or model.states},
        typed,
        notes,
        dict(matrices.readings()),
        tuple(model_data["equations"].splitlines()) if translation else typed.as_read,
        {name: graphs.get(name, symbol(name)) for name in source.integrated},
        observations,
        calibration=values.calibration,
        origin=inputs.origin,
    )


def _own_changes(gathered: Gathered, derivations: Derivations) -> set[str]:
    """SBML says that a value does not follow an event, but it does not speak for what a spec adds to the file."""
    own = gathered.own
    if own["model"].get("file") is None:
        return set()
    targets = {name for event in own["events"].values() if event for name in event.get("set") or ()}
    return targets.union(*map(derivations.sources, own["parameters"]))


def _dated(tables: Tables, model: Mapping[str, Any]) -> tuple[Tables, Inputs]:
    """The tables with times in place of dates, and the inputs, whose dates may say when time 0 is."""
    unit, solver = model.get("time_unit"), tables["solver"]
    ends = (date_or_number(solver.get(key, 0), f"[solver] {key}") if tables["inputs"] else 0 for key in _RUN)
    inputs = read_inputs(tables["inputs"], model.get("start_date"), next(ends), next(ends), unit)
    calendar, dated = Calendar(inputs.origin, unit), {name: dict(table) for name, table in tables.items()}
    for name, key in ("solver", "t_start"), ("solver", "t_end"), ("output", "times"):
        if key in tables[name]:
            dated[name][key] = calendar.in_times(tables[name][key], f"[{name}] {key}")
    for name in "parameters", "scenarios":
        dated[name] = {key: calendar.in_values(value, f"[{name}] {key}") for key, value in tables[name].items()}
    dated["events"] = {key: calendar.in_event(event, f"[events] {key}") for key, event in tables["events"].items()}
    return dated, inputs


def _series(inputs: Inputs, groups: Groups) -> dict[str, Node]:
    """For each member."""
    layers = [(f"[inputs] {key}", node, key) for key, node in inputs.nodes.items()]
    for place, _, key in layers:
        check_term_count(groups.size(groups.free(key, place)), place)
    covers = ((place, dict.fromkeys(groups.cover(key, place), node)) for place, node, key in layers)
    return groups.overlay(covers, lambda a, b: a is b)
