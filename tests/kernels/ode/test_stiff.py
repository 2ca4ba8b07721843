"""The Rosenbrock method, and the hand-over to it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import running
import sweep

ROBERTSON = "x' = -0.04*x + 1e4*y*z\ny' = 0.04*x - 1e4*y*z - 3e7*y^2\nz' = 3e7*y^2"
# Prothero and Robinson's problem, made nonlinear. Its solution is 2 + sin(t) for every k.
TRACKING = "y' = -k*(y^2 - (2 + sin(t))^2) + cos(t)"


def tracking(k, times, **solver):
    return running.run(
        TRACKING, {"k": k}, {"y": 2}, times=times, variables=["trajectory", "peak", "peak_time"], **solver
    )


@pytest.mark.parametrize("method", ["rosenbrock", "auto"])
def test_robertson_gives_the_values_of_the_ivp_test_set(method):
    solver = {"t_end": 1e11, "method": method, "atol": 1e-18, "max_steps": 5000}
    ds = sweep.run(model={"equations": ROBERTSON}, initial={"x": 1}, solver=solver, output={"variables": ["final"]})
    assert_allclose(ds.final, [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050], rtol=1e-6)


def test_rosenbrock_has_order_four_at_and_between_steps():
    times = np.linspace(0, 2, 201)
    errors = [
        np.abs(tracking(0.3, times, method="rosenbrock", dt=dt).trajectory[:, 0] - 2 - np.sin(times)).max()
        for dt in (0.05, 0.025)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_a_stiff_corner_is_solved_and_changes_no_other_point():
    times, k = np.linspace(0, 6, 61), [0.3, 3, 1e5, 1e9]
    auto, explicit = (tracking(k, times, method=method, max_steps=20_000) for method in ("auto", "dop853"))
    assert_array_equal(explicit.status, [1, 1, 2, 2])
    assert_array_equal(auto.trajectory[:2], tracking(k[:2], times).trajectory)
    assert_allclose(auto.trajectory[..., 0], np.tile(2 + np.sin(times), (4, 1)), rtol=1e-6)
    assert_allclose(auto.peak, 3, rtol=1e-6)
    assert_allclose(auto.peak_time, np.pi / 2, rtol=1e-3)


def test_a_large_stiff_system_matches_its_matrix_exponential():
    from scipy.linalg import expm

    rates = np.geomspace(1, 1e7, 12)
    equations = [f"x{i}' = {rates[i - 1]}*x{(i - 1) % 12} - {rates[i]}*x{i}" for i in range(12)]
    ds = sweep.run(
        model={"equations": "\n".join(equations)},
        initial={"x0": 1},
        solver={"t_end": 3, "max_steps": 20_000},
        output={"variables": ["final"]},
    )
    assert_allclose(ds.final, expm(3 * (np.roll(np.diag(rates), 1, axis=0) - np.diag(rates)))[:, 0], rtol=1e-6)
