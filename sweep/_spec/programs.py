"""A Python function or a pasted script in `[model]`, as the equations and the defaults of a spec."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep._readers.equations import base_of, is_name, with_line_comments
from sweep._readers.script_marks import language_of
from sweep._support.errors import InputError, at

from . import fields
from .declared import declared_names
from .tables import Gathered

if TYPE_CHECKING:
    from sweep._readers.programs import Translation


def with_program(gathered: Gathered) -> tuple[Gathered, Translation | None]:
    """A store keeps the translation, and so never needs the program."""
    tables = {name: dict(table) for name, table in gathered.tables.items()}
    function, text, states = (tables["model"].pop(key, None) for key in ("function", "equations", "states"))
    if function is not None and text is not None:
        raise InputError("[model]: there are both equations and a function. Remove one.")
    language = None
    if isinstance(text, str):
        with at("[model] equations"):
            text = with_line_comments(text)
        language = language_of(text, has_indices=bool(tables["indices"]))
    if language:
        tables |= {name: _respelt(tables[name], text) for name in ("parameters", "initial")}
    if function is None and not language:
        if states is not None:
            raise InputError(
                "[model] states: this names the positions in a function or a script, and these are equations. "
                "Remove it or, to choose what is stored, put it under [output]."
            )
        return gathered._replace(
            tables=tables | {"model": tables["model"] | ({"equations": text} if text else {})}
        ), None
    if tables["indices"]:
        raise InputError(
            "[indices]: a function or a script has no indices. Remove them, and name each state in [model] states, or "
            "else remove the script's header and result, and keep its equations."
        )
    from sweep._readers.programs import Names, translate_function, translate_script  # Most specs need none of it.

    names = Names(
        *_names(
            tables, gathered.samples, [] if states is None else fields.texts(states, "[model] states", '["S", "I"]')
        )
    )
    translation = translate_script(text, language, names) if language else translate_function(function, names)
    for name in translation.inlined:
        del tables["parameters"][name]
    for name, brought in translation.tables.items():
        own = tables[name]
        tables[name] = own | {key: value for key, value in brought.items() if key not in own}
    return gathered._replace(tables=tables), translation


def _respelt(parameters: fields.Table, text: str) -> fields.Table:
    """p[1] is p_1, and R's beta.h is beta_h. TOML makes a table of the latter, unless it is in quotes."""
    flat: fields.Table = {}
    for key, value in parameters.items():
        is_dotted = isinstance(value, Mapping) and value and all(f"{key}.{part}" in text for part in value)
        flat |= _respelt({f"{key}.{part}": x for part, x in value.items()}, text) if is_dotted else {key: value}
    return {re.sub(r"[\[(](\d+)[)\]]$", r"_\1", key.replace(".", "_")): value for key, value in flat.items()}


def _is_matrix(value: Any) -> bool:
    try:
        return fields.is_sequence(value) and np.array(value, float).ndim > 1
    except (TypeError, ValueError):
        return False


def _names(tables: dict[str, fields.Table], samples: object, states: list[str]) -> tuple[Any, ...]:
    """The fields of `Names`."""
    for name in states:
        if not is_name(name) or states.count(name) > 1:
            raise InputError(
                f"[model] states: '{name}' is not a name, or is listed twice. Use letters, digits and '_'."
            )
    declared = declared_names(tables, samples)
    others = [tables[name] for name in ("model", "events", "scenarios", "output", "observations") if name in tables]
    formulas = [
        value for name in ("parameters", "initial") for value in tables[name].values() if isinstance(value, str)
    ]
    return (
        states,
        [base_of(name) for name in tables["initial"]],
        declared["parameters"],
        declared["inputs"],
        {name: value for name, value in tables["parameters"].items() if _is_matrix(value)},
        set(re.findall(r"\w+", str([*(list(table.values()) for table in others), formulas]))),
    )
