"""A Python function gives what SciPy gets from it, or is refused with its line."""

import inspect
import random
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import sweep
from readers.programs import styles
from running import run, words
from sweep._spec import load, load_stored
from sweep_kernels.expressions.graph import TIME, const, substitute, symbol

VALUES = {"beta": 0.5, "gamma": 0.15}
START = {"S": 990, "I": 10, "R": 0}
GROUPED = {"S1": 590, "S2": 400, "I1": 10, "I2": 0, "R1": 0, "R2": 0}


def spec(function, initial=START, parameters=VALUES, **tables):
    return load(model={"function": function}, parameters=parameters, initial=initial, solver={"t_end": 60}, **tables)


def called(function, t, y):
    names = list(inspect.signature(function).parameters)
    leading = (y, t) if names[1] == "t" else (t, y)
    held = {"by_key": VALUES, "by_attribute": SimpleNamespace(**VALUES)}.get(getattr(function, "__name__", ""))
    held = held or [*VALUES.values()]
    if function is styles.starred:
        return function(*leading, *held)
    return function(*leading, held) if names[2] in ("p", "theta") else function(*leading, **VALUES)


@pytest.mark.parametrize("style", [*styles.OF_THREE, *styles.IN_GROUPS])
def test_the_equations_have_the_functions_own_values(style):
    function, start = styles.OF_THREE.get(style) or styles.IN_GROUPS[style], GROUPED if "groups" in style else START
    model, rng = load_stored(spec(function, start).data).model, np.random.default_rng(1)
    for t, *y in rng.uniform(0, [60] + [1000] * len(start), (12, 1 + len(start))).tolist():
        values = {symbol(name): const(x) for name, x in (VALUES | dict(zip(start, y, strict=True))).items()}
        ours = [rate.value for rate in substitute(model.rates, values | {TIME: const(t)})]
        assert_allclose(ours, called(getattr(function, "py_func", function), t, np.array(y)), rtol=1e-11)


def test_a_function_is_an_ordinary_model(tmp_path):
    def sir(t, y, beta, gamma=0.2):
        S, I = y
        cases = beta * S * I
        if 10 <= t < 30:
            cases = cases / 2
        prevalence = I / (S + I)  # noqa: F841
        return [0.01 - cases - 0.01 * S, cases - gamma * I]

    model, start = {"function": sir, "infected": ["I"]}, {"S": 0.99, "I": 0.01}
    ds = run(model, {"beta": [0.1, 0.6]}, start, t_end=60, states=["S", "prevalence"], store=tmp_path / "a")
    S, I = solve_ivp(sir, (0, 60), [0.99, 0.01], args=(0.6,), rtol=1e-12, atol=1e-14, max_step=1).y[:, -1]
    assert_allclose(ds.final[1], [S, I / (S + I)], rtol=1e-6)
    assert_allclose(ds.R0, [0.5, 3])
    assert words(ds.outcome) == ["disease_free", "endemic"]
    assert "dI/dt = cases - gamma*I" in sweep.model(
        model=model, parameters={"beta": 1}, initial=start, solver={"t_end": 1}
    )


def test_arguments_may_be_matrices_inputs_and_scenarios():
    def rates(t, y, C, m, k=2):
        return C @ y * m(t - 1) * k

    inputs, scenarios = {"m": {"time": [0, 60], "values": [1, 2]}}, {"usual": {}, "more": {"k": "2*k"}}
    found = spec(rates, {"x": 1, "y": 1}, {"C": np.array([[0, -0.1], [0.1, 0]])}, inputs=inputs, scenarios=scenarios)
    assert found.as_read == ("dx/dt = -0.1*y*m(t - 1)*k", "dy/dt = 0.1*x*m(t - 1)*k")


MEMORY, TABLE = {"on": False}, [1.0] * 61


def noisy(t, y, beta, gamma):
    return styles.plain(t, y, beta * random.random(), gamma)


def drawn(t, y, beta, gamma, rng=np.random.default_rng(0)):  # noqa: B008
    return styles.plain(t, y, beta * rng.normal(), gamma)


def latching(t, y, beta, gamma):
    if y[1] > 1e9:
        MEMORY["on"] = True
    return styles.plain(t, y, beta / 2 if MEMORY["on"] else beta, gamma)


def looked_up(t, y, beta, gamma):
    try:
        return styles.plain(t, y, beta * TABLE[int(t)], gamma)
    except Exception:
        return styles.plain(t, y, beta, gamma)


def in_integers(t, y, beta, gamma):
    dy = np.array([0, 0, 0])
    dy[0] = -beta * gamma * y[0]
    return dy


def endless(t, y, beta, gamma):
    while t > 7:
        t = t - beta
    return styles.plain(t, y, t, gamma)


def other_on_numbers(t, y, beta, gamma):
    return styles.plain(t, y, beta if type(beta).__name__ == "float" else 2 * beta, gamma)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (noisy, r"line \d+, in noisy, `return styles.*random"),
        (drawn, r"in drawn.*\[samples\]"),
        (latching, r"`if y\[1\] > 1e9:`.*remembers"),
        (looked_up, r"TABLE.*\[inputs\]"),
        (in_integers, r"`dy\[0\] = .*plain number"),
        (endless, "`while t > 7:`.*fixed length"),
        (other_on_numbers, r"in plain.*the function gives .* for the rate of S"),
        (lambda t, y, beta, gamma: [beta, gamma], "returns 2 rates. The states are S, I, R"),
        (lambda t, y, beta, gamma: [beta, gamma, y[3]], r"\[model\] states"),
        (lambda t, y, beta, gama, mu: [beta, gama, mu], "'gama', 'mu' have no value.*Did you mean 'gamma'"),
        (lambda t, y, beta, gamma: None, "returns nothing"),
        ("def f(t, y): return y", "belongs under 'equations'"),
    ],
)
def test_what_cannot_be_translated_is_refused(function, message):
    with pytest.raises(sweep.InputError, match=rf"\[model\] function: .*{message}"):
        spec(function)
    assert MEMORY == {"on": False}
