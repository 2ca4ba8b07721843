"""The one reader of tables, for series, observations, matrices, vectors and draws: its header, body and rows."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep._spec import fields
from sweep._support.errors import InputError, suggest

from .dates import is_date
from .numerals import Cell, is_missing, is_number, read_numbers
from .rows import SAMPLED_ROWS, Row, read_rows

TABLE_KEYS = ("file", "sheet", "where")
MAX_ROWS, MAX_CELLS = 1_100_000, 5_000_000
# What R, pandas and people call a column that only numbers the rows.
INDEX_HEADERS = ("", "unnamed: 0", "x", "...1", "index", "id", "row", "sample", "draw", "run")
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
    remarks: Sequence[Row] = ()
    filtered: Sequence[int] = ()  # the columns that `where` has made the same in every row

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
        rest = [column for column in range(self.width) if column not in (*others, *self.filtered)]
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

    def with_first_row_as_header(self) -> "Sheet":
        first, width = self.rows[0].cells, max(len(row.cells) for row in self.rows)
        return replace(self, header=[""] * (width - len(first)) + first, rows=self.rows[1:])

    def where(self, wanted: Mapping[str, object]) -> "Sheet":
        is_headed = wanted and self.rows[1:] and {*wanted} <= {*self.rows[0].cells}
        sheet = self.with_first_row_as_header() if is_headed else self
        for name, value in wanted.items():
            column = sheet.find(name, "where")
            rows = [row for row in sheet.rows if _comparable(row.cell(column)) == _comparable(str(value))]
            if isinstance(value, str) and is_number(value):  # The codes "1.1" and "1.10" differ.
                rows = [row for row in rows if row.cell(column) == value] or rows
            if not rows:
                others = list(dict.fromkeys(sheet.cells(column)))
                advice = suggest(str(value), others) or f" Some that it has are {listed(others)}."
                raise InputError(f"{self.source}: no row that is left has '{value}' under {name}.{advice}")
            sheet = replace(sheet, rows=rows, filtered=[*sheet.filtered, column])
        return sheet

    def numbers_its_rows(self) -> bool:
        """Whether the first column is what R and pandas add when they save a table."""
        return (
            bool(self.header) and self.header[0].casefold() in INDEX_HEADERS and all(map(str.isdecimal, self.cells(0)))
        )


def _folded(name: str) -> str:
    return "_".join(name.casefold().split())


def _comparable(cell: str) -> str | float:
    return float(cell) if re.fullmatch(r"-?\d+(\.\d*)?", cell) else _folded(cell)


def is_note(row: Row) -> bool:
    return bool(_NOTE.match(row.cells[0]))


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = [name[:40] for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def _path_of(file: object) -> Path:
    if not isinstance(file, str | os.PathLike):
        raise fields.wrong(file, "file", "a path in quotes")
    if "://" in str(file):  # Not quoted, as a URL may hold a password.
        raise InputError("file: this is a URL. Download the file, and give its path.")
    return Path(os.path.expanduser(file))


def read_sheet(
    table: fields.Table, is_value: Callable[[str], bool] = is_number, *, split: bool = True, most_rows: int = MAX_ROWS
) -> Sheet:
    """The rows that hold values, and the header above them, without the titles and notes around them."""
    path, where = _path_of(table["file"]), table.get("where") or {}
    if not isinstance(where, Mapping) or any(fields.is_sequence(x) or isinstance(x, Mapping) for x in where.values()):
        raise fields.wrong(where, "where", 'one value for each column, as in { location = "Italy" }')
    words = [word for value in where.values() if isinstance(value, str) for word in re.findall(r"[^\W\d_]+", value)]
    everything, delimiter = read_rows(
        path, table.get("sheet"), is_value, words, MAX_ROWS if where else most_rows, split
    )
    everything, file = [row for row in everything if not _is_rule(row)], path.name
    if not (rows := _body([row for row in everything if not row.is_remark], is_value)):
        found = (
            f"no row holds numbers; the first is {' '.join(everything[0].cells)[:60]!r}"
            if everything
            else "the file is empty"
        )
        raise InputError(f"{file}: {found}. Save the table as CSV.")
    for row in (row for row in everything if row.number >= rows[0].number and "\n" in "".join(row.cells)):
        broken = next(cell for cell in row.cells if "\n" in cell)
        raise InputError(
            f"{file}, above row {row.number}: the cell {broken[:20]!r} runs over several rows. "
            "Close its quote, or remove its line breaks."
        )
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
    remarks = [row for row in everything if row.is_remark]
    sheet = Sheet(file, header, rows, delimiter, [row for row in beside if not row.is_remark], remarks=remarks)
    if rows[1:] and len(dates_among(rows[0].cells)) > len(dates_among(rows[1].cells)) + 1:
        sheet = sheet.with_first_row_as_header()
    _check_widths(sheet)
    return sheet.where(where) if where else sheet


def dates_among(header: Sequence[str]) -> dict[int, str]:
    """By their columns. R puts an X before each."""
    cells = (re.sub(r"^X(\d+)\.(\d+)\.(\d+)$", r"\1/\2/\3", cell) for cell in header)
    return {column: cell for column, cell in enumerate(cells) if not is_number(cell) and is_date(cell)}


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


def _body(rows: list[Row], is_value: Callable[[str], bool]) -> list[Row]:
    """From the first row of values to the last. A title may hold a number too, as in 'Year,2020'."""
    valued = [i for i, row in enumerate(rows) if any(map(is_value, row.cells))]
    if not valued:
        return []
    width = max(Counter(len(rows[i].cells) for i in valued).items(), key=lambda item: item[::-1])[0]
    has_notes = not is_note(rows[valued[len(valued) // 2]])  # Or else such words are the labels.
    while has_notes and is_note(rows[valued[-1]]):
        valued.pop()
    first, last = valued[0], valued[-1]
    for i in range(first, min(last, SAMPLED_ROWS)):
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
    # Between commas, a decimal comma is a likelier cause of a spare cell, and between spaces a number such as 2 500.
    ends = (" ".join(row.cells[-2:]) for row in rows if len(row.cells) == usual)
    is_split = delimiter == "," or (delimiter == " " and all(re.fullmatch(r"\d{1,3} \d{3}", end) for end in ends))
    for row in sorted(above, key=lambda row: (row.is_remark, -row.number)):
        first, *rest = row.cells
        cells = rest if first == "#" else [first.removeprefix("#").strip(), *rest]  # NumPy writes it as a comment.
        # R's write.table gives the row labels no header.
        if len(cells) == usual - 1 > 1 and (not is_split or set(cells) == {each.cells[0] for each in rows}):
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
