"""The `[model]` table: checks the types, and leaves the meaning to the language."""

import functools
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._model import Model
from sweep._readers.equations import Source, build_model, read_source

from . import fields

MODEL_KEYS = (
    "name",
    "equations",
    "infected",
    "new_infections",
    "disease_free",
    "forcing_period",
    "bounds",
    "time_unit",
    "nonnegative",
)


def read_model_table(given: fields.Table) -> fields.Table:
    """The table as plain data."""
    given = fields.table(given, "[model]", MODEL_KEYS)
    if "equations" not in given:
        raise InputError("[model]: there are no equations. Give 'equations', or the 'name' of a built-in model.")
    return {key: _read(key, given[key], f"[model] {key}") for key in MODEL_KEYS if key in given}


def source_of(model: fields.Table, events: fields.Table, reported: Sequence[str]) -> Source:
    """From tables of plain data."""
    return _source(json.dumps({**model, "events": events, "reported": reported}))


# Both are kept, so that a program that sweeps one model many times reads and analyses it once.
@functools.lru_cache(maxsize=8)
def _source(keys: str) -> Source:
    return read_source(**json.loads(keys))


@functools.lru_cache(maxsize=8)
def model_of(source: Source, valued: tuple[str, ...]) -> Model:
    return build_model(source, valued)


def _read(key: str, value: object, place: str) -> Any:
    if key == "infected":
        return fields.texts(value, place, '["E", "I"]')
    if key == "nonnegative":
        if not isinstance(value, bool | np.bool_):
            raise fields.wrong(value, place, "true or false")
        return bool(value)
    if key == "forcing_period":
        return fields.expression(value, place)
    if key in ("new_infections", "disease_free", "bounds"):
        read = _read_interval if key == "bounds" else fields.expression
        return {state: read(item, f"{place}.{state}") for state, item in fields.table(value, place).items()}
    return fields.text(value, place)


def _read_interval(value: Any, place: str) -> list[float]:
    if not fields.is_sequence(value) or len(value) != 2:
        raise fields.wrong(value, place, "[low, high]")
    low, high = (fields.number(end, place) for end in value)
    if low >= high:
        raise fields.wrong(value, place, "[low, high] with low below high")
    return [low, high]
