"""Results that a notebook shows as they would be printed."""

from typing import Any


def as_printed(value: object, printer: Any, _cycle: bool) -> None:
    """IPython's `_repr_pretty_`. It must be in the class itself, to go before that class's `__repr__`."""
    printer.text(str(value))


class Text(str):
    _repr_pretty_ = as_printed
