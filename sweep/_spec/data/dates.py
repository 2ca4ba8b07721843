"""Dates as people write them. The order of day and month is settled once for a whole column, and never guessed."""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from dateutil import parser

from sweep._spec import fields
from sweep._support.errors import InputError

DAY = timedelta(days=1)
EXCEL = "excel"  # The `date_format` of a spreadsheet's serial numbers.
_EXCEL_EPOCH = datetime(1899, 12, 30)
_LONGEST_SHORT_SPAN = 70  # Years.
_FORMATS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%Y/%m/%d"}
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)(\d\d)(\d\d)(?:\.0*)?")
_WEEK = re.compile(r"(\d{4})-?w(\d\d?)(?:-?([1-7]))?", re.IGNORECASE)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DASHES = str.maketrans(dict.fromkeys("‐‑–−年月", "-") | {"日": " "})

Readings = dict[str, datetime]  # by the order of day, month and year; "" if there is no doubt


def is_date(value: object) -> bool:
    """Whether this is a date, or text that can be one."""
    return isinstance(value, date | np.datetime64) or (isinstance(value, str) and bool(_readings(value)))


def looks_compact(text: str) -> bool:
    """Like 20200301."""
    return bool(_COMPACT.fullmatch(text))


def read_date(value: Any, place: str) -> date:
    """A `datetime` if it has a time of day, and otherwise a `date`."""
    (moment,) = read_dates([value], lambda _: place, offers_format=False)
    return moment.date() if moment.time() == time() else moment


def days(value: Any, origin: date | None, place: str) -> float:
    """The time of a date, in days from `origin`."""
    if origin is None:
        raise InputError(f"{place}: this is a date, and no date is time 0. Set start_date under [model].")
    return (as_moment(read_date(value, place)) - as_moment(origin)) / DAY


def as_moment(day: date) -> datetime:
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def read_dates(
    values: Sequence[Any], place: Callable[[int], str], date_format: str | None = None, *, offers_format: bool = True
) -> list[datetime]:
    """Moments without a time zone: any others are put on the clock of the earliest. `place` names a value's row."""
    readings = []
    for i, value in enumerate(values):
        readings.append(_read(value, date_format))
        if not readings[-1]:
            wanted = (
                f"a date in the format '{date_format}'" if date_format else "a date that exists, such as 2020-03-01"
            )
            raise fields.wrong(value, place(i), wanted)
    if date_format is None and values[1:] and all(map(_is_season, values)):
        raise InputError(f"{place(0)}: '{values[0]}' is a season, and no date. Give each row a day, like 2020-03-01.")
    order = _settle(values, readings, place, offers_format)
    moments = [each.get("") or each[order] for each in readings]
    _check_centuries(values, moments, place)
    if zoned := [moment for moment in moments if moment.tzinfo]:
        zone = min(zoned).tzinfo
        moments = [moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo else moment for moment in moments]
    return moments


def _is_season(value: object) -> bool:
    """Like 2009/10, which is also a month."""
    found = re.fullmatch(r"\d\d(\d\d)[-/–](\d\d)", str(value).strip())
    return bool(found and int(found[1]) + 1 == int(found[2]))


def _check_centuries(values: Sequence[Any], moments: Sequence[datetime], place: Callable[[int], str]) -> None:
    """Years of two digits that run through the 1960s would be torn a century apart."""
    last = max(range(len(moments)), key=lambda i: moments[i].year)
    year, text = moments[last].year, str(values[last])
    if year - min(moment.year for moment in moments) > _LONGEST_SHORT_SPAN and not re.search(r"\d{4}", text):
        raise InputError(f"{place(last)}: '{text}' could be in {year - 100} or {year}. Write years with four digits.")


def _read(value: Any, date_format: str | None) -> Readings:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, date):
        if value != value:  # pandas' NaT
            return {}
        return {"": as_moment(value.to_pydatetime(warn=False) if hasattr(value, "to_pydatetime") else value)}
    text = str(value).strip()
    if date_format is None:
        return _readings(text)
    with contextlib.suppress(ValueError, OverflowError, re.error):
        if date_format.casefold() == EXCEL:
            return {"": _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * DAY.total_seconds()))}
        return {"": datetime.strptime(text, date_format)}
    return {}


class _Words(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """68 is 2068 and 69 is 1969, as in POSIX, whatever today's date is."""
        return year if century_specified or year > 99 else year + (2000 if year < 69 else 1900)


_PARSER = parser.parser(_WORDS := _Words())


@functools.lru_cache(maxsize=4096)
def _readings(text: str) -> Readings:
    if text[4:5] == "-" == text[7:8] and text[10:11] in "Tt _":
        with contextlib.suppress(ValueError):
            return {"": datetime.fromisoformat(text)}
    text = " ".join(text.translate(_DASHES).split()).lstrip("'")
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        if found := _COMPACT.fullmatch(text):
            return {"": datetime(*map(int, found.groups()))}  # type: ignore[arg-type]
        if found := _WEEK.fullmatch(text):
            return {"": datetime.fromisocalendar(int(found[1]), int(found[2]), int(found[3] or 1))}
        if len(text) > 60 or not re.search(r"\d\d", text) or re.fullmatch(r"[-+]?[\d,]*\.?\d*(e[-+]?\d+)?", text):
            return {}
        if not (found := _NUMERIC.search(text)):
            is_dated = re.search(rf"^\d{{4}}[-/]\d\d$|{_MONTH}", text, re.IGNORECASE)
            # A third number is no time of day, but the end of a range, as in 1-7 Mar 2020.
            if not is_dated or len(re.findall(r"\d+", re.sub(r"(?i)\d\d?(?::\d\d\b| ?[ap]\.?m\b).*", "", text))) > 2:
                return {}
            moment = _PARSER.parse(text, datetime.min, dayfirst=not text[:4].isdigit())
            return {"": moment} if moment.year > 1 and re.search(r"\d{4}|\d\D+\d", text) else {}
        (a, _, b, c), rest = found.groups(), f"{text[: found.start()]} {text[found.end() :]}".strip(" ,")
        if rest and not re.search(r"\d:\d|[ap]\.?m|^[a-z]+$", rest, re.IGNORECASE):  # a time of day, or a weekday
            return {}
        clock = _PARSER.parse(rest.removeprefix("T"), datetime.min).timetz() if rest else time()
        orders = {"": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        readings: Readings = {}
        for order, (year, month, day) in orders.items():
            with contextlib.suppress(ValueError):
                day_of = date(_WORDS.convertyear(int(year)), int(month), int(day))
                readings |= {order: datetime.combine(day_of, clock)} if len(year) in (2, 4) else {}
        return readings
    return {}


def _settle(values: Sequence[Any], readings: list[Readings], place: Callable[[int], str], offers_format: bool) -> str:
    """The one order in which every value is a date."""
    open_rows = [i for i, each in enumerate(readings) if "" not in each]
    if not open_rows:
        return ""
    orders, narrowed = list(_FORMATS), open_rows[0]
    for i in open_rows:
        left = [order for order in orders if order in readings[i]]
        if not left:
            raise InputError(
                f"{place(i)}: '{values[i]}' has its day and month in another order than '{values[narrowed]}'. "
                "Write every date like 2020-03-01."
            )
        orders, narrowed = left, i if left != orders else narrowed
    columns = {order: [readings[i][order] for i in open_rows] for order in orders}
    spans = {order: max(column) - min(column) for order, column in columns.items()}
    # A year of two digits comes last, unless the dates would lie closer together with it first.
    if "ymd" in orders and any(spans[order] <= spans["ymd"] for order in orders[:-1]):
        orders.remove("ymd")
    # No country writes the month first with points.
    if "dmy" in orders and "mdy" in orders and all(re.match(r"\D*\d+\.", str(values[i])) for i in open_rows):
        orders.remove("mdy")
    for i in open_rows:
        if (one := readings[i][orders[0]]) != (other := readings[i][orders[-1]]):
            fix = f', or add date_format = "{_format(str(values[i]), orders[0])}"' if offers_format else ""
            raise InputError(
                f"{place(i)}: the date '{values[i]}' is ambiguous: it could be {one.day} {one:%B %Y} or "
                f"{other.day} {other:%B %Y}. Write it like {one:%Y-%m-%d}{fix}."
            )
    return orders[0]


def _format(text: str, order: str) -> str:
    """The `date_format` that reads `text` in this order, with its time of day if that is plain."""
    found = _NUMERIC.search(text)
    if not found:
        return _FORMATS[order]
    calendar = _FORMATS[order].replace("/", found[2]).replace("Y", "Y" if len(found[4]) == 4 else "y")
    clock = re.sub(r"\d+:\d+", "%H:%M", re.sub(r"\d+:\d+:\d+", "%H:%M:%S", text[found.end() :]))
    return calendar + (re.sub(r"(?i)[ap]m", "%p", clock.replace("%H", "%I")) if "m" in text.casefold() else clock)
