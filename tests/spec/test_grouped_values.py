"""Values, samples and files for names with indices, and the check on a contact matrix's direction."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep._dynamics.points import PointValues
from sweep._spec import load
from sweep._support.errors import InputError

AGES, SIZES = ["child", "adult", "65+"], np.array([12e6, 41e6, 13e6])
CONTACTS = np.array([[9, 5.125, 0.65], [1.5, 8, 1.3], [0.6, 4.1, 2.5]])
FORCE = "force[a] = q*u[a]*sum(C[a,b]*I[b]/N[b])"
SIR = "dS[a]/dt = -force[a]*S[a]\ndI[a]/dt = force[a]*S[a] - gamma*I[a]"


def ages(force=FORCE, **parameters):
    return {
        "model": {"equations": force.replace("; ", "\n") + "\n" + SIR, "infected": ["I"]},
        "indices": {"a": AGES, "b": "a"},
        "parameters": {"C": CONTACTS, "N": SIZES, "q": 0.03, "u": 1, "gamma": 0.2} | parameters,
        "initial": {"S": "N - I", "I[a]": "1e-5*N[a]"},
        "solver": {"t_end": 100},
    }


def values_of(spec, **swept):
    points = PointValues(spec).at({name: np.array([value]) for name, value in swept.items()}, 1)
    return dict(zip([*spec.model.parameters, *spec.model.states], np.vstack(points)[:, 0], strict=True))


def radius(matrix):
    return abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"u": [1, "1/2", "10*gamma"]}, [1, 0.5, 2]),
        ({"u": {"65+": 3, "child": 1, "adult": 2}}, [1, 2, 3]),
        ({"u": pd.Series([3, 1, 2], ["65+", "child", "adult"])}, [1, 2, 3]),
        ({"u[ adult ]": 5, "u[b]": "N[b]/1e6"}, [12, 5, 13]),
        ({"u[a]": "2*u[a-1]", "u[child]": 1}, [1, 2, 4]),
        ({"u": "sum(C[a,b])"}, CONTACTS.sum(axis=1)),
    ],
)
def test_ways_to_give_a_vector(given, expected):
    spec = load(ages(), parameters=given)
    for each in spec, load(json.loads(json.dumps(spec.data))):
        assert_allclose([values_of(each)[f"u[{age}]"] for age in AGES], expected)


def test_members_are_swept_and_sampled_under_safe_names():
    ranges = {"u[child]": {"low": 1, "high": 2}, "initial_I[65+]": {"low": 1, "high": 2}}
    spec = load(
        ages(),
        parameters={"u": {"start": 1, "stop": 2, "num": 2}, "C[child,65+]": [0, 1]},
        initial={"I[adult]": [1, 2]},
        samples={"method": "random", "num": 3, "ranges": ranges},
    )
    assert spec.swept == load(spec.data).swept == ["u", "C_child_65+", "initial_I_adult", "u_child", "initial_I_65+"]
    found = values_of(spec, **dict(zip(spec.swept, [2, 3, 4, 5, 6], strict=True)))
    names = ["u[adult]", "u[65+]", "C[child,65+]", "I[adult]", "u[child]", "I[65+]", "S[adult]"]
    assert [found[name] for name in names] == [2, 2, 3, 4, 5, 6, 41e6 - 4]
    assert [name for name in spec.model.parameters if name.startswith("C")] == ["C[child,65+]"]


def test_a_sample_file_names_members_either_way(tmp_path):
    (tmp_path / "draws.csv").write_text('u[65+],u_child,"C[adult, child]"\n1,2,3\n4,5,6\n')
    spec = load(ages(), samples={"file": tmp_path / "draws.csv"})
    assert list(spec.data["samples"]["digests"]) == spec.swept == ["u_65+", "u_child", "C_adult_child"]
    assert load(spec.data, samples={draws.name: draws.values for draws in spec.samples}).data == spec.data


def test_a_matrix_that_follows_fixed_values_is_folded_yet_has_their_elasticity():
    tables = ages(**{"C": None, "C[a,b]": "home[a,b] + k*work[a,b]", "home": CONTACTS, "work": CONTACTS, "k": 3})
    assert not any("," in name for name in load(tables).model.parameters)
    assert re.search(r"\n  k +3 +\+0.75 ", sweep.model(tables))


def test_a_matrix_takes_its_indices_from_the_name_that_it_stands_in_for():
    events = {"close": {"at": 5, "set": {"C": "closed"}}}
    spec = load(ages(closed=CONTACTS / 2), events=events, indices={"b": AGES})
    assert [change.value for change in spec.model.events[0].changes.values()] == list((CONTACTS / 2).flat)
    assert spec.model.indices == {"a": tuple(AGES)}


def test_a_list_that_may_be_members_or_an_axis_is_refused():
    share = [0.2, 0.5, 0.3]
    with pytest.raises(InputError, match=r'its key as "share\[a\]".*this key as "u\[a\]"'):
        load(ages(u="2*share", share=share))
    assert load(ages(u="2*share", **{"share[a]": share})).swept == []
    assert load(ages(u=None, share=share, **{"u[a]": "2*share"})).swept == ["share"]


def test_scenarios_change_a_matrix_from_a_file_that_the_spec_then_no_longer_needs(tmp_path):
    closed = CONTACTS * [[0.2, 1, 1], [1, 1, 1], [1, 1, 1]]
    np.savetxt(tmp_path / "closed.csv", closed, delimiter=",")
    np.savetxt(tmp_path / "open.csv", CONTACTS, delimiter=",")
    (tmp_path / "spec.toml").write_text(
        '[parameters]\nC = { file = "open.csv" }\n[scenarios]\nopen = {}\nclosed = { C = { file = "closed.csv" } }\n'
        'both = { "C[a,b]" = "C[a,b] + C[b,a]", "u[65+]" = 2 }'
    )
    tables = ages()
    del tables["parameters"]["C"]
    data = json.dumps(load(tmp_path / "spec.toml", **tables).data)
    for file in tmp_path.iterdir():
        file.unlink()
    ds = sweep.run(json.loads(data), output={"variables": ["R0"]}, quiet=True)
    matrices = [CONTACTS, closed, np.diag([1, 1, 2]) @ (CONTACTS + CONTACTS.T)]
    assert_allclose(ds.R0, [0.15 * radius(matrix) for matrix in matrices], rtol=1e-10)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"parameters": {"N": [1, 2]}}, r"\[parameters\] N: .*2.*3"),
        ({"parameters": {"u": None, "u[65+]": 1}}, r"'u\[child\]' has no value"),
        ({"parameters": {"u[old]": 1}}, "'old' is neither an index nor a member"),
        ({"parameters": {"u": {"child": 1}}}, "no value for 'adult'"),
        ({"parameters": {"gamma[child]": 1}}, "'gamma' has members"),
        ({"parameters": {"gamma": {"file": "g.csv"}}}, "no index to run over"),
        ({"parameters": {"C": {"file": "https://me:secret@example.invalid/c.csv"}}}, "this is a URL. Download"),
        ({"parameters": {"C[child,b]": 0, "C[a,adult]": 1}}, r"Give C\[child,adult\] a line"),
        ({"parameters": {"u[child]": [1, 2], "u_child": 1, "q": "u_child"}}, "'u_child', which is taken"),
        ({"parameters": {"u": {"start": 1, "stop": 2, "num": 2}} | {f"u[{a}]": 1 for a in AGES}}, "sweep nothing"),
        ({"indices": {"b": None}}, "'b' is neither an index .* b = \"a\""),
        ({"output": {"states": ["I[child"]}}, "never closed"),
        ({"parameters": {"w[a]": 1}}, "nothing uses 'w'"),
        ({"initial": {"I[adult]": 5e7}}, r"S\[adult\]: a population cannot be negative"),
        ({"samples": {"u[a]": [1.0]}, "parameters": {"u": {"start": 1, "stop": 2, "num": 2}}}, "'u' is also sampled"),
        ({"samples": {"u[child]": [1.0], "u_child": [1.0]}}, "given twice"),
    ],
)
def test_mistakes_are_explained(tables, message):
    with pytest.raises(InputError, match=message):
        load(ages(), **tables)


@pytest.mark.parametrize(
    ("force", "right"),
    [
        (FORCE, CONTACTS),
        ("force[a] = q*u[a]*sum(C[b,a]*I[b]/N[b])", CONTACTS.T),
        ("force[a] = q*u[a]*sum(C[b,a]*I[b], b)/N[a]", CONTACTS),
        ("force[a] = q*u[a]*met[a]/N[a]; met[b] = sum(C[b,a]*I[a])", CONTACTS.T),
        ("force[a] = q*u[a]*sum(C[a,b]*share[b]); share[a] = I[a]/(S[a] + I[a])", CONTACTS),
        ("force[a] = q*u[a]*sum(B[a,b]*I[b])", CONTACTS),
    ],
)
def test_only_a_transposed_matrix_is_warned_of(force, right):
    derived = {"B[a,b]": "C[a,b]/N[b]"} if "B" in force else {}
    noise = np.random.default_rng(0).uniform(0.9, 1.1, (3, 3))
    assert not load(ages(force, C=right * noise, **derived)).notes
    (note,) = load(ages(force, C=right.T * noise, **derived)).notes
    assert note.startswith("[parameters] C: this matrix may be transposed")


@pytest.mark.parametrize("matrix", [CONTACTS / SIZES, (CONTACTS + CONTACTS.T) / SIZES, CONTACTS.T])
def test_rates_per_pair_of_people_have_no_right_way_round(matrix):
    assert not load(ages("force[a] = q*u[a]*sum(C[a,b]*I[b])", C=matrix)).notes


def test_the_description_goes_by_compartment():
    sizes = np.linspace(1e6, 2e6, 30)
    tables = ages(C=np.outer(np.ones(30), sizes / 1e7).T, N=sizes) | {"indices": {"a": 30, "b": "a"}}
    text = sweep.model(tables, scenarios={"masks": {"q": "q/2"}}, events={"end": {"at": 9, "set": {"u": 0}}})
    assert len(text.splitlines()) < 45
    assert f"= {0.015 / 0.2 * sizes.sum() / 1e7:.10g}\n" in text
    for part in "S[a], I[a] (60 in all)", "first index, a, is the row", "transposed", "masks: q = q/2", "at t = 9":
        assert part in text


def test_the_guide_maps_the_spectral_radius(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "guides" / "age-groups.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    Path("vaccine.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    ds = sweep.run("vaccine.toml", output={"variables": ["R0"]}, quiet=True)
    assert ds.R0.min() < 1 < ds.R0.max()
    left = 1 - 0.9 * np.array([0.25, 0.5, 0.8]) * (1 - 10 / SIZES)
    assert_allclose(ds.R0.sel(coverage_child=0.25, coverage_adult=0.5), 0.2 * radius(left * CONTACTS), rtol=1e-9)
