import pytest

from sweep import InputError
from sweep._spec import load


def draws(tmp_path, text, encoding="utf-8", **tables):
    (tmp_path / "draws.csv").write_bytes(text.encode(encoding))
    (tmp_path / "spec.toml").write_text('[model]\nname = "sir"\n[samples]\nfile = "draws.csv"\n')
    return {each.name: each.values.tolist() for each in load(tmp_path / "spec.toml", **tables).samples}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("beta;gamma\r\n0,5;0,9\r\n1,25;0,4\r\n;\r\n", "utf-8-sig"),
        ("beta\tgamma\r\n0,5\t0,9\r\n1,250\t0,4\r\n", "utf-16"),
        ('"","beta","gamma"\n"1",0.5,0.9\n"2",1.25,4e-1\n', "utf-8"),
        ('"beta" "gamma"\n"1" 0.5 0.9\n"2" 1.25 0.4\n', "utf-8"),
        (",Unnamed: 0,gamma,beta\n0,7,0.9,0.5\n1,3,0.4,1.25\n", "utf-8"),
        ("Tirages de beta, gamma en décembre\n\n Beta , GAMMA ,\n.5,0.9,\n\n1.25,0.4,", "cp1252"),
        ("```\nbeta,gamma,Remarks\n０．５,0.9,run 2 again\n# a comment\n1.25,0.4\n```\n", "utf-8"),
        ("# beta gamma\n5.0e-01 9.0e-01\n1.25e+00   4.0e-01\n", "utf-8"),
        ('sep=,\rbeta,gamma\r"0,5","0,9"\r"1,25","0,4"\r', "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert draws(tmp_path, text, encoding) == {"beta": [0.5, 1.25], "gamma": [0.9, 0.4]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("beta\n0,5\n−1,25\n", [0.5, -1.25]), ("beta;gamma\n1.250;0,5\n", [1250]), ("beta,gamma\n1.250,1\n", [1.25])],
)
def test_the_whole_file_settles_the_decimal_mark(tmp_path, text, expected):
    assert draws(tmp_path, text)["beta"] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta,gamma\n1,2\n\n,3\n", "row 4, column beta: the cell is empty"),
        ("beta,gamma\n1,2\n3,4\n3\n", "row 4, column gamma: the cell is empty"),
        ("beta,gamma\n1,2\n#DIV/0!,2\n", "row 3, column beta: '#DIV/0!' is not"),
        ('beta,note\n1,"open\n2,b\n', "runs over several rows"),
        ("beta,gamma\nNA,2\n", "row 2, column beta: 'NA' is not a finite number"),
        ("beta,gamma\n0,5,0,9\n", "row 1: this names 2 of 4 columns"),
        ("beta;gamma\n1.250;2\n", "row 2, column beta: '1.250' could be 1.25 or 1250"),
        ("beta;gamma\n0.5;2\n1;0,5\n", "row 3, column gamma: '0,5' has another decimal mark than '0.5' in row 2"),
        (",gamma\n0.5,2\n", "column 1: '0.5' has no header"),
        ("beta,gama\n1,2\n", "column 2: .* Did you mean 'gamma'"),
        ("beta,I\n1,2\n", "called 'initial_I'"),
        ("beta,Beta\n1,2\n", "heads two columns"),
        ("0.5,0.9\n", "no row names a column"),
        ("beta,gamma\n", "no row holds numbers"),
    ],
)
def test_doubtful_files_are_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        draws(tmp_path, text)


def test_a_header_may_be_written_as_words(tmp_path):
    assert draws(tmp_path, "Initial I\n3\n") == {"initial_I": [3]}


def test_letter_case_is_not_guessed_between_two_names(tmp_path):
    with pytest.raises(InputError, match="'BETA' could be beta or Beta"):
        draws(tmp_path, "BETA\n1\n", parameters={"gamma": "Beta"})


def test_a_url_is_refused_without_being_repeated():
    with pytest.raises(InputError, match="URL") as error:
        load(model={"name": "sir"}, samples={"file": "other://user:secret@host/draws.csv"})
    assert "secret" not in str(error.value)
