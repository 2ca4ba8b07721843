"""R0 of populations that grow or shrink without limit, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sweep

NOTE = "R0 is taken there at the initial state"
HOSTS = "N = S + I + R; S' = b*N - d*S - f; I' = f - (d + 0.5)*I; R' = 0.4*I - d*R"
START = {"S": 890, "I": 10, "R": 100}


def spec(equations, parameters, initial=START, infected="I", **model):
    model |= {"equations": equations.replace("; ", "\n"), "infected": infected.split()}
    return {"model": model, "parameters": parameters, "initial": initial, "solver": {"t_end": 1}}


def r0(tables, **options):
    return sweep.run(tables, output={"variables": ["R0"]}, quiet=True, **options).R0.values


def noted_r0(tables, **options):
    with pytest.warns(UserWarning, match=NOTE):
        return r0(tables, **options)


@pytest.mark.parametrize(("incidence", "contacts"), [("S*I/N", [0.9, 1, 0.9]), ("S*I", [900, 1000, 900])])
def test_decline_and_growth_use_the_start_and_a_steady_population_settles(incidence, contacts):
    values = noted_r0(spec(f"{HOSTS}; f = 2*{incidence}", {"b": [0.01, 0.02, 0.04], "d": 0.02}))
    assert_allclose(values, 2 * np.array(contacts) / 0.52, rtol=1e-9)


def test_crowding_swept_through_zero():
    crowded = spec("S' = S*(r - c*S) - S*I; I' = S*I - 2*I", {"r": [-1, 1], "c": [0, 0.1]}, {"S": 5, "I": 1})
    assert_allclose(noted_r0(crowded), [[3, 0], [3, 5]], rtol=1e-9)


def test_an_empty_start_has_no_r0():
    growing = spec("S' = S - S*I; I' = S*I - 2*I", {}, {"S": [0, 1]})
    assert_allclose(noted_r0(growing), [np.nan, 0.5], rtol=1e-12)


def test_immigration_limits_a_decline_but_not_a_growth():
    open_hosts = spec("S' = 3 + r*S - S*I; I' = S*I - 2*I", {"r": [-0.1, 0, 0.1]}, {"S": 5, "I": 1})
    assert_allclose(noted_r0(open_hosts), [15, np.nan, 3], rtol=1e-9)


def test_a_cohort_that_dies_out_beside_births_is_no_decline():
    equations = "U' = -U*I - U; S' = 4 - S*I - S; I' = (S + U)*I - 2*I"
    assert_allclose(r0(spec(equations, {}, {"U": 50, "S": 1, "I": 1})), 2, rtol=1e-9)


def test_imported_infection_still_has_no_r0():
    imported = spec("S' = S - S*I; I' = S*I - 2*I + e", {"e": [0, 1e-6]}, {"S": 5, "I": 1})
    assert_allclose(noted_r0(imported), [3, np.nan], rtol=1e-12)


def test_seasonal_transmission_among_growing_hosts():
    seasonal = spec(f"{HOSTS}; f = 2*(1 + cos(2*pi*t)/2)*S*I/N", {"b": 0.04, "d": 0.02}, forcing_period=1)
    assert_allclose(noted_r0(seasonal), 1.8 / 0.52, rtol=1e-7)


def test_the_description_names_the_state_for_what_it_is():
    growing, mixed = (sweep.model(spec(f"{HOSTS}; f = 2*S*I", {"b": b, "d": 0.02})) for b in (0.04, [0.02, 0.04]))
    assert "Disease-free state: none. In its place, the initial state" in growing
    assert "S = 900\n  R = 100\n" in growing
    assert "Disease-free state:\n" in mixed
    assert NOTE in mixed


def test_points_that_share_their_hosts_do_not_depend_on_the_tiles():
    K, b = np.array([3, 1, 7, 2.0]), np.linspace(1, 2, 5)
    logistic = spec("S' = S*(1 - S/K) - b*S*I; I' = b*S*I - 2*I", {"K": K, "b": b}, {"S": 5, "I": 1})
    assert_allclose(r0(logistic), np.outer(K, b) / 2, rtol=1e-12)
    assert_array_equal(r0(logistic, tile=3), r0(logistic))
