"""A piecewise formula, as the rows of LaTeX's `cases`, becomes a chain of `if` and `else`."""

import re
from typing import NamedTuple

from sweep._support.errors import InputError

COLUMN = "\ue002"
IF, ELSE = "\ue004", "\ue005"  # Not yet as words, which an outer `cases` would take for its own.
_WORD = re.compile(r"\b(?:if|for|when|while)\b")
_OTHERWISE = re.compile(r"\b(?:otherwise|elsewhere|else)\b")
_ORDER = re.compile("([<>]=?)")


class Bound(NamedTuple):
    at: str
    is_included: bool


def piecewise(rows: list[str]) -> str:
    cases = [_case(row) for row in rows if _bare(row)]
    if not all(condition for _, condition in cases[:-1]):
        raise InputError("only the last of the cases can be 'otherwise'. Move it there.")
    if cases[-1][1]:
        cases = _in_order(cases)
    choices = "".join(f"{value}{IF}{condition}{ELSE}" for value, condition in cases[:-1])
    return f" {{{choices}{cases[-1][0]}}} "


def _bare(cell: str) -> str:
    """Without punctuation, or braces around all of it."""
    cell = cell.strip(f" ,.;{COLUMN}") if not re.match(r"\s*\.[0-9]", cell) else cell.rstrip(f" ,.;{COLUMN}")
    return cell[1:-1].strip(" ,.;") if re.fullmatch(rf"\{{[^{{}}{IF}]*\}}", cell) else cell


def _case(row: str) -> tuple[str, str]:
    """The value and its condition, which is empty for 'otherwise'."""
    marked = _OTHERWISE.sub(f"{COLUMN}otherwise", row)
    cells = [cell for cell in map(_bare, marked.split(COLUMN)) if cell]
    if len(cells) == 1:
        cells = list(map(_bare, _WORD.split(cells[0])))
    if _OTHERWISE.search(row) and re.fullmatch(r"[{} ]*otherwise[{} ,.;]*", "".join(cells[1:])):
        return cells[0], ""
    if not (condition := _WORD.sub("", " ".join(cells[1:])).strip()):
        raise InputError("each of the cases needs a value, then '&', then a condition or 'otherwise'.")
    return cells[0], condition


def _in_order(cases: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """With upper bounds alone, if the conditions are ranges of one quantity that leave no gap from 0 upwards."""
    first = _ORDER.split(cases[0][1])[::2]
    for subject in first if len(first) == 2 else first[1:2]:
        ranges = [_range(condition, _key(subject)) for _, condition in cases]
        left = {each[0] and each[0].at: (*each, value) for each, (value, _) in zip(ranges, cases, strict=True) if each}
        ordered, reached = [], None
        for _ in cases:
            start = reached.at if reached else None if None in left else "0"
            if start not in left:
                break
            low, high, value = left.pop(start)
            # Time passes a single moment, but a parameter or a state may rest on it.
            if low and reached and not (low.is_included or reached.is_included or _key(subject) == "t"):
                break
            ordered.append((value, f"{subject} {'<=' if high.is_included else '<'} {high.at}" if high else ""))
            if (reached := high) is None:
                break
        if len(ordered) == len(cases) and not ordered[-1][1]:
            return ordered
    raise InputError(r"these cases may leave some values out. Make the last one's condition \text{otherwise}.")


def _key(text: str) -> str:
    return " ".join(text.split())


def _range(condition: str, subject: str) -> tuple[Bound | None, Bound | None] | None:
    parts = list(map(_key, _ORDER.split(condition)))
    bounds: dict[bool, Bound] = {}
    for a, sign, b in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        is_upper = (a == subject) == ("<" in sign)
        if subject not in (a, b) or is_upper in bounds or re.search(r"\b(?:and|or)\b|,", a + " " + b):
            return None
        bounds[is_upper] = Bound(b if a == subject else a, "=" in sign)
    return (bounds.get(False), bounds.get(True)) if bounds else None
