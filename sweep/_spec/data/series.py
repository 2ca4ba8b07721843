"""The times and values of one input: from a file, from lists, or from pandas or xarray."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from sweep._spec import fields
from sweep._support.errors import InputError, at

from .dates import DAY, is_date, looks_compact, read_dates
from .numerals import Cell, is_missing, is_number, read_numbers
from .rows import Row
from .sheets import TABLE_KEYS, Sheet, dates_among, frame_sheet, is_total, listed, read_sheet

SERIES_KEYS = (*TABLE_KEYS, "column", "time", "values", "date_format")
MAX_KNOTS = 1_000_000
_TIME_HEADER = re.compile(r"(t|time|date|day|week|year|datetime|timestamp)( ?[(\[].*)?", re.IGNORECASE)


class Series(NamedTuple):
    """In order of time. A value that is missing is NaN."""

    times: list[float] | list[datetime]
    values: list[float]
    places: list[str]  # of each, for messages

    @property
    def is_dated(self) -> bool:
        return isinstance(self.times[0], datetime)


def read_series(table: fields.Table, place: str) -> Series:
    date_format = fields.text(table["date_format"], f"{place}.date_format") if "date_format" in table else None
    values = table.get("values")
    if "file" in table:
        if values is not None:
            raise InputError(f"{place}: there is both a file and values. Remove one.")
        with at(place):
            return _from_sheet(read_sheet(table, lambda cell: is_number(cell) or is_date(cell)), table, date_format)
    if hasattr(values, "columns"):
        return _from_frame(values, table, date_format, place)
    for key in table.keys() & {"column", "sheet", "where"}:
        raise InputError(f"{place}: '{key}' chooses from a file, and there is none. Add the file, or remove it.")
    times = table.get("time", _own_times(values, place))
    if times is None or values is None:
        raise InputError(f'{place}: a series needs a file, or time and values. Write {{ file = "series.csv" }}.')
    return _from_lists(times, values, date_format, place)


def _own_times(values: Any, place: str) -> Any:
    """pandas and xarray are recognised by their attributes, since importing them is slow."""
    if hasattr(values, "dims") and getattr(values, "ndim", 0) == 1:
        return values[values.dims[0]] if values.dims[0] in values.coords else None
    if hasattr(values, "dims"):
        raise InputError(f"{place}: a series has one dimension, time. Select one series, as with .sel().")
    return values.index if hasattr(values, "iloc") else None


def _from_frame(frame: Any, table: fields.Table, date_format: str | None, place: str) -> Series:
    if frame.shape[1] == 1 and "time" not in table and table.get("column", frame.columns[0]) == frame.columns[0]:
        return _from_lists(frame.index, frame.iloc[:, 0], date_format, place)
    if frame.index.dtype.kind == "m":
        frame = frame.set_axis(frame.index / DAY)
    return _from_sheet(frame_sheet(frame, place).where(table.get("where", {})), table, date_format)


def _items(given: Any, place: str) -> list[Any]:
    if not fields.is_sequence(given) or getattr(given, "ndim", 1) != 1:
        raise fields.wrong(given, place, "a list")
    if not 0 < len(given) <= MAX_KNOTS:
        raise InputError(f"{place}: there are {len(given):,} entries. Give from 1 to {MAX_KNOTS:,}.")
    if isinstance(given, list | tuple | range):
        return list(given)
    array = given if isinstance(given, np.ndarray) else np.asarray(given)
    if array.dtype.kind in "mM":
        return list(array) if array.dtype.kind == "M" else (array / np.timedelta64(1, "D")).tolist()
    return (array.astype(float) if array.dtype.kind == "b" else array).tolist()


def _from_lists(times: Any, values: Any, date_format: str | None, place: str) -> Series:
    if hasattr(times, "to_timestamp") and hasattr(times, "start_time"):
        times = times.start_time
    times, values = _items(times, f"{place}.time"), _items(values, f"{place}.values")
    if len(times) != len(values):
        raise InputError(f"{place}: there are {len(times):,} times and {len(values):,} values. Give one for each.")

    def entry(i: int) -> str:
        return f"{place}.time, entry {i + 1}"

    if date_format or is_date(times[0]) or all(looks_compact(str(each)) for each in times):
        times = read_dates(times, entry, date_format)
    else:
        times = [
            each / DAY if isinstance(each, timedelta) else fields.number(each, entry(i)) for i, each in enumerate(times)
        ]
    numbers = [
        math.nan if is_missing(str(each)) else fields.number(each, f"{place}.values, entry {i}")
        for i, each in enumerate(values, 1)
    ]
    return _in_order(times, numbers, place, lambda i: f"entry {i + 1}")


def _time_column(sheet: Sheet, values: int | None) -> int:
    """The first, unless another is plainly the time and the first is plainly not."""
    first = sheet.cells(0)
    timed = [column for column in range(sheet.width) if _TIME_HEADER.fullmatch(sheet.title(column))]
    dated = [column for column in range(sheet.width) if is_date(sheet.rows[0].cell(column))]
    # A value such as 20200301 is no date, unless its header says so.
    dated = [column for column in dated if column in (0, *timed) or not is_number(sheet.rows[0].cell(column))]
    others = [column for column in [each for each in dated if each in timed] + dated + timed if column != values]
    if 0 in (*timed, *dated) or not others or (sheet.width == 2 and values is None and not dated):
        return 0
    is_spare = values != 0 and sheet.width > 2 and not sheet.numbers_its_rows() and others[0] not in dated
    if is_spare and is_number(first[0]) and len(set(first)) == len(first):
        raise InputError(
            f"{sheet.source}: the times could be in the column {sheet.title(0)} or in {sheet.title(others[0])}. "
            f'Say which, as in time = "{sheet.title(others[0])}".'
        )
    return others[0]


def _has_numeric_header(sheet: Sheet) -> bool:
    """Headers may be numbers, such as years or ages, but the one above the times is not."""
    if sheet.header or len(sheet.rows) < 2 or is_date(sheet.rows[0].cell(1)):
        return False
    return [any(map(str.isdigit, row.cells[0])) for row in sheet.rows[:2]] == [False, True]


def _turned(sheet: Sheet, dates: dict[int, str]) -> Sheet:
    """The one row under a header of dates, as two columns."""
    if len(sheet.rows) > 1:
        raise InputError(
            f"{sheet.source}: dates run across the header, and {len(sheet.rows):,} rows are left."
            + _to_choose(sheet, dates)
        )
    (row,) = sheet.rows
    columns = [column for column in range(min(dates), max(dates) + 1) if sheet.header[column]]  # with any spoilt date
    rows = [Row(row.number, [dates.get(column, sheet.header[column]), row.cell(column)]) for column in columns]
    return replace(sheet, header=["date", "of values"], rows=rows, filtered=())


def _to_choose(sheet: Sheet, others: Collection[int]) -> str:
    """Advice, if a column of words tells several series apart."""
    words = {i: list(dict.fromkeys(sheet.cells(i))) for i in range(len(sheet.header)) if i not in others}
    choices = [(i, cells) for i, cells in words.items() if cells[1:] and not any(map(is_number, cells))]
    column, cells = max(choices, key=lambda choice: "" not in choice[1], default=(0, []))
    example = f'where = {{ "{sheet.title(column)}" = "{"".join(cells[:1])}" }}'
    return f" Choose among {listed(cells, 4)}, as in {example}." * bool(cells)


def _from_sheet(sheet: Sheet, table: fields.Table, date_format: str | None) -> Series:
    if len(dates := dates_among(sheet.header)) > 1 and table.keys().isdisjoint({"column", "time"}):
        sheet = _turned(sheet, dates)
    if _has_numeric_header(sheet):
        sheet = sheet.with_first_row_as_header()
    if len(sheet.rows) > 1 and is_total(sheet.rows[-1].cells[0]):
        sheet = replace(sheet, rows=sheet.rows[:-1])
    if len(sheet.rows) > MAX_KNOTS:
        raise InputError(f"{sheet.source}: there are {len(sheet.rows):,} rows, and the limit is {MAX_KNOTS:,}.")
    if sheet.width < 2:
        raise InputError(f"{sheet.source}: there is one column. Put the times in the first, and values in the second.")
    what = sheet.find(table["column"]) if "column" in table else None
    when = sheet.find(table["time"], "time") if "time" in table else _time_column(sheet, what)
    if what is None:
        what = sheet.only_values([when, 0] if sheet.numbers_its_rows() else [when])
    if what == when:
        raise InputError(f"{sheet.source}: the column {sheet.title(when)} holds the times. Choose one of values.")
    sheet = replace(sheet, rows=[row for row in sheet.rows if row.cell(when) or not is_missing(row.cell(what))])
    rows, times = sheet.rows, sheet.cells(when)
    if not rows:
        raise InputError(f"{sheet.source}: there are no values. Give at least one.")
    # Both columns are read together, as either may be the one that shows the decimal mark.
    cells = [Cell(row.cell(what), row.number, sheet.title(what)) for row in rows if not is_missing(row.cell(what))]
    dated = bool(date_format) or not any(map(is_number, times)) or all(map(looks_compact, times))
    dated = dated or any(is_date(time) for time in times[:2] if not is_number(time))
    cells += [] if dated else [Cell(row.cell(when), row.number, sheet.title(when)) for row in rows]
    moments = read_dates(times, lambda i: f"{sheet.source}, row {rows[i].number}", date_format) if dated else []
    numbers = iter(read_numbers(cells, sheet.delimiter, sheet.source))
    values = [math.nan if is_missing(row.cell(what)) else next(numbers) for row in rows]
    if len(set(times)) < len(times) and (advice := _to_choose(sheet, [when, what])):
        raise InputError(f"{sheet.source}: there are several rows for one time.{advice}")
    return _in_order(moments or list(numbers), values, sheet.source, lambda i: f"row {rows[i].number}")


def _in_order(times: Sequence[Any], values: Sequence[float], place: str, row: Callable[[int], str]) -> Series:
    if all(map(math.isnan, values)):
        raise InputError(f"{place}: every value is missing. Give at least one.")
    order = sorted(range(len(times)), key=times.__getitem__)
    for before, after in itertools.pairwise(order):
        if times[before] == times[after]:
            raise InputError(
                f"{place}, {row(after)}: the time {shown(times[after])} is also in {row(before)}. "
                'Keep one value for each time. For a jump, use interpolation = "step".'
            )
    return Series([times[i] for i in order], [values[i] for i in order], [f"{place}, {row(i)}" for i in order])


def shown(time: float | datetime) -> str:
    return time.isoformat().removesuffix("T00:00:00") if isinstance(time, datetime) else f"{time:.10g}"
