"""Rate functions in the ways that tutorials and papers write them. Each has the states S, I and R, or two groups."""

import dataclasses
import functools
import math
from math import cos, exp
from types import SimpleNamespace

import numba
import numpy as np
from numpy import array, zeros
from scipy.interpolate import interp1d
from scipy.special import expit

N, CONTACTS, SIZES = 1000, np.array([[4.0, 1.0], [2.0, 3.0]]), [600, 400]
DAYS, MOBILITY = [0, 10, 25, 60], np.array([1, 0.4, 0.7, 0.9])
BUFFER, SETTINGS = np.zeros(3), {"gamma": 0.2, "weights": (1, 0.5)}
OF_TIME = interp1d(DAYS, MOBILITY)


def plain(t, y, beta, gamma):
    S, I, _ = y
    return [-beta * S * I / N, beta * S * I / N - gamma * I, gamma * I]


def for_odeint(y, t, beta, gamma):
    S, I, R = y
    total = float(S + I + R)
    dSdt = -beta * S * I / total
    dRdt = gamma * I
    return dSdt, -dSdt - dRdt, dRdt


def filled(t, y, beta, gamma=0.2, stages=1, verbose=False):
    dy = np.zeros(len(y), dtype=float)
    dy[0] = -beta * y[0] * y[1] / np.sum(y)
    dy[2] = stages * gamma * y[1]
    dy[1] -= dy[0] + dy[2]
    if verbose:
        print(f"{t:.2f}")
    return dy


def like(t, y, beta, gamma):
    dy = np.zeros_like(y)
    dy[:2] = np.array([-1, 1]) * beta * y[0] * y[1] / y.sum()
    dy[1:] += gamma * y[1] * np.array([-1.0, 1.0])
    return dy


def imported_by_name(t, y, beta, gamma):
    dy = zeros((3,))
    dy[:] = array(plain(t, y, beta * (1 + 0.2 * cos(2 * math.pi * t / 365)) * exp(-y[1] / N), gamma))
    return dy


def imported_inside(t, y, beta, gamma):
    import math as m

    import numpy

    return numpy.asarray(plain(t, y, beta * m.sqrt(1 + m.log(1 + t, 10)), gamma), dtype=numpy.float64)


def by_key(t, y, p):
    return plain(t, y, p["beta"], p.get("gamma") + p.get("mu", 0.01))


def by_attribute(t, y, p):
    return plain(t, y, p.beta, p.gamma)


def unpacked(t, y, p):
    beta, gamma = p
    beta *= 0.9
    return plain(t, y, beta, gamma)


def by_position(t, y, theta):
    beta = theta[0]
    gamma = theta[1]
    return plain(t, y, beta, gamma)


def starred(t, y, *values):
    beta, gamma = values
    return plain(t, y, beta, gamma)


def keywords(t, y, **values):
    return plain(t, y, values["beta"], values["gamma"])


def ladder(t, y, beta, gamma):
    for day in range(2, 58, 2):
        if t >= day:
            beta = beta * 0.97
    return plain(t, y, beta, gamma)


def window(t, y, beta, gamma):
    if 10 <= t < 30 and not y[2] > 900:
        beta = beta / 2
    elif t > 50 or t < 1:
        gamma = 2 * gamma
    return plain(t, y, beta, gamma)


def on_a_state(t, y, beta, gamma):
    return plain(t, y, beta * 0.8 if y[2] > 100 else beta, gamma)


def early_return(t, y, beta, gamma):
    total = sum(y)
    if total == 0:
        return [0, 0, 0]
    assert total > 0
    if beta < 0:
        raise ValueError("beta must not be negative")
    return plain(t, y, beta * N / total, gamma)


def bounded(t, y, beta, gamma):
    S, I, R = (max(x, 0) for x in y)
    treated = min(0.1 * I, 5)
    return np.add(plain(t, (S, I, R), beta, gamma), [0, -treated, treated])


def masked(t, y, beta, gamma):
    y = np.array(y)
    y[y < 0] = 0
    return plain(t, np.clip(np.maximum(y, 0.0), 0, None), beta, gamma)


def chosen(t, y, beta, gamma):
    return plain(t, y, np.where((t > 5) & (t < 20), 0.5, 1) * beta * (1 - 0.3 * (t > 40)), gamma)


def weekly(t, y, beta, gamma):
    return plain(t, y, beta * (1 if t % 7 < 5 else 0.5) * (1 + 0.01 * (t // 7) + 0.01 * int(t / 10)), gamma)


def interpolated(t, y, beta, gamma):
    return plain(t, y, beta * np.interp(t, DAYS, MOBILITY) * float(OF_TIME(t)), gamma)


def logistic(t, y, beta, gamma):
    return plain(t, y, beta * (0.4 + 0.6 * expit(20 - t)) * np.power(1 + y[1], -0.01) * abs(np.tanh(t + 1)), gamma)


def into_a_global(t, y, beta, gamma):
    BUFFER[:] = plain(t, y, beta * SETTINGS["weights"][1], gamma + SETTINGS["gamma"])
    return BUFFER.copy()


def closure(scale):
    def contact(t):
        return scale * math.exp(-0.01 * t)

    return lambda t, y, beta, gamma: plain(t, y, beta * contact(t), gamma)


@dataclasses.dataclass
class Epidemic:
    waning: float = 0.01
    other = SimpleNamespace(scale=0.9)

    @property
    def scale(self):
        return self.other.scale

    def seasons(self, t):
        return self.scale + 0.1 * math.sin(t)

    def rates(self, t, y, beta, gamma):
        return np.array(plain(t, y, beta * self.seasons(t), gamma)) + self.waning * y[2] * np.array([1, 0, -1])

    def __call__(self, t, y, beta, gamma):
        return self.rates(t, y, beta, gamma)


@numba.njit
def force(beta, infected):
    return beta * infected / N


@numba.njit
def compiled(t, y, beta, gamma):
    dy = np.empty(3)
    dy[0], dy[2] = -force(beta, y[1]) * y[0], gamma * y[1]
    dy[1] = -dy[0] - dy[2]
    return dy


def stoichiometry(t, y, beta, gamma):
    return np.array([[-1, 0], [1, -1], [0, 1]]).dot([beta * y[0] * y[1] / N, gamma * y[1]])


def matrix_of_rates(t, y, beta, gamma):
    rate = beta * y[1] / N
    return np.array([[-rate, 0, 0], [rate, -gamma, 0], [0, gamma, 0]]) @ y


def groups_by_slices(t, y, beta, gamma):
    S, I = y[:2], y[2:4]
    cases = 0.2 * beta * S * (CONTACTS @ (I / SIZES))
    return np.concatenate([-cases, cases - gamma * I, gamma * I])


def groups_reshaped(t, y, beta, gamma, contacts=CONTACTS):
    S, I, R = y.reshape(3, -1)
    cases = beta * S * np.dot(contacts / np.abs(np.linalg.eigvals(contacts)).max(), I / (S + I + R))
    return np.vstack((-cases, cases - gamma * I, gamma * I)).flatten()


def groups_split(t, y, beta, gamma):
    S, I, _ = np.split(y, 3)
    cases = 0.2 * beta * S * (CONTACTS * I[None, :] / N).sum(axis=1)
    return np.hstack([-cases, cases - gamma * I, gamma * I])


def groups_in_loops(t, y, beta, gamma):
    rates = [0.0] * 6
    for i in range(2):
        cases = 0.2 * beta * y[i] * sum(CONTACTS[i][j] * y[2 + j] / SIZES[j] for j in range(2))
        if y[i] < 0:
            cases = 0
        rates[i], rates[2 + i], rates[4 + i] = -cases, cases - gamma * y[2 + i], gamma * y[2 + i]
    return rates


OF_THREE = {
    **{name: each for name, each in list(globals().items()) if getattr(each, "__module__", "") == __name__},
    "closure": closure(0.9),
    "method": Epidemic().rates,
    "object": Epidemic(),
    "partial": functools.partial(filled, stages=2),
}
IN_GROUPS = {name: OF_THREE.pop(name) for name in list(OF_THREE) if name.startswith("groups_")}
del OF_THREE["Epidemic"], OF_THREE["force"]
