"""Return maps, their derivatives and shooting, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep._dynamics.flow import Equations, Flow
from sweep._dynamics.integration import Integrator
from sweep._dynamics.return_maps import Maxima, Strobe
from sweep._dynamics.shooting import shoot
from sweep._spec import load
from sweep_kernels.expressions.graph import symbol

MU = np.array([0.02, 0.1, 0.3])
EVERY = np.arange(len(MU))
# Variational equations give the derivative where they hold, and differences elsewhere.
both_ways = pytest.mark.parametrize("differentiable", [True, False])


def flow_of(equations, differentiable):
    spec = load(None, model={"equations": equations}, parameters={"mu": 1}, solver={"t_end": 10})
    states = [symbol(name) for name in spec.model.states]
    own = Equations(Integrator(spec), states, [symbol("mu")], spec.model.rates, [], differentiable)
    return Flow(own, MU[None], np.ones((len(states), len(MU))))


def whole_steps(step, radius):
    return np.ones(len(radius))


@both_ways
def test_the_cycle_of_the_hopf_normal_form_and_its_multiplier(differentiable):
    flow = flow_of("x' = x*(mu - x^2 - y^2) - y\ny' = y*(mu - x^2 - y^2) + x", differentiable)
    section, on_cycle = Maxima(flow, np.zeros(len(MU))), np.array([MU**0.5, 0 * MU])
    section.watched[0], section.gaps[:] = 1, 2 * np.pi
    fixed = shoot(section, EVERY, 1.02 * on_cycle, np.ones(on_cycle.shape), 1, 1e-10, whole_steps)
    assert fixed.converged.all()
    assert_allclose(fixed.u, on_cycle, atol=1e-8)
    assert_allclose(section(EVERY, on_cycle, 2).times, np.outer([2 * np.pi, 4 * np.pi], np.ones(len(MU))), rtol=1e-9)
    derivative = section.derivative(EVERY, on_cycle, np.ones(on_cycle.shape))
    assert_allclose(np.trace(derivative), np.exp(-4 * np.pi * MU), rtol=1e-5)


@both_ways
def test_the_response_of_a_forced_linear_system(differentiable):
    flow = flow_of("x' = cos(t) - mu*x\ny' = x - mu*y", differentiable)
    section, start = Strobe(flow, np.zeros(len(MU)), np.full(len(MU), 2 * np.pi)), np.ones((2, len(MU)))
    fixed = shoot(section, EVERY, start, start, 1, 1e-10, whole_steps)
    response = 1 / (MU + 1j)
    assert_allclose(fixed.u, [response.real, (response**2).real], rtol=1e-6)
    shear = np.array([[1, 0], [2 * np.pi, 1]])
    assert_allclose(fixed.jacobian, shear[:, :, None] * np.exp(-2 * np.pi * MU), atol=1e-6)
