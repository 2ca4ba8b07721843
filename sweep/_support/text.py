"""Text for people: counts with their nouns, and results that a notebook shows as they would be printed."""

from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def as_printed(value: object, printer: Any, _cycle: bool) -> None:
    """IPython's `_repr_pretty_`. It must be in the class itself, to go before that class's `__repr__`."""
    printer.text(str(value))


class Text(str):
    _repr_pretty_ = as_printed
