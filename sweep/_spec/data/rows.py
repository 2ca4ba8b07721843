"""The rows and cells of delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sweep._support.errors import InputError

UNSPLIT = "\x1f"  # The delimiter of a lone column. No text holds it.
# What R, pandas and people call a column that only numbers the rows.
INDEX_HEADERS = ("", "unnamed: 0", "x", "...1", "index", "id", "row", "sample", "draw", "run")
# A comment or a Markdown fence. A spreadsheet's errors, such as #N/A and ####, are not comments.
_REMARK = re.compile(r"#+ |#$|```")


class Row(NamedTuple):
    number: int  # as an editor counts lines
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, less their empty last cells."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(reader.line_num, cells)


def read_rows(text: str, delimiter: str, file: str) -> list[Row]:
    try:
        return list(split_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{file}: this cannot be read as CSV ({error}). Check that each quote is closed.") from None


def check_quotes(rows: Iterable[Row], file: str) -> None:
    for row in rows:
        if broken := [cell for cell in row.cells if "\n" in cell]:
            raise InputError(
                f"{file}, above row {row.number}: the cell {broken[0][:20]!r} runs over several rows. "
                "Close its quote, or remove its line breaks."
            )


def is_remark(row: Row) -> bool:
    return bool(_REMARK.match(row.cells[0]))


def header_cells(row: Row) -> list[str]:
    """NumPy writes the header as a comment."""
    first, *rest = row.cells
    return rest if first == "#" else [first.removeprefix("#").strip(), *rest]
