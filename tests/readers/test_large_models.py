"""Large and awkward models finish, with the right numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import sweep
from sweep._model import checks
from sweep._present.description import describe
from sweep._readers.equations.reader import parse_model
from sweep._spec import load
from sweep._support.errors import InputError


def test_a_hundred_states_with_dense_contacts_match_scipy():
    n = 50
    contacts = np.random.default_rng(1).uniform(0, 2 / n, (n, n))
    lines = [
        f"force{i} = beta*({' + '.join(f'{c}*I{j}' for j, c in enumerate(row))})" for i, row in enumerate(contacts)
    ]
    lines += [f"S{i}' = -force{i}*S{i}" for i in range(n)] + [f"I{i}' = force{i}*S{i} - 0.2*I{i}" for i in range(n)]
    ds = sweep.run(
        model={"equations": "\n".join(lines), "infected": [f"I{i}" for i in range(n)]},
        parameters={"beta": [0.1, 0.5]},
        initial={f"S{i}": 1 for i in range(1, n)} | {"S0": 0.9, "I0": 0.1},
        solver={"t_end": 40, "rtol": 1e-9},
        output={"variables": ["final", "R0"]},
    )

    def rates(t, y, beta):
        cases = beta * (contacts @ y[n:]) * y[:n]
        return np.r_[-cases, cases - 0.2 * y[n:]]

    start = np.r_[0.9, np.ones(n - 1), 0.1, np.zeros(n - 1)]
    for beta in ds.beta.values:
        expected = solve_ivp(rates, (0, 40), start, "DOP853", args=(beta,), rtol=1e-12, atol=1e-15).y[:, -1]
        assert_allclose(ds.final.sel(beta=beta), expected, rtol=1e-6)
    assert_allclose(ds.R0, ds.beta / 0.2 * np.abs(np.linalg.eigvals(contacts)).max(), rtol=1e-8)


@pytest.mark.parametrize(
    "lines",
    [
        ["a0 = S", *(f"a{i + 1} = a{i}*a{i}" for i in range(60)), "pool = a60"],
        ["pool = S*(1 + (((mu + S/2)^19 + mu)^19 + mu)^19)"],
        ["pool = S*(1 + exp(-1e9*mu)*exp(mu))"],
        ["pool = S*(1 + 1/exp(exp(exp(exp(exp(500*mu))))))"],
        ["pool = S*(1 + I^1000)"],
    ],
    ids=["squares", "powers", "steep", "tower", "exponent"],
)
def test_runaway_algebra_leaves_the_value_of_r0(lines):
    equations = "\n".join([*lines, "S' = mu - mu*S - beta*pool*I", "I' = beta*pool*I - I/4"])
    model = {"equations": equations, "infected": ["I"], "new_infections": {"I": "beta*pool*I"}}
    spec = load(model=model, parameters={"beta": 0.75, "mu": 0.01}, initial={"S": 1}, solver={"t_end": 1})
    assert "   = 3" in describe(spec).splitlines()


def test_the_size_of_the_equations_has_limits(monkeypatch):
    monkeypatch.setattr(checks, "MAX_OPERATIONS", 3000)
    monkeypatch.setattr(checks, "MAX_CALLS", 300)
    for part, most in (" + y", checks.MAX_OPERATIONS), (" + exp(y + {})", checks.MAX_CALLS):
        parts = [part.format(i) for i in range(most + 1)]
        assert parse_model("y' = y" + "".join(parts[:-1])).states == ("y",)
        with pytest.raises(InputError, match=f"there are {most + 1:,} .*, and the limit is {most:,}"):
            parse_model("y' = y" + "".join(parts))
