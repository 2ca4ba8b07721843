"""Specs with many events or many states, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from running import run, words


@pytest.mark.parametrize("trigger", [lambda t: {"at": t}, lambda t: {"when": f"clock > {t}"}], ids=["at", "when"])
def test_each_of_many_events_makes_its_own_change(trigger):
    times, gains = np.random.default_rng(0).uniform(0.1, 12, (2, 60)).round(3)
    changes = [{"x": f"x + {gain}"} if k % 3 else {"y": f"y + {gain}*r", "x": "x"} for k, gain in enumerate(gains)]
    events = {f"e{k}": {**trigger(t), "set": change} for k, (t, change) in enumerate(zip(times, changes, strict=True))}
    ds = run("x' = -r*x; y' = 0*x; clock' = 1", {"r": [0.1, 0.7]}, {"x": 1}, events=events, variables=["final"])
    to_x, to_y = (gains * (times < 10) * ((np.arange(60) % 3 > 0) == side) for side in (True, False))
    r = ds.r.values
    assert_allclose(ds.final.sel(state="x"), np.exp(-10 * r) + np.exp(np.outer(r, times - 10)) @ to_x, rtol=1e-7)
    assert_allclose(ds.final.sel(state="y"), r * to_y.sum(), rtol=1e-12)


@pytest.mark.parametrize(("count", "times", "cause"), [(2001, 1, "2,001 events"), (11, 1000, "11,000 times in all")])
def test_too_many_events_are_refused(count, times, cause):
    events = {f"e{k}": {"at": list(range(1, times + 1)), "set": {"x": "2*x"}} for k in range(count)}
    with pytest.raises(sweep.InputError, match=cause):
        run("x' = -x", {}, {"x": 1}, events=events)


def test_labels_of_over_two_hundred_states_are_given_by_name():
    stages, rate, mu = 204, 20.0, 0.02
    infected = [f"I{k}" for k in range(stages)]
    lines = [f"f = beta*S*({' + '.join(infected)})", f"S' = {mu} - f - {mu}*S", f"I0' = f - {rate + mu}*I0"]
    lines += [f"I{k}' = {rate}*I{k - 1} - {rate + mu}*I{k}" for k in range(1, stages)]
    variables = ["regime", "equilibrium"]
    ds = run("; ".join(lines), {"beta": [0.05, 0.3]}, {"S": 1, "I0": 1e-3}, infected=infected, variables=variables)
    duration = (1 - (rate / (rate + mu)) ** stages) / mu
    assert words(ds.regime) == ["disease_free", "endemic"]
    assert_allclose(ds.equilibrium.sel(state="S")[1, 1], 1 / (0.3 * duration), rtol=1e-9)
