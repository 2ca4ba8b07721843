"""The rows and cells of a file: of delimited text, or of one sheet of a workbook."""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from sweep._support.errors import InputError, suggest

from .files import decoded, read_bytes

UNSPLIT = "\x1f"  # The delimiter of a lone column. No text holds it.
MAX_BYTES, MAX_COLUMNS = 2**30, 20_000
SAMPLED_ROWS = 200  # in which the delimiter and the header are looked for
_DELIMITERS = ("\t", ";", "|", ",", " ")  # The later ones also occur inside cells, so the first that fits wins.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls start
# A comment or a Markdown fence. A spreadsheet's errors, such as #N/A and ####, are not comments.
_REMARK = re.compile(r"#+ |#$|```")


class Row(NamedTuple):
    number: int  # as an editor counts lines
    cells: list[str]  # less the empty ones at its end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_remark(self) -> bool:
        return bool(_REMARK.match(self.cells[0]))


def read_rows(
    path: Path, sheet: object, is_value: Callable[[str], bool], wanted: Collection[str], most_rows: int, split: bool
) -> tuple[list[Row], str]:
    """Those that hold anything, and the delimiter. Far down a file, lines without the `wanted` words are left out."""
    content, file = read_bytes(path, MAX_BYTES), path.name
    if content.startswith(_WORKBOOKS):
        return list(_filled(enumerate(_cells_of_sheet(content, sheet, file), 1))), "\t"
    if sheet is not None:
        raise InputError(f"{file}: 'sheet' chooses from a workbook, and this is text. Remove it.")
    lines = decoded(content, file).split("\n")
    for word in map(str.casefold, wanted):
        lines[SAMPLED_ROWS:] = [line if word in line.casefold() else "" for line in lines[SAMPLED_ROWS:]]
    widest = max(lines, key=len)
    columns = max(widest.count(" ") - 2 * widest.count("  "), *map(widest.count, _DELIMITERS[:-1]))
    for count, most, what in (len(lines) - lines.count(""), most_rows, "rows"), (columns, MAX_COLUMNS, "columns"):
        if count > most:
            raise InputError(f"{file}: there are {count:,} {what}, and the limit is {most:,}. Is it the right file?")
    try:
        delimiter = _find_delimiter(lines, is_value) if split else UNSPLIT
        return list(_split(lines, delimiter)), delimiter
    except csv.Error as error:
        raise InputError(f"{file}: this cannot be read as CSV ({error}). Check that each quote is closed.") from None


def _cells_of_sheet(content: bytes, name: object, file: str) -> Iterator[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names, has_merges = book.sheet_names, b"opendocument" not in content[:100]
        load = functools.partial(book.get_sheet_by_name, load_merged_cells=has_merges)
        if name is None and len(filled := [each for each in names if load(each).height]) == 1:
            name = filled[0]
        if str(name) not in names:
            cause = "there are several sheets" if name is None else f"there is no sheet '{name}'"
            advice = (
                suggest(str(name or ""), names) or f' Choose one of {", ".join(names)}, as in sheet = "{names[0]}".'
            )
            raise InputError(f"{file}: {cause}.{advice}")
        rows = (sheet := load(str(name))).to_python(skip_empty_area=False)
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():  # A label that stands for several rows.
            for row in rows[top + 1 : bottom + 1] if top < len(rows) and column < len(rows[top]) else ():
                row[column] = rows[top][column]
    except CalamineError:
        raise InputError(f"{file}: this is neither plain text nor a workbook. Save it as .xlsx or CSV.") from None
    return (
        [str(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split()) for cell in row]
        for row in rows
    )


def _filled(rows: Iterator[tuple[int, list[str]]]) -> Iterator[Row]:
    for number, row in rows:
        cells = [cell.strip().strip("\u200b") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return _filled((reader.line_num, row) for row in reader)


def _find_delimiter(lines: list[str], is_value: Callable[[str], bool]) -> str:
    sample = list(itertools.islice((line for line in lines if line and not _REMARK.match(line)), SAMPLED_ROWS))
    counts = {
        delimiter: sum(len(row.cells) > 1 and any(map(is_value, row.cells)) for row in _split(sample, delimiter))
        for delimiter in _DELIMITERS
        if any(delimiter in line for line in sample) and all(map(_fits_a_field, (x.split(delimiter) for x in sample)))
    }
    most = max([*counts.values(), sum(is_value(line.strip(' "\t;,')) for line in sample)])
    if found := [delimiter for delimiter, count in counts.items() if 2 * count > most]:
        return found[0]
    # A spreadsheet ends each row of a lone column with delimiters, if its title is wider.
    return next((each for each in _DELIMITERS[:-1] if sample and sample[-1].endswith(each)), UNSPLIT)


def _fits_a_field(cells: list[str]) -> bool:
    return max(map(len, cells)) < csv.field_size_limit()
