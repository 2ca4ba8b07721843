"""Models with hundreds of states, against SciPy on their matrix form."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import running

AGES = 24
RANDOM = np.random.default_rng(1)
HOME, WORK = RANDOM.random((2, AGES, AGES)) / AGES
SIZES = RANDOM.uniform(1e3, 1e4, AGES)
EQUATIONS = """
size[a] = S[a] + E[a] + I[a] + R[a]
force[a] = (1 + 0.3*sin(t/9))*sum((home[a,b] + w*work[a,b])*I[b]/size[b])
dS[a]/dt = 0.01*R[a] - force[a]*S[a]
dE[a]/dt = force[a]*S[a] - sigma*E[a]
dI[a]/dt = sigma*E[a] - 0.21*I[a]
dR[a]/dt = 0.2*I[a] - 0.01*R[a]
"""


def seir(w, sigma=0.3, variables=("final",), **solver):
    parameters = {"w": w, "sigma": sigma, "home": HOME, "work": WORK, "N": SIZES}
    keys = {"infected": "E I", "indices": {"a": AGES, "b": "a"}, "t_end": 100, "variables": variables}
    return running.run(EQUATIONS, parameters, {"S[a]": "N[a]", "I[a]": 1}, solver=solver, **keys)


def reference(w, sigma=0.3):
    def slope(t, y):
        S, E, I, R = y.reshape(4, AGES)
        new = (1 + 0.3 * np.sin(t / 9)) * S * ((HOME + w * WORK) @ (I / (S + E + I + R)))
        return np.concatenate([0.01 * R - new, new - sigma * E, sigma * E - 0.21 * I, 0.2 * I - 0.01 * R])

    start = np.concatenate([SIZES, np.repeat([0, 1, 0], AGES)])
    return solve_ivp(slope, (0, 100), start, "LSODA", rtol=1e-12, atol=1e-12, dense_output=True).sol


@pytest.mark.parametrize("method", ["auto", "dop853", "rosenbrock"])
def test_final_states_and_peaks(method):
    ds, exact = seir([0.2, 1], variables=["final", "peak"], method=method).sel(w=1), reference(1)
    assert_allclose(ds.final, exact(100), rtol=1e-6)
    assert_allclose(ds.peak, exact(np.linspace(0, 100, 50_001)).max(axis=1), rtol=1e-6)


def test_no_bit_depends_on_the_neighbours_or_on_what_else_is_stored():
    w = np.linspace(0, 1, 21)
    assert_array_equal(seir(w, variables=["final", "peak"]).final[[3, 20]], seir(w[[3, 20]]).final)


def test_a_stiff_point_goes_over_to_the_sparse_jacobian():
    ds = seir(1, [0.3, 1e6], ["final", "peak"], max_steps=5000)
    assert_allclose(ds.final, [reference(1, sigma)(100) for sigma in (0.3, 1e6)], rtol=1e-6)


def test_rosenbrock_keeps_its_order_which_needs_the_exact_jacobian():
    exact = reference(1)(100)
    errors = [np.abs(seir(1, method="rosenbrock", dt=dt).final - exact).max() for dt in (0.5, 0.25)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


SMALL_STACK = """
import threading
import numpy as np
from scipy.stats import poisson
from sweep_kernels.expressions.graph import symbol
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.symbolic.system import System

x, k = [symbol(f"x{i}") for i in range(2000)], symbol("k")
system = System(x, [k], [-k * x[0], *(k * (a - b) for a, b in zip(x, x[1:]))])
settings, start = Settings("dop853", 1e-9, 0, 50, series="taylor13"), np.eye(2000, 1)
run = Ensemble(system, settings, 0.0, start, np.ones((1, 1)), np.full((2000, 1), 1e-14))
run.track_extremes(1)
threading.stack_size(2**19)
thread = threading.Thread(target=run.advance, args=(50.0, 1000))
thread.start()
thread.join()
np.testing.assert_allclose(run.y[:, 0], poisson.pmf(range(2000), 50), atol=1e-8)
"""


def test_two_thousand_states_fit_a_small_stack():
    subprocess.run([sys.executable, "-c", SMALL_STACK], check=True, timeout=120)  # An overflow kills the process.
