"""An SBML file as the defaults of a spec, or as the text of a spec to edit."""

import json
import os
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sweep._readers.sbml import Translation, read_sbml
from sweep._support.errors import InputError

from . import fields
from .sections.axes import is_axis
from .sections.swept_names import INITIAL
from .spec_text import toml_line

GUESSED_END = 100
_SUFFIXES = (".xml", ".sbml")

Tables = dict[str, fields.Table]


def is_sbml(path: str) -> bool:
    """By its name, or else by its first character, with which no TOML file starts."""
    if path.lower().endswith(_SUFFIXES):
        return True
    try:
        return os.path.isfile(path) and _first_bytes(path).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    except OSError:
        return False


def _first_bytes(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read(64)


def with_sbml(tables: Tables) -> tuple[Tables, Tables]:
    """What `[model] file` brings, and the spec's own tables to go over that. Neither names the file."""
    own = {name: dict(table) for name, table in tables.items()}
    if not isinstance(path := own["model"].pop("file"), Path):
        raise fields.wrong(path, "[model] file", "the path of an SBML file")
    start, length = _run_of(own)
    try:
        model = read_sbml(path, start, length)
    except InputError as error:
        raise InputError(f"[model] file: {error}") from None
    if own["solver"].get("t_end") is None:
        raise InputError(
            "[solver]: 't_end' is missing, and SBML does not say when a run ends. Give it in a spec, as in "
            f"t_end = {GUESSED_END}. For a spec to edit, run: sweep new {path.name} > {path.stem}.toml"
        )
    _move_starts(model, own)
    _check_overrides(model, own, path.name)
    optional = own["model"].pop("optional", None)
    optional = [] if optional is None else fields.texts(optional, "[model] optional", '["volume"]')
    # All of them, as an override may leave any without a use.
    keys: fields.Table = {"optional": [*model.tables["parameters"], *model.defined, *optional]}
    keys |= {"name": model.title} if model.title else {}
    return model.tables | {"model": model.tables["model"] | keys}, own


def _run_of(tables: Tables) -> tuple[float, float]:
    """The start, and roughly the length."""
    start, end = tables["solver"].get("t_start"), tables["solver"].get("t_end")
    at_origin = start is None or str(start) == str(tables["model"].get("start_date"))
    start = 0.0 if at_origin else fields.number(start, "[solver] t_start")
    try:
        return start, max(abs(start), abs(fields.number(end, "[solver] t_end")))
    except InputError:  # A date, or a fault that the solver's own check will explain.
        return start, 10 * GUESSED_END


def _move_starts(model: Translation, own: Tables) -> None:
    """A species is at home under [initial], even if it has become a parameter."""
    for name in [name for name in own["initial"] if name in model.starts]:
        value, parameter = own["initial"].pop(name), model.starts[name]
        if parameter in own["parameters"]:
            raise InputError(f"[initial] {name}: this is also given under [parameters]. Remove one of the two.")
        if is_axis(value) and parameter == name and INITIAL + name not in model.tables["parameters"]:
            own["parameters"] |= {INITIAL + name: value, name: INITIAL + name}
        else:
            own["parameters"][parameter] = value


def _check_overrides(model: Translation, own: Tables, file: str) -> None:
    if own["model"].get("equations") is not None:
        return
    for table in "parameters", "initial":
        for name in model.defined:
            if own[table].get(name) is not None:
                raise InputError(
                    f"[{table}] {name}: {file} works '{name}' out by a formula, so it takes no value. Override what "
                    f"it is made from, or change the formula in the spec that 'sweep new {file}' prints."
                )
    for name, table in model.unset.items():
        if own[table].get(name) is None:
            label = f" ({model.labels[name]})" if name in model.labels else ""
            raise InputError(
                f"[model] file: {file} gives no value for '{name}'{label}. Give it one under [{table}], or in the file."
            )


def sbml_spec(path: Path, suggest_infected: Callable[[Tables], Sequence[str]]) -> str:
    """A whole spec, which needs the file no more."""
    model = read_sbml(path, 0, GUESSED_END)
    tables = model.tables | {"solver": {"t_end": GUESSED_END}}
    tables["model"] = tables["model"] | {"optional": [*tables["parameters"], *model.defined]}
    try:
        infected = () if model.unset else suggest_infected(tables)
    except InputError as error:
        raise InputError(f"{path.name} as a {error}") from None
    lines = [f"# {model.title}"] if model.title else []
    lines += [f"# Translated from {json.dumps(path.name)}.", "", "[model]"]
    lines.append(f'equations = """\n{model.tables["model"]["equations"]}"""')
    advice = "a guess from the equations. Check it, then remove the mark" if infected else "list the infected states"
    lines += [f"# For R0 and the outcomes of an epidemic: {advice}.", "# " + toml_line("infected", list(infected))]
    if model.idle:
        lines += ["# These need not be used.", *textwrap.wrap(toml_line("optional", model.idle), 120, **_WRAPPING)]
    for name in "parameters", "initial", "events", "output":
        table = [_line(key, value, model.labels.get(key, "")) for key, value in model.tables.get(name, {}).items()]
        unset = (key for key, home in model.unset.items() if home == name)
        table += [f'{key} = ""  # The file gives no value for {model.labels.get(key, "this")}.' for key in unset]
        lines += ["", f"[{name}]", *table] if table else []
    lines += ["", "[solver]", f"t_end = {GUESSED_END}  # a guess, as SBML does not say when a run ends", ""]
    return "\n".join(lines)


_WRAPPING: dict[str, Any] = {"subsequent_indent": "    ", "break_long_words": False}


def _line(key: str, value: object, label: str) -> str:
    return toml_line(key, value) + (f"  # {label}" if label else "")
