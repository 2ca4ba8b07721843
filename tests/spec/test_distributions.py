"""Samples from the distributions of scipy.stats."""

import json
import math

import numpy as np
import pytest

from sweep import InputError
from sweep._spec import load
from sweep._spec.sections.distributions import quantiles


def sampled(method="lhs", **beta):
    samples = {"method": method, "num": 512, "seed": 3, "ranges": {"beta": beta}}
    return load(model={"name": "sir"}, samples=samples)


@pytest.mark.parametrize("method", ["lhs", "sobol", "random"])
def test_draws_are_the_quantiles_of_the_design(method):
    shares = sampled(method, low=0, high=1).samples[0].values
    draws = sampled(method, distribution="weibull_min", c=2, loc=0.1, scale="1/4").samples[0].values
    np.testing.assert_allclose(draws, 0.1 + np.sqrt(-np.log1p(-shares)) / 4, rtol=1e-13)


def test_a_normal_cut_on_one_side_is_stored_and_read_again():
    spec = sampled(distribution="truncnorm", a=0, b=math.inf, scale=2)
    draws = spec.samples[0].values
    assert draws.min() > 0
    assert draws.mean() == pytest.approx(2 * math.sqrt(2 / math.pi), rel=2e-3)
    assert (load(json.loads(json.dumps(spec.data, allow_nan=False))).samples[0].values == draws).all()


def test_the_ends_of_a_design_give_finite_draws():
    assert np.abs(quantiles({"distribution": "norm"}, np.array([0, 1 - 2.0**-53]), "")).max() < 9


@pytest.mark.parametrize(
    ("beta", "message"),
    [
        ({"distribution": "normal"}, "Did you mean 'norm'"),
        ({"distribution": "gama", "a": 1}, "Did you mean 'gamma'"),
        ({"distribution": "ttest_ind"}, "not a continuous distribution"),
        ({"distribution": "rv_continuous"}, "not a continuous distribution"),
        ({"distribution": "poisson", "mu": 3}, "discrete"),
        ({"distribution": 3}, "text in quotes"),
        ({"distribution": "gamma", "shape": 4}, "'shape' is not a keyword.* are a, loc, scale"),
        ({"distribution": "gamma"}, "'a' is missing"),
        ({"distribution": "gamma", "a": -1}, "no gamma distribution with a = -1"),
        ({"distribution": "gamma", "a": [1, 2]}, "a number"),
        ({"distribution": "gamma", "a": 1, "scale": 0}, "above 0"),
        ({"distribution": "gamma", "a": 1, "scale": "log"}, "SciPy's scale"),
        ({"distribution": "uniform", "low": 0, "high": 1}, "remove distribution"),
        ({"distribution": "lognorm", "s": 1000}, "not finite"),
        ({"distributon": "norm"}, "Did you mean 'distribution'"),
    ],
)
def test_refusals(beta, message):
    with pytest.raises(InputError, match=rf"\[samples.ranges\] beta.*{message}"):
        sampled(**beta)
