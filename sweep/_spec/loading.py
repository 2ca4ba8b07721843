"""Gathers a spec's tables from their sources, and checks them into a `Spec`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep._errors import InputError, suggest
from sweep._model import Model
from sweep._readers.equations import Definition, Source, notes_on_unused
from sweep_kernels.expressions.graph import Node, symbol

from . import fields
from .axes import Axis
from .builtins import builtin_names, builtin_tables
from .event_table import read_events
from .files import read_toml
from .model_table import MODEL_KEYS, model_of, read_model_table, source_of
from .samples import merge_samples, read_samples
from .settings import OUTPUT_KEYS, SOLVER_KEYS, Output, Solver, read_output, read_solver
from .values import Values, home

TABLES = ("model", "parameters", "initial", "events", "solver", "output")
_HOME = {
    key: table
    for table, keys in (("model", MODEL_KEYS), ("solver", SOLVER_KEYS), ("output", OUTPUT_KEYS))
    for key in keys
}

Tables = dict[str, fields.Table]


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked sweep. The only symbols in `parameters` and `initial` are the names in `swept` and `fixed`."""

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
    notes: tuple[str, ...] = ()  # for the user

    @property
    def swept(self) -> list[str]:
        return [each.name for each in (*self.axes, *self.samples)]


def load(source: str | os.PathLike[str] | Mapping[str, Any] | None = None, **tables: Any) -> Spec:
    """The spec in a file, of a built-in's example sweep, or in a mapping of tables.

    Keyword tables go over the source's key by key, and a key set to None is removed.
    """
    label, base, is_builtin = _open(source)
    folder = Path(os.path.expanduser(os.fsdecode(source))).parent if isinstance(source, str | os.PathLike) else Path()
    try:
        over = _read_tables(tables)
        merged = _merge(_read_tables(base), over, reorder=is_builtin)
        samples = merge_samples(base.get("samples"), tables.get("samples"), folder)
        return _check(label, _without_none(_expand(merged)), samples, own=over if is_builtin else merged)
    except InputError as error:
        raise InputError(f"{label}, {error}") from None


def _open(source: object) -> tuple[str, Mapping[str, Any], bool]:
    """The label, the tables, and whether they are a built-in's."""
    if source is None or isinstance(source, Mapping):
        return "spec", source or {}, False
    if not isinstance(source, str | os.PathLike):
        raise fields.wrong(source, "spec", "a file's path, a built-in model's name or a mapping of tables")
    name = os.fsdecode(source)
    path = os.path.expanduser(name)
    if name in builtin_names() and not os.path.isfile(path):
        return name, builtin_tables(name, example=True), True
    if not os.path.exists(path):
        if "\n" in name or "=" in name:
            raise fields.wrong(name, "spec", "the path of a file that exists")
        near = [*builtin_names(), *([f"{name}.toml"] if os.path.isfile(f"{path}.toml") else [])]
        advice = suggest(name, near) or " Check the path, or list the built-in models with 'sweep new'."
        raise InputError(f"'{name}' is neither a file nor a built-in model.{advice}")
    return Path(path).name, read_toml(Path(path)), False


def _read_tables(given: Mapping[str, Any]) -> Tables:
    for name in given:
        if name in _HOME:
            raise InputError(f"top level: '{name}' is outside its table. Put it under [{_HOME[name]}].")
        if name not in (known := (*TABLES, "samples")):
            advice = suggest(str(name), known) or f" The tables are {', '.join(known)}."
            raise InputError(f"top level: '{name}' is not a known table.{advice}")
    return {name: {} if given.get(name) is None else fields.table(given[name], f"[{name}]") for name in TABLES}


def _merge(base: Tables, over: Tables, *, reorder: bool) -> Tables:
    """With `reorder`, the keys of `over` share out their places in their own order, which orders the axes."""
    merged = {}
    for name in TABLES:
        table = base[name] | over[name]
        own = iter(over[name])
        keys = [next(own) if reorder and key in over[name] else key for key in table]
        merged[name] = {key: table[key] for key in keys}
    return merged


def _expand(tables: Tables) -> Tables:
    """Fills in a built-in's defaults. Beside equations a name is only a label, so stored specs never change."""
    model = tables["model"]
    if model.get("name") is None or model.get("equations") is not None:
        return tables
    name = fields.text(model["name"], "[model] name")
    try:
        defaults = builtin_tables(name, example=False)
    except InputError as error:
        raise InputError(f"[model] name: {error}") from None
    return _merge(_read_tables(defaults), tables, reorder=True)


def _without_none(tables: Tables) -> Tables:
    return {name: {key: value for key, value in table.items() if value is not None} for name, table in tables.items()}


def _check_homes(tables: Tables) -> None:
    """A forgotten table header leaves its keys in the table above."""
    for name in ("model", "solver", "output"):
        for key in tables[name]:
            if _HOME.get(key, name) != name:
                raise InputError(f"[{name}]: '{key}' is in the wrong table. Put it under [{_HOME[key]}].")


def _sample(tables: Tables, source: Source, samples: object, own: Tables) -> tuple[list[Axis], fields.Table]:
    """Reads the draws, and takes from `tables` the built-in values that they replace."""
    used = [
        name
        for table in ("parameters", "initial")
        for key, value in tables[table].items()
        if isinstance(value, str)
        for name in Definition.from_text(value, f"[{table}] {key}").names
    ]
    names = [name for name in (*source.first_uses(), *tables["parameters"], *used) if name not in source.equations]
    draws, data = read_samples(samples, dict.fromkeys([*names, *(f"initial_{state}" for state in source.states)]))
    for each in draws:
        table, key = home(each.name, source.states)
        if own[table].get(key) is not None:
            raise InputError(
                f"[{table}] {key}: '{each.name}' is also sampled. "
                f"Remove it from [{table}] (in Python, {table}={{'{key}': None}}) or from the samples."
            )
        tables[table].pop(key, None)
    return draws, {"samples": data}


def _check(label: str, tables: Tables, samples: object, own: Tables) -> Spec:
    """`own` holds what the user gave, as against a built-in."""
    _check_homes(tables)
    model_data, events = read_model_table(tables["model"]), read_events(tables["events"])
    solver, solver_data = read_solver(tables["solver"])
    output, output_data = read_output(tables["output"], solver)
    source = source_of(model_data, events, output_data.get("states", ()))
    draws, sample_data = ([], {}) if samples is None else _sample(tables, source, samples, own)
    model = model_of(source, (*tables["parameters"], *(each.name for each in draws)))
    values = Values(model, tables["parameters"], tables["initial"], draws)
    data = {"model": model_data, **values.data, **sample_data, "solver": solver_data, "output": output_data}
    data |= {"events": events} if events else {}
    return Spec(
        label,
        model,
        tuple(values.axes),
        tuple(draws),
        values.fixed,
        values.parameters,
        values.initial,
        solver,
        output,
        data,
        {name: model.named.get(name, symbol(name)) for name in source.reported or model.states},
        tuple(notes_on_unused(source)),
    )
