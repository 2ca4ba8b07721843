"""The equation language: text becomes tokens, then expression graphs, then a `Model`. Nothing is evaluated."""

from .definitions import Definition, resolve
from .parser import RESERVED, Parsed
from .reader import build_model, notes_on_unused, parse_model
from .source import Source, read_source
from .tokens import is_name
from .typography import normalise, plain, visible

__all__ = [
    "RESERVED",
    "Definition",
    "Parsed",
    "Source",
    "build_model",
    "is_name",
    "normalise",
    "notes_on_unused",
    "parse_model",
    "plain",
    "read_source",
    "resolve",
    "visible",
]
