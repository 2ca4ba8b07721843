"""What every table has: workbooks and `where`. Also dates across the header, and a sampler's own output."""

import io

import numpy as np
import pandas as pd
import pytest

from sweep import InputError
from sweep._spec import load
from sweep._spec.data.arrays import read_array
from sweep._spec.data.series import read_series

DATES = pd.date_range("2021-03-12", periods=150)
LONG = pd.concat(
    pd.DataFrame({"id": range(k, 150 + k), "place": place, "date": DATES, "cases": np.arange(150) * k + 0.5})
    for k, place in enumerate(["Côte Nord", "Nord, Est", "Nord"], 1)
)
WIDE = LONG.assign(date=LONG.date.dt.strftime("%m/%d/%y")).pivot(index="place", columns="date", values="cases")


def saved(tmp_path, table, suffix, **keys):
    path = tmp_path / f"table{suffix}"
    table.to_excel(path, **keys) if suffix == ".xlsx" else table.to_csv(path, **keys)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        LONG.set_index("id"),
        LONG.set_index(["place", "date"]),
        WIDE,
        LONG.pivot(index="place", columns="date", values="cases"),
    ],
)
def test_one_place_among_many(tmp_path, table, suffix):
    keys = {"file": saved(tmp_path, table, suffix)} | ({"column": "cases"} if "cases" in table else {})
    series = read_series(keys | {"where": {"place": "nord"}}, "m")
    assert (series.times, series.values) == (list(DATES), list(np.arange(150) * 3 + 0.5))
    with pytest.raises(InputError, match=r'Choose among Côte Nord.*where = \{ "place" = "Côte Nord" \}'):
        read_series(keys, "m")
    with pytest.raises(InputError, match="no row that is left has 'Sud' under place"):
        read_series(keys | {"where": {"place": "Sud"}}, "m")


def test_a_matrix_from_one_sheet_and_some_rows(tmp_path):
    rows = [
        (year, a, b, year - 2000 + 2 * i + j)
        for year in (2019, 2020)
        for i, a in enumerate("xy")
        for j, b in enumerate("xy")
    ]
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["Made up"]}).to_excel(book, sheet_name="About")
        pd.DataFrame(rows, columns=["year", "from", "to", "n"]).to_excel(
            book, sheet_name="Italy", index=False, startrow=2
        )
    indices, keys = [("a", "xy"), ("b", "xy")], {"file": path, "where": {"year": 2020}}
    assert read_array(keys | {"sheet": "Italy"}, indices, "C").tolist() == [[20, 21], [22, 23]]
    for more, message in ({}, "several sheets.*About, Italy"), ({"sheet": "Itali"}, "Did you mean 'Italy'"):
        with pytest.raises(InputError, match=message):
            read_array(keys | more, indices, "C")


STAN = """# model = toy
#   save_warmup = 1
lp__,stepsize__,beta.1,beta.2,gamma,y_rep.1
-9,1,7,7,7,7
# Adaptation terminated
# 0.5, 0.25
-3.1,0.9,0.2,0.3,0.1,12
-3.4,0.8,0.4,0.5,0.6,nan
#  Elapsed Time: 0.1 seconds
"""
POSTERIOR = '"beta[1]","beta[2]",gamma,y_rep,.chain,.draw\n0.2,0.3,0.1,1,1,1\n0.4,0.5,0.6,2,1,2\n'


@pytest.mark.parametrize("text", [STAN, POSTERIOR, None])
@pytest.mark.parametrize(
    ("equations", "indices", "names"),
    [
        ("x' = beta_1 + beta_2 + gamma", {}, ["beta_1", "beta_2"]),
        ("x[a]' = beta[a] + gamma", {"a": 2}, ["beta_1", "beta_2"]),
        ("x[a]' = beta[a] + gamma", {"a": ["young", "old"]}, ["beta_young", "beta_old"]),
    ],
)
def test_a_samplers_own_output(tmp_path, text, equations, indices, names):
    path = saved(tmp_path, pd.read_csv(io.StringIO(POSTERIOR)), ".xlsx") if text is None else tmp_path / "a.csv"
    if text:
        path.write_text(text)
    tables = {"model": {"equations": equations}, "indices": indices, "solver": {"t_end": 1}}
    draws = load(tables, samples={"file": path, "columns": ["beta", "gamma"]}).samples
    assert {each.name: each.values.tolist() for each in draws} == {
        names[0]: [0.2, 0.4],
        names[1]: [0.3, 0.5],
        "gamma": [0.1, 0.6],
    }
    with pytest.raises(InputError, match=r"y_rep.*columns = "):
        load(tables, samples={"file": path})


@pytest.mark.parametrize(
    "text",
    [
        "date,v\n1-7 Mar 2020,1\n8-14 Mar 2020,2",
        "date,v\n2020-03-01/07,1\n2020-03-08/14,2",
        "place,1/22/20,2/30/20,1/24/20,1/25/20\nItaly,1,2,3,4",
    ],
)
def test_a_range_or_a_spoilt_date_is_refused(text, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match="a date that exists"):
        read_series({"file": tmp_path / "x.csv"}, "m")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("when,v\n2008/09,1\n2009/10,2", "is a season"), ("day n\n0 1 000\n1 2 500\n2 900", "all hold numbers")],
)
def test_seasons_are_no_months_and_thousands_are_no_column(text, cause, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_series({"file": tmp_path / "x.csv"}, "m")


def test_where_tells_codes_apart_that_are_one_number(tmp_path):
    (tmp_path / "x.csv").write_text("code,t,v\n1.1,0,1\n1.10,1,2\n1.10,2,3")
    assert read_series({"file": tmp_path / "x.csv", "where": {"code": "1.10"}}, "m").values == [2, 3]
