"""SBML, translated to the tables of an ordinary spec. What cannot be said exactly is refused by name."""

import copy
import functools
from pathlib import Path

from sweep._support.errors import InputError

from .dynamics import Dynamics
from .screening import screened_text
from .translation import Translation, translate

__all__ = ["Translation", "read_sbml"]


@functools.lru_cache(maxsize=4)
def _translated(text: str, start: float, length: float) -> Translation:
    """Kept, for a program that sweeps one file many times."""
    try:
        from .document import read_contents
    except ImportError as error:
        raise InputError(
            f"reading SBML needs python-libsbml ({error}). "
            "Install episweep with its 'sbml' extra, as in pip install '/path/to/episweep[sbml]'."
        ) from None
    return translate(Dynamics(read_contents(text)), start, length)


def read_sbml(path: Path, start: float, length: float) -> Translation:
    """For a run of about this `length`, at whose `start` the file's initial values hold."""
    try:
        return copy.deepcopy(_translated(screened_text(path), start, length))
    except RecursionError:
        raise InputError(f"{path.name}: the formulas or function definitions are nested too deeply.") from None
    except InputError as error:
        separator = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{path.name}{separator} {error}") from None
