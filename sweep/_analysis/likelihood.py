"""The logarithm of the probability, or of the density, of a series of observations. Constants are included."""

import math

import numpy as np

from sweep._spec import Observation

_log_gamma = np.vectorize(math.lgamma, [float])


def log_likelihood(observation: Observation, mean: np.ndarray, spread: np.ndarray | None) -> np.ndarray:
    """`mean` is (point, row with a value), and `spread` (point,) is the size or the sd. The result is (point,).

    A mean below 0 counts as 0, where a count above 0 is impossible.
    """
    values = observation.values[~np.isnan(observation.values)]
    if observation.distribution != "normal" and not mean.min(initial=0) >= 0:
        mean = np.maximum(mean, 0)
    if observation.distribution == "poisson":
        return _weighted_logs(values, mean) - _total(mean) - _log_gamma(values + 1).sum()
    assert spread is not None
    if observation.distribution == "negative_binomial":
        return _negative_binomial(values, mean, np.where(spread > 0, spread, np.nan))
    constant = -0.5 * math.log(2 * math.pi) * len(values)
    if observation.distribution == "lognormal":
        values, mean = np.log(values), np.log(mean)
        constant -= values.sum()
    return constant - len(values) * np.log(spread) - _total((mean - values) ** 2) / (2 * spread**2)


def _total(terms: np.ndarray) -> np.ndarray:
    """Each point's own sum, in an order that does not depend on the other points, as BLAS's would."""
    return np.ascontiguousarray(terms).sum(axis=1)


def _weighted_logs(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    logs = np.log(means if counts.all() else means[:, counts > 0])
    logs *= counts[counts > 0]
    return _total(logs)


def _negative_binomial(counts: np.ndarray, mean: np.ndarray, size: np.ndarray) -> np.ndarray:
    """With the variance mean + mean^2/size. It is written so that a large size tends to the Poisson's."""
    from scipy.special import betaln  # Slow to import.

    sizes, which = np.unique(size, return_inverse=True)
    some = counts[counts > 0]
    constants = -_total(betaln(some, sizes[:, None]) + np.log(some) + some * np.log(sizes[:, None]))
    return (
        constants[which]
        + _weighted_logs(counts, mean)
        - _total((counts + size[:, None]) * np.log1p(mean / size[:, None]))
    )
