"""The `[model]` table: checks the types, and leaves the meaning to the language."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sweep._model import Model
from sweep._readers.equations import Source, build_model, read_source
from sweep._readers.groups import Groups, Indices, expand, label_members
from sweep._spec import fields
from sweep._spec.data.dates import read_date
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import Node

MODEL_KEYS = (
    "name",
    "file",
    "equations",
    "function",
    "states",
    "infected",
    "strains",
    "new_infections",
    "disease_free",
    "forcing_period",
    "bounds",
    "time_unit",
    "nonnegative",
    "start_date",
    "optional",
)
MOST_KEPT = 20_000  # Entries of matrices. A larger model's graphs take too much memory to keep.


def read_model_table(given: fields.Table) -> fields.Table:
    """The table as plain data."""
    given = fields.table(given, "[model]", MODEL_KEYS)
    if "equations" not in given:
        raise InputError(
            "[model]: there are no equations. Give 'equations', a 'function', a built-in's 'name' or an SBML 'file'."
        )
    data = {key: _read(key, given[key], f"[model] {key}") for key in MODEL_KEYS if key in given}
    if "strains" in data and "infected" not in data:
        data["infected"] = list(dict.fromkeys(state for states in data["strains"].values() for state in states))
    return {key: data[key] for key in MODEL_KEYS if key in data}


def source_of(model: fields.Table, events: fields.Table, reported: Sequence[str], indexed: bool) -> Source:
    """From tables of plain data."""
    keys = {key: value for key, value in model.items() if key not in ("start_date", "optional")}
    return _source(json.dumps({**keys, "events": events, "reported": reported, "indexed": indexed}))


def groups_of(indices: fields.Table, uses: Iterable[tuple[str, str]]) -> Groups:
    return _groups(json.dumps(indices), tuple(use for use in uses if "[" in use[0]))


def model_of(
    source: Source, groups: Groups, valued: Sequence[str], constants: Mapping[str, float], inputs: Mapping[str, Node]
) -> Model:
    """`source` is written out."""
    build = _model if len(constants) <= MOST_KEPT else _model.__wrapped__
    return build(source, groups, tuple(valued), tuple(constants.items()), tuple(inputs.items()))


# Each stage is kept, so that a program that sweeps one model many times reads and analyses it once.
@functools.lru_cache(maxsize=8)
def _source(keys: str) -> Source:
    return read_source(**json.loads(keys))


@functools.lru_cache(maxsize=8)
def _groups(indices: str, uses: tuple[tuple[str, str], ...]) -> Groups:
    return Groups(Indices(json.loads(indices)), uses)


@functools.lru_cache(maxsize=8)
def written_out(source: Source, groups: Groups, taken: frozenset[str]) -> Source:
    return expand(source, groups, taken) if groups.indices.members else source


@functools.lru_cache(maxsize=8)
def _model(
    source: Source,
    groups: Groups,
    valued: tuple[str, ...],
    constants: tuple[tuple[str, float], ...],
    inputs: tuple[tuple[str, Node], ...],
) -> Model:
    model = build_model(source, dict.fromkeys(valued), dict(constants), dict(inputs))
    return label_members(model, groups, source.reported)


def _read(key: str, value: object, place: str) -> Any:
    if key == "infected":
        return fields.texts(value, place, '["E", "I"]')
    if key == "strains":
        strains = {
            name: fields.texts(x, f"{place}.{name}", '["E1", "I1"]') for name, x in fields.table(value, place).items()
        }
        if not (strains and all(strains) and all(strains.values())):
            raise fields.wrong(value, place, 'the states of each strain, as in { old = ["I1"], new = ["I2"] }')
        return strains
    if key == "optional":
        return fields.texts(value, place, '["volume"]')
    if key == "nonnegative":
        return read_flag(value, place)
    if key == "start_date":
        return read_date(value, place).isoformat()
    if key == "forcing_period":
        return fields.expression(value, place)
    if key in ("new_infections", "disease_free", "bounds"):
        read = _read_interval if key == "bounds" else fields.expression
        return {state: read(item, f"{place}.{state}") for state, item in fields.table(value, place).items()}
    return fields.text(value, place)


def read_flag(value: object, place: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise fields.wrong(value, place, "true or false")
    return bool(value)


def _read_interval(value: Any, place: str) -> list[float]:
    if not fields.is_sequence(value) or len(value) != 2:
        raise fields.wrong(value, place, "[low, high]")
    low, high = (fields.number(end, place) for end in value)
    if low >= high:
        raise fields.wrong(value, place, "[low, high] with low below high")
    return [low, high]
