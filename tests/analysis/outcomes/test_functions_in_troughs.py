"""Functions that are linear near zero must stay so where the infected are too few for a float."""

import pytest

import sweep


@pytest.mark.parametrize("incidence", ["atan(I)", "(sinh(I) + log2(1 + I)*log(2) + mod(I, 1000))/3"])
def test_a_long_off_season(incidence):
    """The mean growth rate at I = 0 is b - 1."""
    ds = sweep.run(
        model={
            "equations": f"S' = 1 - S\nI' = b*(1 + cos(2*pi*t/2000))*S*{incidence}/(1 + I) - I",
            "infected": ["I"],
            "forcing_period": 2000,
        },
        parameters={"b": [0.9, 1.1]},
        initial={"S": 1, "I": 0.01},
        solver={"t_end": 10},
        output={"variables": ["outcome"]},
        quiet=True,
    )
    words = ds.outcome.attrs["flag_meanings"].split()
    assert [words[code] for code in ds.outcome.values] == ["disease_free", "periodic"]
