"""Results that a notebook shows as they would be printed."""

from typing import Any


class Printable:
    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))


class Text(Printable, str):
    pass
