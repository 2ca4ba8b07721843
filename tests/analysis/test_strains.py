"""Each strain's R0, invasion number and persistence, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from running import run, words

# Superinfection, after Nowak and May (1994): the second strain takes over hosts of the first.
SUPER = "S' = g*(A + B) - (a*A + b*B)*S; A' = a*A*S - g*A - s*b*A*B; B' = b*B*S - g*B + s*b*A*B"
STRAINS, START = {"first": ["A"], "second": ["B"]}, {"S": 0.9, "A": 0.05, "B": 0.05}


def test_superinfection_in_a_closed_population():
    a, b = np.meshgrid(np.linspace(0.25, 5.75, 12), np.linspace(0.33, 2.93, 14), indexing="ij")
    ds = run(SUPER, {"a": a[:, 0], "b": b[0], "g": 1, "s": 0.5}, START, strains=STRAINS)
    assert_allclose(ds.strain_R0, np.stack([a, b], 2), rtol=1e-12)
    S_a, S_b = np.minimum(1, 1 / a), np.minimum(1, 1 / b)
    invasion = np.stack([a * S_b / (1 + 0.5 * b * (1 - S_b)), b * (S_a + 0.5 * (1 - S_a))], 2)
    assert_allclose(ds.invasion, invasion, rtol=1e-9)
    assert words(ds.persistence) == np.where(invasion > 1, "persists", "dies_out").tolist()
    assert "persistence of second" in sweep.info(ds)


def test_strains_in_groups_with_a_seed_that_comes_later():
    equations = "S' = 0.1 - sum(b[v]*I[v])*S - 0.1*S; I[v]' = b[v]*I[v]*S - I[v]"
    keys = {"indices": {"v": ["old", "new"]}, "events": {"arrival": {"at": 5, "set": {"I[new]": 1e-3}}}}
    strains = {"old": ["I[old]"], "new": ["I[new]"]}
    ds = run(equations, {"b[old]": 2, "b[new]": [1.5, 3]}, {"S": 1, "I[old]": 0.01}, strains=strains, **keys)
    assert_allclose(ds.invasion, [[2 / 1.5, 1.5 / 2], [2 / 3, 3 / 2]], rtol=1e-9)
    assert words(ds.persistence) == [["persists", "dies_out"], ["dies_out", "persists"]]


def test_a_forced_model_has_no_invasion_number_but_has_the_rest():
    equations = "c = 1 + 0.3*cos(2*pi*t); S' = A + B - c*(a*A + b*B)*S; A' = c*a*A*S - A; B' = c*b*B*S - B"
    with pytest.warns(UserWarning, match="invasion is left out"):
        ds = run(equations, {"a": 2, "b": [1.5, 3]}, START, strains=STRAINS, forcing_period=1)
    assert_allclose(ds.strain_R0, [[2, 1.5], [2, 3]], rtol=1e-6)
    assert words(ds.persistence) == [["persists", "dies_out"], ["dies_out", "persists"]]


def test_no_invasion_number_where_the_resident_is_bistable():
    equations = "S' = A + B - (a*A*(1 + 9*A) + b*B)*S; A' = a*A*(1 + 9*A)*S - A; B' = b*B*S - B"
    ds = run(equations, {"a": [0.1, 0.8], "b": 2}, START, strains=STRAINS, variables=["invasion"])
    assert_allclose(ds.invasion.sel(strain="second"), [2, np.nan])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"strains": {"first": ["X"]}}, "strains.first: 'X' is not a state"),
        ({"strains": {"first": ["A"]}, "infected": "A B"}, "'B' is infected, and belongs to no strain"),
        ({"strains": STRAINS, "infected": "A"}, "'B' is not among infected"),
        ({"infected": "A B", "variables": ["invasion"]}, "names none"),
    ],
)
def test_strains_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(sweep.InputError, match=message):
        run(SUPER, dict.fromkeys("abgs", 2), START, **keys)
