"""The ways in which a table holds an array: as a matrix, as one row, or with a row for each entry."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep._spec import fields
from sweep._support.errors import InputError

from .members import Index, WrongShape, are_bounds, are_members, arrange, counts, key, respelt, wrong_shape
from .numerals import is_missing, is_number
from .rows import Row
from .sheets import Sheet, is_total, read_sheet


def read_layout(sheet: Sheet, indices: Sequence[Index], column: object) -> np.ndarray:
    if sheet.filtered:
        column = column if column is None else sheet.title(sheet.find(column))
        sheet = _of_columns(sheet, [i for i in range(sheet.width) if i not in sheet.filtered])
    try:
        return _read(_without_totals(sheet, indices), indices, column)
    except WrongShape as error:
        rows = [f"row {row.number} ({' '.join(row.cells)[:40]!r})" for row in sheet.beside]
        hint = f" No values were read from {' or '.join(rows)}." if rows else ""
        raise InputError(f"{error}{hint}") from None


def _read(sheet: Sheet, indices: Sequence[Index], column: object) -> np.ndarray:
    if len(indices) == 1:
        sheet = _with_numeric_header(sheet, indices[0], column)
        if column is None and _is_one_row(sheet, indices[0]):
            return _read_row(sheet, indices[0])
    elif len(indices) == 2 and column is None and not _is_long(sheet, indices):
        return _read_matrix(sheet, indices)
    return _read_long(sheet, indices, column)


def read_lone_column(split: Sheet, table: fields.Table, index: Index) -> Sheet:
    """'0,5' and '12 000' are one number or two. Gives whichever reading of the file can be a vector."""
    lines = [row.number for row in split.rows]
    joined = (split.delimiter.join(row.cells) for row in split.rows)
    if split.header or split.width == 1 or len(lines) == 1 or not all(map(is_number, joined)):
        return split
    whole = read_sheet(table, split=False)
    labels = split.cells(0)
    if split.width > 2 or not _are_labels(labels, index) or any(re.match(r"0\d", cell) for cell in split.cells(1)):
        return whole
    is_even = all(map(str.isdecimal, labels)) and len(set(np.diff(sorted(map(int, labels))))) == 1
    if (split.delimiter == "," and whole.header) or not (is_even or are_members(labels, index[1])):
        raise InputError(
            f"{split.source}, row {lines[0]}: {whole.rows[0].cells[0]!r} could be one number, or a label and a value. "
            "Use decimal points and no thousands separators, or add column = 2."
        )
    return split


def _is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _are_words(cells: Sequence[str]) -> bool:
    """One word among numbers is a slip, unless it closes rising ages, as 85+ does."""
    return 2 * sum(map(_is_word, cells)) > len(cells) or (
        len(cells) > 2 and _is_word(cells[-1]) and are_bounds(cells[:-1])
    )


def _are_labels(cells: Sequence[str], index: Index) -> bool:
    unique = len(set(cells)) == len(cells)
    return _are_words(cells) or counts(cells) or are_bounds(cells) or (unique and are_members(cells, index[1]))


def _without_totals(sheet: Sheet, indices: Sequence[Index]) -> Sheet:
    def is_extra(label: str) -> bool:
        return is_total(label) and not any(are_members([label], members) for _, members in indices)

    rows, header = sheet.rows, sheet.header
    if len(rows) > max(1, len(indices[0][1])) and is_extra(rows[-1].cells[0]):
        rows = rows[:-1]
    if len(header) > max(3, len(indices[-1][1])) and is_extra(header[-1]) and not _is_long(sheet, indices):
        header, rows = header[:-1], [Row(row.number, row.cells[: len(header) - 1]) for row in rows]
    return replace(sheet, header=header, rows=rows)


def _with_numeric_header(sheet: Sheet, index: Index, column: object) -> Sheet:
    """A vector's header may be numbers: members above one row, years above columns, or the 0 that pandas writes."""
    first, size = sheet.rows[0].cells, len(index[1])
    if len(sheet.rows) == 2 and len(first) == size > 2 and _are_labels(first, index):
        return sheet.with_first_row_as_header()
    if sheet.header or len(sheet.rows) < 2 or sheet.width < 2:
        return sheet
    named = isinstance(column, str) and column in first
    corner = not first[0] or key(first[0]) == key(index[0]) or (_is_word(first[0]) and counts(sheet.cells(0)[1:]))
    above_members = not are_members(first[:1], index[1]) and are_members(sheet.cells(0)[1:], index[1])
    return sheet.with_first_row_as_header() if named or corner or (above_members and _is_word(first[0])) else sheet


def _is_one_row(sheet: Sheet, index: Index) -> bool:
    return len(sheet.rows) == 1 and (len(index[1]) > 1 or sheet.width == 1)


def _read_row(sheet: Sheet, index: Index) -> np.ndarray:
    cells = sheet.rows[0].cells
    start = int(_is_word(cells[0]) or (sheet.header[:1] == [""] and len(cells) > len(index[1])))
    values = np.array(sheet.numbers(range(start, sheet.width)))
    return arrange(values, [sheet.header[start:]], [index], sheet.source, sheet.by_position)


def _is_long(sheet: Sheet, indices: Sequence[Index]) -> bool:
    if len(indices) != 2:
        return len(sheet.rows) > 1
    (first, rows), (second, columns) = indices
    if any(len(members) > 1 and {*respelt(sheet.header, members)} >= {*members} for members in (rows, columns)):
        return False
    if sheet.width < 3 or (sheet.headed(first) and sheet.headed(second)):
        return sheet.width >= 3
    start = int(sheet.width > 3 and sheet.numbers_its_rows())
    if _are_words(sheet.cells(start + 1)) and len(sheet.rows) != len(rows):
        return True
    # A matrix has a row for each member, and the long form repeats its labels.
    repeats = all(2 * len(set(sheet.cells(start + i))) <= len(sheet.rows) + 1 for i in (0, 1))
    return len(sheet.rows) > len(rows) + 1 and repeats


def _read_matrix(sheet: Sheet, indices: Sequence[Index]) -> np.ndarray:
    rows, columns = indices
    first, below = sheet.rows[0].cells, sheet.cells(0)[1:]
    if below and not any(map(_is_word, sheet.header[1:])):
        # Labels that are numbers. A corner that is no number gives them away, or else one row too many does.
        corner = not first[0] or (_is_word(first[0]) and not _are_words(below))
        fits = len(below) == len(rows[1]) and (len(first) == len(columns[1]) or _are_labels(below, rows))
        spare = fits and _are_labels(first[-len(columns[1]) :], columns)
        if spare or (corner and _are_labels(first[1:] or first, columns)):
            sheet = sheet.with_first_row_as_header()
    sheet = _with_labels_first(sheet, rows)
    cells, header = sheet.cells(0), sheet.header
    spare = sheet.width == len(columns[1]) + 1 and _are_labels(cells, rows)
    start = int(_are_words(cells) or spare or (bool(header) and _is_corner(header, indices)))
    if header[:1] == [columns[0]] != [rows[0]] and list(rows[1]) == list(columns[1]) and len(cells) == len(rows[1]):
        raise InputError(
            f"{sheet.source}: the rows are headed '{header[0]}', but the row is the first index, {rows[0]}. "
            "Transpose the table, or change that header."
        )
    shape = len(cells), sheet.width - start
    if math.prod(shape) > 4 * len(rows[1]) * len(columns[1]) + 1000:  # Far too many to be worth reading.
        raise wrong_shape(shape, indices, sheet.source)
    values = np.reshape(sheet.numbers(range(start, sheet.width)), shape)
    return arrange(values, [cells if start else None, header[start:]], indices, sheet.source, sheet.by_position)


def _with_labels_first(sheet: Sheet, rows: Index) -> Sheet:
    """Of the columns that hold only words, one labels the rows, and the others are remarks."""
    columns = range(sheet.width)
    words = [i for i in columns if not any(map(is_number, sheet.cells(i))) and any(map(_is_word, sheet.cells(i)))]
    if words in ([], [0]):
        return sheet
    labels = [i for i in words if are_members(sheet.cells(i), rows[1])] or [i for i in words if i == 0]
    return _of_columns(sheet, labels[:1] + [i for i in columns if i not in words])


def _of_columns(sheet: Sheet, kept: Sequence[int]) -> Sheet:
    rows = [Row(row.number, [row.cell(i) for i in kept]) for row in sheet.rows]
    return replace(sheet, header=[sheet.header[i] for i in kept if sheet.header], rows=rows, filtered=())


def _is_corner(header: list[str], indices: Sequence[Index]) -> bool:
    """Whether the first header is not one of the column labels."""
    first, *rest = header
    if any(are_members([first], members) for _, members in indices):
        return False
    return not first or first in dict(indices) or (bool(rest) and _is_word(first) and all(map(is_number, rest)))


def _read_long(sheet: Sheet, indices: Sequence[Index], column: object) -> np.ndarray:
    chosen = [] if column is None else [sheet.find(column)]
    spare = [0] if sheet.width > len(indices) + 1 and sheet.numbers_its_rows() else []
    labelled = _label_columns(sheet, indices, chosen, spare)
    if not labelled and not chosen and sheet.width > 2 and not sheet.header:
        raise wrong_shape([len(sheet.rows), sheet.width], indices, sheet.source)
    values = np.array(sheet.numbers(chosen or [sheet.only_values(labelled + spare)]))
    if len(indices) == 1:
        return arrange(
            values, [sheet.cells(labelled[0]) if labelled else None], indices, sheet.source, sheet.by_position
        )
    spelt = [respelt(sheet.cells(each), members) for each, (_, members) in zip(labelled, indices, strict=True)]
    entries = list(zip(*spelt, strict=True))
    for row, entry in zip(sheet.rows, entries, strict=True):
        if "" in entry:
            name = indices[entry.index("")][0]
            raise InputError(f"{sheet.source}, row {row.number}: no member of {name} is given. Fill the cell.")
    labels = [list(dict.fromkeys(each)) for each in zip(*entries, strict=True)]
    if sorted(map(len, labels)) != sorted(len(members) for _, members in indices):
        _check_stray_labels(sheet, labels, indices)
    positions = [{label: i for i, label in enumerate(each)} for each in labels]
    array = np.full(list(map(len, labels)), np.nan)
    given: dict[tuple[str, ...], int] = {}
    for row, entry, value in zip(sheet.rows, entries, values, strict=True):
        if given.setdefault(entry, row.number) != row.number:
            raise InputError(
                f"{sheet.source}, row {row.number}: [{','.join(entry)}] is also in row {given[entry]}. "
                'Keep one row for each entry, or choose some, as in where = { setting = "home" }.'
            )
        array[tuple(position[label] for position, label in zip(positions, entry, strict=True))] = value
    if len(entries) < array.size:
        absent = ",".join(each[i] for each, i in zip(labels, np.argwhere(np.isnan(array))[0], strict=True))
        raise WrongShape(
            f"{sheet.source}: no row gives [{absent}]; there are {len(entries):,} of {array.size:,} entries. "
            "Give each entry a row, even if it is 0."
        )
    return arrange(array, labels, indices, sheet.source, sheet.by_position)


def _check_stray_labels(sheet: Sheet, labels: Sequence[Sequence[str]], indices: Sequence[Index]) -> None:
    for each, (name, members) in zip(labels, indices, strict=True):
        stray = sorted({*each} - {*members})
        if len(stray) == 1 and len(each) > len(members) and _is_word(stray[0]):
            raise InputError(f"{sheet.source}: '{stray[0][:40]}' is not a member of {name}. Correct or remove it.")
    raise wrong_shape(list(map(len, labels)), indices, sheet.source)


def _label_columns(sheet: Sheet, indices: Sequence[Index], chosen: list[int], spare: list[int]) -> list[int]:
    """The column of each index: the one with its name, or else its members, or else the next. A vector needs none."""
    free = [column for column in range(sheet.width) if column not in chosen + spare]
    found: dict[int, int] = {}

    def take(position: int, candidates: Sequence[int]) -> None:
        left = [column for column in candidates if column in free]
        if left and position not in found and (chosen or len(free) > 1):
            found[position] = left[0]
            free.remove(left[0])

    for position, (name, _) in enumerate(indices):
        # N may head the values where n is an index.
        take(position, [each for each in sheet.headed(name) if sheet.header[each] == name or each < sheet.width - 1])
    words = [column for column in free if _are_words(sheet.cells(column))]
    for position, (_, members) in enumerate(indices):
        if sum(list(members) == list(others) for _, others in indices) == 1:
            take(position, [column for column in words if are_members(sheet.cells(column), members)])
    if len(indices) == 1:
        take(0, [column for column in free[:1] if _are_labels(sheet.cells(column), indices[0])])
        take(0, [column for column in spare if counts(sheet.cells(column))])
        return list(found.values())
    # A column that never changes, such as the country, is no index.
    varied = [column for column in free if len(set(sheet.cells(column))) > 1]
    for position, (_, members) in enumerate(indices):
        take(position, varied if len(members) > 1 else free)
    if len(found) < len(indices):
        size = math.prod(len(members) for _, members in indices)
        fix = f"Give {size:,} rows, with a column for each index and then the value."
        raise wrong_shape([len(sheet.rows), sheet.width], indices, sheet.source, fix)
    return [found[position] for position in range(len(indices))]
