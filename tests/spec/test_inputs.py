"""Time series and their dates as people save them."""

import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sweep import InputError
from sweep._spec.data.dates import days, read_date
from sweep._spec.sections.inputs import read_inputs

DATES = pd.to_datetime(["2020-03-01", "2020-03-11", "2020-03-12", "2020-03-13", "2020-04-01"])
DAYS, VALUES = [0, 10, 11, 12, 31], [1, 0.4, np.nan, 0.9, 1250.5]


def graph(given, start_date=None, t_end=31):
    inputs = read_inputs({"m": given}, start_date, 0, t_end)
    assert read_inputs(json.loads(json.dumps(inputs.data, allow_nan=False)), start_date, 0, t_end) == inputs
    return inputs.nodes["m"]


EXPECTED = graph({"time": [0, 10, 12, 31], "values": [1, 0.4, 0.9, 1250.5]})


@pytest.fixture
def read(tmp_path):
    def read(text, start_date=None, **keys):
        (tmp_path / "m.csv").write_bytes(text.encode())
        return graph({"file": tmp_path / "m.csv", **keys}, start_date)

    return read


def table(times, header="date,work", row="{time},{value}"):
    values = ["1", "0.4", "", "0.9", "1250.5"]
    rows = [row.format(n=n, time=time, value=value) for n, (time, value) in enumerate(zip(times, values, strict=True))]
    return "\n".join([header, *rows, ""])


ISO = DATES.strftime("%Y-%m-%d")
SPELLINGS = (
    "%Y-%m-%d|%Y/%m/%d|%Y.%m.%d|%Y%m%d|%d/%m/%Y|%m/%d/%Y|%d-%m-%Y|%d.%m.%Y|%d.%m.%y|%d/%m/%y|%m/%d/%y|%d %b %Y|"
    "%d-%b-%y|"
    "%d%b%Y|%B %d, %Y|%a, %d %b %Y|%Y-%m-%dT00:00:00Z|%Y-%m-%d 00:00+01:00|%m/%d/%Y 12:00:00 AM|%d/%m/%Y 0:00|%G-W%V-%u"
)


@pytest.mark.parametrize("spelling", SPELLINGS.split("|"))
def test_the_usual_spellings_of_dates(read, spelling):
    assert read(table(DATES.strftime(spelling), row='"{time}",{value}')) is EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        table(DAYS, ""),
        table(ISO, ""),
        table(ISO, "date,2020"),
        table(ISO).replace(",\n", ",NA\n"),
        table(ISO, "Mobility\nExported,2024-01-05\n\ndate,work\n,(share)") + "Source: a survey, 2021\n",
        "\ufeff" + table(ISO, "Mobility;\ndate;work", "{time};{value}").replace(".", ",").replace("\n", "\r\n"),
        table(ISO, "date\twork", "{time}\t{value}"),
        table(DAYS, "# day work", "{time} {value}"),
        table(ISO, ",date,work", "{n},{time},{value}"),
        table(DAYS, ",day,work", "{n},{time},{value}"),
        table(ISO, "region,date,work", "North,{time},{value}"),
        table(ISO, "work,date", "{value},{time}"),
        "date,work\n" + "\n".join(table(ISO).splitlines()[:0:-1]),
    ],
)
def test_a_series_as_people_save_it(read, text):
    assert read(text) is EXPECTED


def test_keys_settle_what_a_file_does_not(read):
    assert read(table([43891, 43901, 43902, 43903, 43922]), date_format="excel") is EXPECTED
    assert read(table(ISO, "id2,when,home,work", "{n},{time},7,{value}"), time="when", column="Work") is EXPECTED
    monthly = "01/03/2020,1\n01/04/2020,2\n"
    assert read(monthly, date_format="%d/%m/%Y") is graph({"time": [0, 31], "values": [1, 2]})
    assert read(monthly, "2020-01-01", date_format="%m/%d/%Y") is graph({"time": [2, 3], "values": [1, 2]})


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("d,w\n01/03/2020,1\n02/03/2020,2\n", {}, 'row 2.*1 March 2020 or 3 January 2020.*date_format = "%d/%m/%Y"'),
        ("d,w\n13/03/2020,1\n03/14/2020,2\n", {}, "row 3.*another order than '13/03/2020'"),
        ("d,w\n20/03/01,1\n20/03/02,2\n", {}, "row 2.*ambiguous"),
        ("d,w\n2020-02-28,1\n2020-02-30,2\n", {}, "row 3.*a date that exists"),
        ("d,w\n20200228,1\n20200230,2\n", {}, "row 3.*a date that exists"),
        ("d,w\n2020-03-01,1\n2020-03-01,2\n", {}, "row 3.*2020-03-01 is also in row 2"),
        ("d,w\n31/12/68,1\n01/01/69,2\n", {}, "row 2.*1968 or 2068"),
        ("d,w\n0,1\nd,home\n2,3\n3,4\n4,5\n", {}, "row 3"),
        ("d,w\n43891,1\n43892,2\n", {}, 'date_format = "excel"'),
        ("d,w\n0,1\n1,#DIV/0!\n2,3\n", {}, "row 3, column w"),
        ("d,w\n,1\n1,2\n", {}, "row 2, column d: the cell is empty"),
        ("d,w\n0,\n1,NA\n", {}, "every value is missing"),
        ("d,home,work\n0,1,2\n", {}, 'column = "work"'),
        ("d,home,work\n0,1,2\n", {"column": "wrk"}, "Did you mean 'work'"),
        ("home,day,work\n3,7,2\n", {"column": "work"}, 'time = "day"'),
        ("d,w\n1,1,4\n2,2,5\n", {"column": "w"}, "decimal commas"),
        ("d,w\n0,1\n1,0,4\n2,1\n", {}, "row 3.*decimal commas"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, keys, words):
    with pytest.raises(InputError, match=rf"^\[inputs\] m: .*{words}"):
        read(text, **keys)


SERIES = pd.Series(VALUES, DATES, name="work")


@pytest.mark.parametrize(
    "given",
    [
        SERIES,
        SERIES.astype("Float64"),
        SERIES.tz_localize("Etc/GMT-9"),
        SERIES.to_period("D"),
        SERIES.set_axis(DATES - DATES[0]),
        SERIES.to_frame(),
        SERIES.reset_index(),
        {"values": SERIES.to_frame().assign(home=3), "column": "work"},
        xr.DataArray(VALUES, {"time": DATES}),
        {"time": DATES.values, "values": np.array(VALUES)},
        {"time": list(DATES.date), "values": [1, "2/5", None, 0.9, 1250.5]},
        {"time": DAYS, "values": np.ma.masked_invalid(VALUES)},
    ],
    ids=range(12),
)
def test_a_series_from_python(given):
    assert graph(given) is EXPECTED


def test_dates_count_from_the_earliest_of_all_inputs_and_the_run_is_told_of_the_ends():
    tables = {"m": SERIES, "n": {"time": ["2020-02-28", "2020-06-01T12:00"], "values": [1, 2]}}
    inputs = read_inputs(tables, None, 0, date(2020, 5, 1))
    assert inputs.origin == date(2020, 2, 28)
    assert inputs.nodes["n"] is graph({"time": [0, 94.5], "values": [1, 2]})
    (note,) = inputs.notes
    assert "input m, which keeps its first value, 1, before t = 2, and its last value, 1250.5, after t = 33" in note


def test_dates_need_a_model_in_days():
    with pytest.raises(InputError, match="time_unit is 'year'"):
        read_inputs({"m": SERIES}, None, 0, 1, "year")


def test_single_dates():
    for given in "1st March 2020", "Mar 2020", np.datetime64("2020-03-01"), datetime(2020, 3, 1, tzinfo=UTC), 20200301:
        assert read_date(given, "start") == date(2020, 3, 1)
    assert days("March 2, 2020 6:00 pm", date(2020, 2, 28), "at") == 3.75
    with pytest.raises(InputError, match=r"start.*ambiguous"):
        read_date("01/03/2020", "start")
