"""Numbers in a CSV file, whose decimal mark is settled once for the whole file."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from sweep._support.errors import InputError

# Minus signs from typeset text, the marks that can only group thousands, and full-width forms.
_PLAIN = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("\u00a0\u202f\u2009'’", " "))
_PLAIN |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
# The decimal mark that goes with a delimiter. It is taken on trust only where the file has no other mark.
_USUAL_MARK = {";": ","}
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "-", "–", "—", ".", "..", "\\n"}


class Cell(NamedTuple):
    text: str
    row: int
    column: str

    def place(self, file: str) -> str:
        return f"{file}, row {self.row}, column {self.column}"


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return _read(text, ".") is not None or _read(text, ",") is not None


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def read_numbers(cells: Sequence[Cell], delimiter: str, file: str) -> list[float]:
    usual = _USUAL_MARK.get(delimiter, ".")
    other = "," if usual == "." else "."
    numbers = _read_all(cells, usual)
    marked = next((cell for cell in cells if other in cell.text), None)
    if len(numbers) == len(cells) and marked is None:
        return numbers
    rival = _read_all(cells, other)
    if marked and len(numbers) == len(rival) == len(cells):
        raise InputError(
            f"{marked.place(file)}: {marked.text!r} could be {_read(marked.text, other):g} or "
            f"{_read(marked.text, usual):g}. Save the numbers without thousands separators, or with more decimals."
        )
    best = max(numbers, rival, key=len)
    if len(best) < len(cells):
        raise _refusal(cells[len(best)], cells[min(len(numbers), len(rival))], file)
    return best


def _read_all(cells: Sequence[Cell], mark: str) -> list[float]:
    """The numbers up to the first cell that is not one."""
    numbers = []
    for cell in cells:
        if (number := _read(cell.text, mark)) is None:
            break
        numbers.append(number)
    return numbers


def _read(text: str, mark: str) -> float | None:
    text = text.strip() if text.isascii() and "'" not in text else text.translate(_PLAIN).strip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    number = float(text.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))
    return number if math.isfinite(number) else None


def _refusal(cell: Cell, earlier: Cell, file: str) -> InputError:
    if not cell.text:
        return InputError(f"{cell.place(file)}: the cell is empty. Give it a number, or remove the row.")
    if any(_read(cell.text, mark) is not None for mark in _PATTERNS):
        return InputError(
            f"{cell.place(file)}: {cell.text!r} has another decimal mark than {earlier.text!r} in row {earlier.row}. "
            "Use points or commas throughout."
        )
    return InputError(
        f"{cell.place(file)}: {cell.text[:40]!r} is not a finite number. Write it like 0.25, or remove the row."
    )
