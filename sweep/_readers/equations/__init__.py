"""The equation language: text becomes tokens, then expression graphs, then a `Model`. Nothing is evaluated."""

from .comments import with_line_comments
from .definitions import Definition, resolve
from .flows import Flow, balances
from .foreign import explained
from .functions import MORE_FUNCTIONS
from .left_sides import state_of
from .parser import COMPARISONS, MAX_NESTING, RESERVED, Parsed, parse
from .reader import build_model, notes_on_unused, parse_model
from .source import EventSource, Source, read_source
from .tokens import Token, base_of, is_name, subscripted
from .typography import normalise, plain, signs_as_words, visible
from .vocabulary import Vocabulary

__all__ = [
    "COMPARISONS",
    "MAX_NESTING",
    "MORE_FUNCTIONS",
    "RESERVED",
    "Definition",
    "EventSource",
    "Flow",
    "Parsed",
    "Source",
    "Token",
    "Vocabulary",
    "balances",
    "base_of",
    "build_model",
    "explained",
    "is_name",
    "normalise",
    "notes_on_unused",
    "parse",
    "parse_model",
    "plain",
    "read_source",
    "resolve",
    "signs_as_words",
    "state_of",
    "subscripted",
    "visible",
    "with_line_comments",
]
