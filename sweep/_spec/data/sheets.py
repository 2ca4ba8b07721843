"""The table in a file whose headers are not known beforehand: a matrix, a vector or a time series."""

import csv
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep._spec import fields
from sweep._support.errors import InputError, suggest

from .files import read_small_text
from .numerals import Cell, is_missing, is_number, read_numbers
from .rows import INDEX_HEADERS, UNSPLIT, Row, check_quotes, header_cells, is_remark, read_rows, split_rows

MAX_ROWS = 1_100_000
MAX_COLUMNS = 20_000
MAX_CELLS = 5_000_000
# The later ones also occur inside cells, so the first that splits most rows wins.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_ROWS = 200
_TOTAL = re.compile(r"(grand )?totals?:?|sum|all( ages)?", re.IGNORECASE)
_NOTE = re.compile(r"(sources?|notes?|generated|exported|downloaded|updated)\b", re.IGNORECASE)
_RULE = re.compile(r"[-=:+| ]+|[(\[][^()\[\]]*[)\]]|%|")


@dataclass
class Sheet:
    source: str  # names it in messages
    header: list[str]  # as wide as the widest row, or empty
    rows: list[Row]
    delimiter: str = ","
    beside: Sequence[Row] = ()  # the rows next to the table that were taken as titles or notes
    by_position: bool = False  # whether the user has said that its order is the members' order

    @cached_property
    def width(self) -> int:
        return max(len(self.header), *(len(row.cells) for row in self.rows))

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def title(self, column: int) -> str:
        return self.header[column] if column < len(self.header) and self.header[column] else str(column + 1)

    def numbers(self, columns: Sequence[int]) -> list[float]:
        """Row by row."""
        titles = {column: self.title(column) for column in columns}
        cells = [Cell(row.cell(column), row.number, title) for row in self.rows for column, title in titles.items()]
        return read_numbers(cells, self.delimiter, self.source)

    def headed(self, name: str) -> list[int]:
        """The columns of this name. Letter case matters only where it tells them apart."""
        exact = [i for i, title in enumerate(self.header) if title == name]
        return exact or [i for i, title in enumerate(self.header) if _folded(title) == _folded(name)]

    def find(self, column: object, key: str = "column") -> int:
        """The column that a spec names, by its header or by its number from 1."""
        if not isinstance(column, str):
            return fields.count(column, key, self.width) - 1
        found = self.headed(column)
        if len(found) > 1:
            raise InputError(f"{self.source}: '{column}' heads {len(found)} columns. Rename or remove all but one.")
        if found:
            return found[0]
        for row in self.beside:
            if column in row.cells and len(row.cells) < self.width:
                raise InputError(
                    f"{self.source}, row {row.number}: this names {len(row.cells)} of {self.width} columns. "
                    "Name them all. If the numbers have decimal commas, separate them with semicolons."
                )
        if not self.header:
            raise InputError(
                f"{self.source}: no header names the columns, so '{column}' cannot be found. "
                f"Add a header, or give the column's number, as in {key} = 2."
            )
        advice = suggest(column, self.header) or f" The columns are {listed(self.header)}."
        raise InputError(f"{self.source}: there is no column '{column}'.{advice}")

    def only_values(self, others: Sequence[int]) -> int:
        """The one column of numbers that is not among `others`."""
        rest = [column for column in range(self.width) if column not in others]
        found = [column for column in rest if any(map(is_number, self.cells(column)))] or rest[-1:]
        if not found:
            raise InputError(f"{self.source}: there is no column of values. Add one at the right.")
        if len(found) > 1:
            example = f'"{self.title(found[-1])}"' if self.header else found[-1] + 1
            raise InputError(
                f"{self.source}: the columns {listed([self.title(column) for column in found])} all hold numbers. "
                f"Choose one, as in column = {example}."
            )
        return found[0]

    def numbers_its_rows(self) -> bool:
        """Whether the first column is what R and pandas add when they save a table."""
        return (
            bool(self.header) and self.header[0].casefold() in INDEX_HEADERS and all(map(str.isdecimal, self.cells(0)))
        )


def _folded(name: str) -> str:
    return "_".join(name.casefold().split())


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = [name[:40] for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def path_of(file: object) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise fields.wrong(file, "file", "a path in quotes")
    if "://" in str(file):  # Not quoted, as a URL may hold a password.
        raise InputError("file: this is a URL. Download the file, and give its path.")
    return Path(os.path.expanduser(file))


def read_sheet(
    path: Path, is_value: Callable[[str], bool] = is_number, *, split: bool = True, most_rows: int = MAX_ROWS
) -> Sheet:
    """The rows that hold values, and the header above them, without the titles and notes around them."""
    text, file = read_small_text(path), path.name
    _check_size(text, file, most_rows)
    delimiter = _find_delimiter(text, is_value) if split else UNSPLIT
    everything = [row for row in read_rows(text, delimiter, file) if not _is_rule(row)]
    rows = _body([row for row in everything if not is_remark(row)], is_value)
    if not rows:
        first = text.strip().partition("\n")[0].strip()[:60]
        found = f"no row holds numbers; the first is {first!r}" if first else "the file is empty"
        raise InputError(f"{file}: {found}. Save the table as CSV.")
    check_quotes([row for row in everything if row.number >= rows[0].number], file)
    above = [row for row in everything if row.number < rows[0].number]
    header, taken = _header(above, rows, delimiter)
    below = [row for row in everything if row.number > rows[-1].number]
    # A row whose only number is spoilt looks like a header or a note.
    beside = [row for row in above[-1:] if row is not taken or len(above) > 1 or len(header) == 1] + below[:1]
    rows = [row for row in rows if row.cells != header]  # Files that were joined repeat it.
    # A table need not start in a spreadsheet's first column.
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    if margin and not any(header[:margin]):
        header, rows = header[margin:], [Row(row.number, row.cells[margin:]) for row in rows]
    sheet = Sheet(file, header, rows, delimiter, [row for row in beside if not is_remark(row)])
    _check_widths(sheet)
    return sheet


def _check_size(text: str, file: str, most_rows: int) -> None:
    def check(count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"{file}: there are {count:,} {what}, and the limit is {most:,}. Is it the right file?")

    check(text.count("\n"), most_rows, "rows")
    check(_most_cells(text), MAX_CELLS, "cells")
    check(_most_cells(max(text.split("\n"), key=len)), MAX_COLUMNS, "columns")


def _most_cells(text: str) -> int:
    """Counted before anything is split. Spaces that only align columns do not count."""
    return max(text.count(" ") - 2 * text.count("  "), *map(text.count, _DELIMITERS[:-1]))


def _is_rule(row: Row) -> bool:
    """A line under a header, or a row of units in brackets."""
    return row.number > 1 and all(map(_RULE.fullmatch, row.cells)) and not any(map(str.isdigit, "".join(row.cells)))


def _check_widths(sheet: Sheet) -> None:
    """A decimal comma between commas would lose its decimals."""
    for row in sheet.rows if sheet.delimiter == "," and "" in sheet.header[-1:] else ():
        for column, cell in enumerate(row.cells[1:], 1):
            if cell.isdecimal() and not any(sheet.header[column:]):
                raise InputError(
                    f"{sheet.source}, row {row.number}, column {column + 1}: {cell!r} has no header. Name the column "
                    "or remove it. If the numbers have decimal commas, separate them with semicolons."
                )


def _find_delimiter(text: str, is_value: Callable[[str], bool]) -> str:
    counts = {}
    for delimiter in _DELIMITERS:
        try:
            rows = [row for row in itertools.islice(split_rows(text, delimiter), _SAMPLED_ROWS) if not is_remark(row)]
        except csv.Error:
            continue
        counts[delimiter] = sum(len(row.cells) > 1 and any(map(is_value, row.cells)) for row in rows)
    lines = itertools.islice(re.finditer(r"[^\n]+", text), _SAMPLED_ROWS)
    most = max([*counts.values(), sum(is_value(line[0].strip(' "\t;,')) for line in lines)])
    if found := [delimiter for delimiter, count in counts.items() if 2 * count > most]:
        return found[0]
    # A spreadsheet ends each row of a lone column with delimiters, if its title is wider.
    return next((each for each in _DELIMITERS[:-1] if text.rstrip("\n").endswith(each)), UNSPLIT)


def _body(rows: list[Row], is_value: Callable[[str], bool]) -> list[Row]:
    """From the first row of values to the last. A title may hold a number too, as in 'Year,2020'."""
    valued = [i for i, row in enumerate(rows) if any(map(is_value, row.cells))]
    if not valued:
        return []
    width = max(Counter(len(rows[i].cells) for i in valued).items(), key=lambda item: item[::-1])[0]
    has_notes = not _NOTE.match(rows[valued[len(valued) // 2]].cells[0])  # Or else such words are the labels.
    while has_notes and _NOTE.match(rows[valued[-1]].cells[0]):
        valued.pop()
    first, last = valued[0], valued[-1]
    for i in range(first, min(last, _SAMPLED_ROWS)):
        cells = rows[i].cells
        if len(cells) >= width and is_value(cells[0]):
            break
        words = sum(not is_value(cell) and not is_missing(cell) for cell in cells)
        is_header = words >= max(2, width - 1) and not any(map(is_value, cells))
        if is_header and i - valued[0] < last - i and cells != rows[valued[0] - 1].cells:
            first = next(j for j in valued if j > i)
            break
    while first and _is_blank(rows[first - 1]) and len(rows[first - 1].cells) >= width:
        first -= 1
    return rows[first : last + 1]


def _is_blank(row: Row) -> bool:
    """A row that ends in a missing value, where a header would have a name."""
    return is_missing(row.cells[-1])


def _header(above: list[Row], rows: list[Row], delimiter: str) -> tuple[list[str], Row | None]:
    """The nearest row that is wide enough, which is not a comment if there is a choice."""
    width = max(len(row.cells) for row in rows)
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in sorted(above, key=lambda row: (is_remark(row), -row.number)):
        cells = header_cells(row)
        # R's write.table gives the row labels no header. Between commas, a decimal comma is the likelier cause.
        if len(cells) == usual - 1 > 1 and (delimiter != "," or set(cells) == {each.cells[0] for each in rows}):
            cells = ["", *cells]
        if usual <= len(cells) and (delimiter != " " or len(cells) <= width):  # Spaces split a title too.
            return cells + [""] * (width - len(cells)), row
    return [], None


def frame_sheet(frame: Any, source: str) -> Sheet:
    """A pandas Series or DataFrame, with its index as the first columns unless that only numbers the rows."""
    if frame.size > MAX_CELLS or not frame.size:
        raise InputError(f"{source}: there are {frame.size:,} values. Give from 1 to {MAX_CELLS:,}.")
    frame = frame.to_frame(frame.name or "value") if frame.ndim == 1 else frame
    index = frame.index
    levels = [] if is_default(index) else [(name, index.get_level_values(i)) for i, name in enumerate(index.names)]
    titles, columns = zip(*levels, *frame.items(), strict=True)
    texts = [list(map(str, column.tolist())) for column in columns]
    header = ["" if title is None else str(title) for title in titles]
    return Sheet(source, header, [Row(i, list(cells)) for i, cells in enumerate(zip(*texts, strict=True), 1)])


def is_default(index: Any) -> bool:
    """Whether a pandas index is the one that a table gets when it is given none."""
    return index.name is None and index.dtype.kind in "iu" and index.tolist() == list(range(len(index)))
