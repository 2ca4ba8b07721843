"""Matrices and vectors as people save them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from sweep import InputError
from sweep._spec.data.arrays import read_array

AGES = ["child", "adult", "old"]
A, B, PLACE = ("a", AGES), ("b", AGES), ("p", ["north", "south"])
J, K = ("j", ["1", "2", "3"]), ("k", ["1", "2", "3"])
C = np.array([[9, 5.125, 0.65], [1.5, 8, 1.3], [0.6, 4.1, 2.5]])
N = [12.5, 41, 13]
BARE = "9,5.125,0.65\n1.5,8,1.3\n0.6,4.1,2.5\n"


def labelled(header, labels, extra=""):
    rows = zip(labels, BARE.splitlines(), strict=True)
    return header + "\n" + "".join(f"{label},{row}{extra}\n" for label, row in rows)


def long(header, labels, row="{a},{b},{value}"):
    entries = [{"a": labels[i], "b": labels[j], "value": C[i, j]} for j in range(3) for i in range(3)]
    return header + "\n" + "".join(row.format(n=n, **entry) + "\n" for n, entry in enumerate(entries, 1))


@pytest.fixture
def read(tmp_path):
    def read(text, indices, **keys):
        (tmp_path / "c.csv").write_bytes(text.encode())
        return read_array({"file": tmp_path / "c.csv", **keys}, indices, "C")

    return read


MATRICES = {
    "bare": BARE,
    "spaces": BARE.replace(",", "   "),
    "spaces under a title": "Mean number of daily contacts\n" + BARE.replace(",", " "),
    "tabs and decimal commas": BARE.replace(",", "\t").replace(".", ","),
    "titles and notes": "Contacts, 2008\nYear,2008\n" + labelled("age,x,y,z", "xyz") + "Source: a survey, 2008\n",
    "a margin": ",,Contacts\n" + "".join(f",,{row}\n" for row in BARE.splitlines()),
    "pandas": labelled(",0,1,2", "012"),
    "pandas without its index": "0,1,2\n" + BARE,
    "R": labelled('"","V1","V2","V3"', "123"),
    "R's write.table": labelled("x,y,z", "xyz").replace(",", " "),
    "NumPy's header": "# x,y,z\n" + BARE,
    "bands": labelled(",X0.4,X5.14,X15.", ["0-4", "5-14", "15+"]),
    "lowest ages": labelled("age,0,2,65", [0, 2, 65]),
    "an open last age": labelled("age,0,2,65+", [0, 2, "65+"]),
    "row labels alone": labelled("", "123"),
    "totals": labelled(",x,y,z,Total", "xyz", ",99") + "Total,1,2,3,6\n",
    "remarks": labelled(",x,y,z,Remarks", "xyz", ",checked"),
    "Markdown": "| | x | y | z |\n|-|-|-|-|\n" + labelled("", "xyz").replace(",", " | ").replace("\n", " |\n| ")[3:-2],
    "long": long("from,to,contacts", "xyz"),
    "long from 0": long("", "012"),
    "long from R": long('"",Var1,Var2,Freq', "123", "{n},{a},{b},{value}"),
    "long with a country": long("country,from,to,contacts", "xyz", "UK,{a},{b},{value}"),
}


@pytest.mark.parametrize("form", MATRICES)
@pytest.mark.parametrize("indices", [(A, B), (J, K)], ids=["named", "counted"])
def test_a_matrix_in_the_order_of_its_file(read, form, indices):
    assert_array_equal(read(MATRICES[form], indices, order="file"), C)
    if indices[0] is A and "z" in MATRICES[form]:
        with pytest.raises(InputError, match=r'x, y, z are not the members.*order = "file"'):
            read(MATRICES[form], indices)
    else:
        assert_array_equal(read(MATRICES[form], indices), C)


@pytest.mark.parametrize(
    "text",
    [
        ",Old,CHILD,adult\nadult,1.3,1.5,8\nold,2.5,0.6,4.1\nchild,0.65,9,5.125\n",
        "\ufeffContacts;;;\r\n;child;adult;old\r\n;-;-;-\r\nold;0,6;4,1;2,5\r\nchild;9;5,125;0,65\r\nadult;1,5;8;1,3\r\n;;;",
        "child,age,adult,old\n0.6,old,4.1,2.5\n9,child,5.125,0.65\n1.5,adult,8,1.3\n",
        long("value,b,a", AGES, "{value},{b},{a}"),
        long("a,b,value", AGES).replace("old,child", "Old,child"),
    ],
)
def test_labels_are_matched_by_name(read, text):
    assert_array_equal(read(text, (A, B)), C)


@pytest.mark.parametrize(
    "text",
    [
        "12.5\n41\n13\n",
        "12,5\n41,0\n13,0\n",
        "size\n12,5\n41\n13\n",
        "12.5,41,13",
        "old,child,adult\n13,12.5,41\n",
        ",0,1,2\nN,12.5,41,13\n",
        "0.000,12.5\n1.000,41\n2.000,13\n",
        ",0\nold,13\nchild,12.5\nadult,41\n",
        "age,2020\nold,13\nchild,12.5\nadult,41\nTotal,66.5\n",
        '"","age","N"\n"1","old",13\n"2","child",12.5\n"3","adult",41\n',
        "N,age\n13,old\n12.5,child\n41,adult\n",
        "age;N\n;(millions)\n0;12,5\n18;41\n65;13\n",
    ],
)
def test_a_vector(read, text):
    assert_array_equal(read(text, [A]), N)


def test_a_column_is_chosen_by_name_or_number(read):
    text = "age,2019,2020\nold,1,13\nchild,2,12.5\nadult,3,41\n"
    assert_array_equal(read(text, [A], column="2020"), N)
    assert_array_equal(read("7,12.5\n9,41\n8,13\n", [A], column=2), N)


@pytest.mark.parametrize(
    ("text", "indices", "words"),
    [
        (BARE + "1,5,3\n", (A, B), r"4 x 3, and \[a,b\] is 3 x 3"),
        (labelled("", [7.5, 3, 4]), (A, B), "3 x 4"),
        (",0,1\n0,1,2\n1,3,4\n", (J, K), "2 x 2"),
        (labelled(",child,adult,old", ["child", "adult", "olde"]), (A, B), "'olde' is not a member of a.*'old'"),
        (labelled(",child,adult,old", ["child", "old", "old"]), (A, B), "'old' is given twice"),
        (labelled("", ["old", "child", "adult"]), (A, B), "Label both"),
        (labelled(",y,x,z", "xyz"), (A, B), "different orders"),
        (labelled("b,child,adult,old", AGES), (A, B), "the row is the first index"),
        (BARE.replace("8", ""), (A, B), "row 2, column 2: the cell is empty"),
        (long("a,b,v", AGES).replace("old,old,2.5\n", ""), (A, B), r"no row gives \[old,old\]"),
        (long("a,b,v", AGES) + "old,child,1\n", (A, B), r"row 11: \[old,child\] is also in row 4"),
        (BARE, [A], r"3 x 3, and \[a\] is 3 long"),
        ("7.5,1\n3,2\n4,3\n", [A], "column = 2"),
        ("age,men,women\nchild,1,2\nadult,3,4\nold,5,6\n", [A], 'column = "women"'),
        ("age,N\nchild,#DIV/0!\nadult,3\nold,5\n", [A], "Add child.*row 2.*DIV"),
        ("age,N\nchild,1\nadult,3,5\nold,5\n", [A], "row 3.*decimal commas"),
        ("u\n0,5\n1,25\n2,75\n", [A], "one number, or a label and a value"),
        ("child;1.250\nadult;2.500\nold;3.750\n", [A], "could be 1.25 or 1250"),
        ("0,5\n1,25\n7,5\n", [A], "one number, or a label and a value"),
        ("1,500\n2,000\n3,200\n", [A], "could be 1.5 or 1500"),
        ("1,2,3,4\n" * 4, (J, K), "4 x 4"),
        pytest.param("1\n" * 10**6, [A], "1,000,000 rows", id="long"),
        pytest.param("1," * 10**6, [A], "1,000,000 columns", id="wide"),
        ("", [A], "empty"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, indices, words):
    with pytest.raises(InputError, match=f"^C: c.csv.*{words}"):
        read(text, indices)


BANDS = "a", ["0-17", "18-64", "65+"]


@pytest.mark.parametrize(
    ("labels", "index"),
    [
        (["old", "adult", "child"], BANDS),
        (["0-4", "10-14", "5-9"], J),
        (["65+", "18-64", "0-17"], A),
        (["0-4", "5-14", "15+"], BANDS),
        (["0", "20", "70"], ("a", BANDS[1][::-1])),
    ],
)
def test_labels_that_speak_against_their_position_need_the_order_said(read, labels, index):
    text = "age,people\n" + "".join(f"{label},{n}\n" for label, n in zip(labels, N, strict=True))
    with pytest.raises(InputError, match='order = "file"'):
        read(text, [index])
    with pytest.raises(InputError, match="no labels"):
        read_array(pd.Series(N, labels), [index], "N")
    assert_array_equal(read(text, [index], order="file"), N)


def test_other_spellings_of_the_same_bands_go_by_position(read):
    assert_array_equal(read("under 18,12.5\n18 to 64,41\n65 and over,13\n", [BANDS]), N)


@pytest.mark.parametrize("seed", range(12))
def test_whatever_pandas_and_xarray_hold_or_save_is_read_back(read, seed):
    random = np.random.default_rng(seed)
    indices = [[A], [A, B], [PLACE, A], [J, K], [A, PLACE, B], [J]][seed % 6]
    values = random.uniform(0, 9, [len(members) for _, members in indices])
    array = xr.DataArray(values, list(indices), name="value")
    array = array.isel({name: random.permutation(len(members)) for name, members in indices})
    turned = array.transpose(*random.permutation(array.dims).tolist())
    series = turned.to_series().sample(frac=1, random_state=seed)
    for given in values, values.tolist(), turned, series, series.reset_index():
        assert_array_equal(read_array(given, indices, "C"), values)
    for table in series, series.reset_index(), *([array.to_pandas()] if array.ndim == 2 else []):
        assert_array_equal(read_array(table, indices, "C"), values)
        assert_array_equal(read(table.to_csv(), indices), values)
        assert_array_equal(read(table.to_csv(sep=";", decimal=","), indices), values)


@pytest.mark.parametrize("rows", [[7, 8, 9], [2, 0, 1]])
def test_a_table_that_was_filtered_or_sorted_goes_by_its_column_of_labels(rows):
    table = pd.DataFrame(C, AGES, AGES).reset_index(names="age").iloc[[2, 0, 1]].set_axis(rows)
    assert_array_equal(read_array(table, (A, B), "C"), C)


def test_a_table_that_is_labelled_the_other_way_round_is_turned(read):
    assert_array_equal(read(",south,north\nchild,4,1\nadult,5,2\nold,6,3\n", (PLACE, A)), [[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([[1, 2, 3], [1, 2], [1, 2, 3]], "row 2: expected a list of 3"),
        ([1, 2, 3], r"3 long, and \[a,b\] is 3 x 3"),
        (np.where(C > 8, np.nan, C), "row 1, entry 1: expected a finite number"),
        (np.ma.masked_greater(C, 8), "row 1, entry 1"),
        (pd.DataFrame(C[:2]), "2 x 3"),
        ([range(10**9)] * 3, "3 x 1000000000"),
        (np.broadcast_to(1.0, (10**6, 10**6)), "1000000 x 1000000"),
    ],
    ids=range(7),
)
def test_bad_values_from_python_are_refused(value, words):
    with pytest.raises(InputError, match=words):
        read_array(value, (A, B), "C")
