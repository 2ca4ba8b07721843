"""Equilibria and bifurcations of indexed models, against SciPy's roots and NumPy's eigenvalues."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, fsolve

import running
import sweep
from benchmarks.accuracy.scores import flat

VARIABLES = ["n_equilibria", "equilibrium", "growth_rate", "regime"]
SIRS = """force[a] = q*u[a]*sum(C[a,b]*I[b]/N[b])
dS[a]/dt = w*R[a] - force[a]*S[a]
dI[a]/dt = force[a]*S[a] - 0.2*I[a]
dR[a]/dt = 0.2*I[a] - w*R[a]"""
RNG = np.random.default_rng(5)
CONTACTS, SIZES = RNG.uniform(0.1, 3, (6, 6)), RNG.uniform(1e5, 1e6, 6)


def radius(matrix):
    return abs(np.linalg.eigvals(matrix)).max()


def run(equations, ages=6, initial=None, infected=("I",), variables=VARIABLES, **parameters):
    parameters = {"C": CONTACTS[:ages, :ages], "N": SIZES[:ages], "u": 1, "w": 0.01, **parameters}
    keys = {"infected": infected, "indices": {"a": ages, "b": "a"}, "t_end": 1, "variables": variables}
    return running.run(equations, parameters, initial or {"S[a]": "N[a]"}, **keys)


def prevalence(q):
    return fsolve(lambda i: q * (CONTACTS @ i) * (1 - 21 * i) / i - 0.2, np.full(6, 0.03), xtol=1e-13)


def infected(ds):
    return ds.equilibrium.isel(state=ds.compartment.values == "I")


def test_an_endemic_state_and_its_leading_eigenvalue():
    ds = run(SIRS, q=[0.01, 0.06])
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]
    i = prevalence(0.06)
    assert_allclose(infected(ds)[1, 1], i * SIZES, rtol=1e-9)
    force, one = np.diag(0.06 * CONTACTS @ i), np.eye(6)
    matrix = np.block([[0.06 * (1 - 21 * i)[:, None] * CONTACTS - force - 0.2 * one, -force], [0.2 * one, -0.01 * one]])
    assert_allclose(ds.growth_rate[1, 1], np.linalg.eigvals(matrix).real.max(), rtol=1e-8)


def test_a_policy_on_total_prevalence_holds_it_at_the_threshold():
    ds = run(SIRS.replace("q*", "(0.2*q if sum(I[b]) > c else q)*"), q=0.06, c=[7e4, 1e6])
    assert flat(ds.regime).tolist() == ["endemic", "endemic"]
    held = brentq(lambda q: prevalence(q) @ SIZES - 7e4, 0.028, 0.06, xtol=1e-15)
    assert_allclose(infected(ds)[:, 1], [prevalence(held) * SIZES, prevalence(0.06) * SIZES], rtol=1e-8)


def test_a_bifurcation_along_one_member():
    table = sweep.bifurcations(run(SIRS, q=0.018, **{"u[2]": [0.5, 6]}))
    expected = brentq(lambda u: 0.018 * radius(np.diag([1, u, 1, 1, 1, 1]) @ CONTACTS) - 0.2, 0.5, 6, xtol=1e-14)
    assert table[["kind", "direction"]].values.tolist() == [["transcritical", "forward"]]
    assert_allclose(table.u_2, expected, rtol=1e-8)


def test_modes_of_infection_with_no_feasible_branch_have_no_row():
    contacts = np.diag([3.0, 2, 1]) + 0.01
    table = sweep.bifurcations(run(SIRS, 3, C=contacts, q=[0.01, 0.5]))
    assert_allclose(table.q, [0.2 / radius(contacts)])


def test_a_backward_bifurcation_with_groups():
    ds = run(SIRS.replace("0.2*I[a]", "(0.2 + 0.4/(1 + 2000*I[a]/N[a]))*I[a]"), q=[0.01, 0.04, 0.1])
    assert flat(ds.regime).tolist() == ["disease_free", "bistable", "endemic"]
    table = sweep.bifurcations(ds)
    assert table[["kind", "direction"]].values.tolist() == [
        ["fold", ""],
        ["hopf", "subcritical"],
        ["transcritical", "backward"],
    ]
    assert_allclose(table.q[2], 0.6 / radius(CONTACTS), rtol=1e-8)

    def rates(y, q):
        i, r = y[:6], y[6:]
        recovery = (0.2 + 0.4 / (1 + 2000 * i)) * i
        return np.concatenate([q * (CONTACTS @ i) * (1 - i - r) - recovery, recovery - 0.01 * r])

    for k, is_complex in (0, False), (1, True):
        y = np.concatenate([table.filter(like=name).values[k] / SIZES for name in ("I[", "R[")])
        values = np.linalg.eigvals([rates(y + 1e-30j * row, table.q[k]).imag * 1e30 for row in np.eye(12)])
        critical = values[abs(values.real).argmin()]
        assert abs(critical.real) < 1e-6
        assert (abs(critical.imag) > 1e-3) == is_complex


def test_the_stronger_of_two_strains_excludes_the_other():
    equations = """f[a] = q*u[a]*sum(C[a,b]*I[b]/N[b])
    h[a] = 0.1*sum(C[a,b]*J[b]/N[b])
    dS[a]/dt = w*(N[a] - S[a]) - (f[a] + h[a])*S[a]
    dI[a]/dt = f[a]*S[a] - 0.2*I[a]
    dJ[a]/dt = h[a]*S[a] - 0.2*J[a]"""
    ds = run(equations, 3, infected="I J", q=[0.08, 0.15])
    assert flat(ds.regime).tolist() == ["endemic"] * 2
    assert ds.n_equilibria.values.tolist() == [3, 3]
    assert ((ds.growth_rate < 0) == (infected(ds).sum("state") > 0))[1, :3].all()
    assert ((ds.growth_rate < 0) & (infected(ds).sum("state") > 0))[0].sum() == 0


def test_bifurcations_of_too_large_a_model_are_refused():
    spec = {"model": {"equations": "dx[j]/dt = -k*x[j]"}, "indices": {"j": 400}, "parameters": {"k": [1, 2]}}
    ds = sweep.run(spec, solver={"t_end": 1}, output={"variables": []}, quiet=True)
    with pytest.raises(sweep.InputError, match="400 states"):
        sweep.bifurcations(ds)
