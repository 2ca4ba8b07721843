"""Gathers a spec's tables from a file, a built-in model, an SBML file and keywords."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep._readers.equations import base_of
from sweep._readers.groups import Indices
from sweep._support.errors import InputError, is_url, suggest

from . import fields
from .builtins import builtin_names, builtin_tables
from .data.files import read_toml
from .sbml_files import is_sbml, with_sbml
from .sections.indices import read_index_table
from .sections.model import MODEL_KEYS
from .sections.samples import merge_samples
from .sections.settings import OUTPUT_KEYS, SOLVER_KEYS

TABLES = (
    "model",
    "indices",
    "parameters",
    "initial",
    "inputs",
    "events",
    "scenarios",
    "observations",
    "solver",
    "output",
)
_KEYS = {"model": MODEL_KEYS, "solver": SOLVER_KEYS, "output": OUTPUT_KEYS}
_HOME = {key: table for table, keys in _KEYS.items() for key in keys}

Tables = dict[str, fields.Table]


class Gathered(NamedTuple):
    tables: Tables
    samples: object
    own: Tables  # what the user gave, as against a built-in


def gather(base: Mapping[str, Any], keywords: Mapping[str, Any], folder: Path, is_builtin: bool) -> Gathered:
    """The files that `base` names are found from `folder`."""
    over = _with_paths(_read_tables(keywords), Path())
    merged = _merge(_with_paths(_read_tables(base), folder), over, reorder=is_builtin)
    samples = merge_samples(base.get("samples"), keywords.get("samples"), folder)
    tables = _without_none(_expand(merged))
    _check_homes(tables)
    return Gathered(tables, samples, over if is_builtin else merged)


def open_source(source: object) -> tuple[str, Mapping[str, Any], bool]:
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
        if is_url(name):  # Not quoted, as a URL may hold a password.
            raise InputError("spec: this is a URL. Download the file, and give its path.")
        if "\n" in name or "=" in name:
            raise fields.wrong(name, "spec", "the path of a file that exists")
        near = [*builtin_names(), *([f"{name}.toml"] if os.path.isfile(f"{path}.toml") else [])]
        advice = suggest(name, near) or " Check the path, or list the built-in models with 'sweep new'."
        raise InputError(f"'{name}' is neither a file nor a built-in model.{advice}")
    if is_sbml(path):
        return "spec", {"model": {"file": os.path.abspath(path)}}, False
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
    merged: Tables = {}
    for name in TABLES:
        table = _respelled(base[name], over[name], merged.get("indices", {})) | over[name]
        own = iter(over[name])
        keys = [next(own) if reorder and key in over[name] else key for key in table]
        merged[name] = {key: table[key] for key in keys}
    return merged


def _respelled(base: fields.Table, over: fields.Table, indices: fields.Table) -> fields.Table:
    """S and S[a] are the same key."""
    if not (indices and base and over):
        return base
    known = Indices(read_index_table({name: value for name, value in indices.items() if value is not None}))
    spellings = {base_of(key): key for key in over if known.is_general(key)}
    return {spellings.get(base_of(key), key) if known.is_general(key) else key: value for key, value in base.items()}


def _with_paths(tables: Tables, folder: Path) -> Tables:
    def located(value: Any, place: str) -> Any:
        if not (isinstance(value, Mapping) and isinstance(value.get("file"), str | os.PathLike)):
            return value
        if "://" in (path := os.fsdecode(value["file"])):
            # Not quoted, as a URL may hold a password.
            raise InputError(f"{place}file: this is a URL. Download the file, and give its path.")
        return {**value, "file": folder / os.path.expanduser(path)}

    def located_in(table: Mapping[str, Any], place: str) -> fields.Table:
        return {key: located(value, f"{place}{key}.") for key, value in table.items()}

    found = {
        name: located_in(tables[name], f"[{name}] ") for name in ("parameters", "initial", "inputs", "observations")
    }
    found["model"] = located(tables["model"], "[model] ")
    found["scenarios"] = {
        label: located_in(table, f"[scenarios] {label}.") if isinstance(table, Mapping) else table
        for label, table in tables["scenarios"].items()
    }
    return tables | found


def _expand(tables: Tables) -> Tables:
    """Fills in a file's or a built-in's defaults. Beside equations a name is a label, so stored specs never change."""
    model = tables["model"]
    if model.get("file") is not None:
        brought, own = with_sbml(tables)
        return _merge(_read_tables(brought), own, reorder=True)
    if model.get("name") is None or model.get("equations") is not None or model.get("function") is not None:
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
    for name, keys in _KEYS.items():
        for key in tables[name]:
            if key in _HOME and key not in keys:
                raise InputError(f"[{name}]: '{key}' is in the wrong table. Put it under [{_HOME[key]}].")
