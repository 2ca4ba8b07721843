"""The columns of a CSV file, as spreadsheets, R, pandas and NumPy save them."""

import csv
import itertools
from collections.abc import Collection
from pathlib import Path

from sweep._readers.equations import normalise
from sweep._support.errors import InputError, suggest

from .files import read_text
from .numerals import Cell, read_numbers
from .rows import INDEX_HEADERS, UNSPLIT, Row, check_quotes, header_cells, is_remark, read_rows, split_rows

# Of those that fit a header equally, the first wins. A lone column's rows are not split, as "0,5" may be one number.
_DELIMITERS = (UNSPLIT, ",", ";", "\t", "|", " ")
_HEADER_WITHIN = 100  # rows that are not empty


def match_name(header: str, known: Collection[str], place: str) -> str:
    """The name that a header means. Letter case matters only where it tells names apart."""
    found = _matches(header, known)
    if len(found) > 1:
        raise InputError(f"{place}: '{header}' could be {' or '.join(found)}. Write it in the letter case of one.")
    if not found:
        advice = suggest(header, known) or f" The names are {', '.join(known)}."
        if f"initial_{header}" in known:
            advice = f" Its starting value is called 'initial_{header}'."
        raise InputError(f"{place}: '{header}' is neither a parameter nor an initial value.{advice}")
    return found[0]


def _matches(header: str, known: Collection[str]) -> list[str]:
    name = "_".join(normalise(header).split())
    return [name] if name in known else [each for each in known if each.casefold() == name.casefold()]


def read_columns(path: Path, known: Collection[str]) -> dict[str, list[float]]:
    """The numbers under each header, by the one of the `known` names that it means."""
    text, file = read_text(path), path.name
    delimiter, header = _find_header(text, known, file)
    rows = [row for row in read_rows(text, delimiter, file) if row.number > header.number and not is_remark(row)]
    if not rows:
        raise InputError(f"{file}, row {header.number}: there is nothing below the header. Add a row for each draw.")
    check_quotes(rows, file)
    headers = header_cells(header)
    # R's write.table gives the row numbers no header at all.
    if len(rows) > 1 and all(len(row.cells) > len(headers) and row.cells[0] == str(i) for i, row in enumerate(rows, 1)):
        headers.insert(0, "")
    names = _names(Row(header.number, headers), rows, known, file)
    cells = (
        Cell(row.cells[column] if column < len(row.cells) else "", row.number, name)
        for row in rows
        for column, name in names.items()
    )
    numbers = read_numbers(list(cells), delimiter, file)
    return {name: numbers[i :: len(names)] for i, name in enumerate(names.values())}


def _find_header(text: str, known: Collection[str], file: str) -> tuple[str, Row]:
    """The delimiter and the row that give the most names and the least else."""
    candidates = []
    for delimiter in _DELIMITERS:
        try:
            rows = list(itertools.islice(split_rows(text, delimiter), _HEADER_WITHIN))
        except csv.Error:
            continue
        for row in rows:
            headers = [header for header in header_cells(row) if header]
            if hits := sum(bool(_matches(header, known) or f"initial_{header}" in known) for header in headers):
                candidates.append((2 * hits - len(headers), hits, delimiter, row))
    if not candidates:
        first = text.strip().partition("\n")[0].strip()[:60]
        found = f"no row names a column; the first is {first!r}" if first else "the file is empty"
        raise InputError(f"{file}: {found}. Put a header above the numbers, with names among {', '.join(known)}.")
    return max(candidates, key=lambda candidate: candidate[:2])[2:]


def _names(header: Row, rows: list[Row], known: Collection[str], file: str) -> dict[int, str]:
    """The name of each column that holds draws, by its position."""
    names: dict[int, str] = {}
    width = max(len(row.cells) for row in rows)
    for column, title in enumerate(header.cells + [""] * (width - len(header.cells))):
        place = f"{file}, row {header.number}, column {column + 1}"
        filled = [row for row in rows if column < len(row.cells) and row.cells[column]]
        cells = [row.cells[column] for row in filled]
        if title and _is_notes(title, cells, known):
            continue
        if not names and title not in known and _is_index(title, cells):
            if _matches(title, known):
                raise InputError(
                    f"{place}: '{title}' could number the rows or be {_matches(title, known)[0]}. "
                    "Remove the column, or write its name in the model's letter case."
                )
        elif title:
            if (name := match_name(title, known, place)) in names.values():
                raise InputError(f"{place}: '{name}' heads two columns. Remove one.")
            names[column] = name
        elif filled:
            raise InputError(
                f"{file}, row {filled[0].number}, column {column + 1}: {filled[0].cells[column]!r} has no header. "
                "Name the column or remove it. If the numbers have decimal commas, separate them with semicolons."
            )
    return names


def _is_notes(title: str, cells: list[str], known: Collection[str]) -> bool:
    """A column of words. One with any number in it may be a misspelt name, and is never passed over."""
    return not _matches(title, known) and all(cell[0].isalpha() for cell in cells)


def _is_index(title: str, cells: list[str]) -> bool:
    """Row labels are whole numbers or words. Fractions are draws that have lost their header."""
    return title.casefold() in INDEX_HEADERS and all(cell.isdecimal() or cell[0].isalpha() for cell in cells)
