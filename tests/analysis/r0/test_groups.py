"""R0 of models with many groups, against NumPy's eigenvalues of matrices that are built by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import running
import sweep
from sweep._dynamics.structure import terms
from sweep._run import engine

N = 18
RNG = np.random.default_rng(0)
SIZES, GAMMA, SEEDS = RNG.uniform(1e4, 1e6, N), RNG.uniform(0.1, 0.5, N), RNG.uniform(0, 5e3, N)
C = RNG.uniform(0, 1, (N, N)) + np.diag(RNG.uniform(0, 9, N))
EYE = np.eye(N)
SEIR = "S[a]' = -f[a]*S[a]; E[a]' = f[a]*S[a] - E[a]/3; I[a]' = E[a]/3 - g[a]*I[a]; R[a]' = g[a]*I[a]"
FORCE = "f[a] = q*sum(C[a,b]*I[b]/N[b]); "
LIVING = "N[a] = S[a] + E[a] + I[a] + R[a]; "


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def run(equations, infected, parameters, initial, indices=None, model=None, output=None, **options):
    keys = {"indices": indices or {"a": N, "b": "a"}, "t_end": 60, "output": output or {"variables": ["R0"]}}
    return running.run(equations, parameters, initial, infected=infected, **keys, **(model or {}), **options)


def r0(*args, **options):
    return run(*args, **options).R0.values


@pytest.mark.parametrize(
    "force",
    [
        FORCE,
        "f[a] = sum(q*C[a,b]*I[b]/N[b]); ",
        "f[a] = 1 - exp(-q*sum(C[a,b]*(I[b]/N[b]))); ",
        "f[a] = 2*q*sum(C[a,b]*I[b]/N[b]) - q*sum(I[b]*C[a,b]/N[b]); ",
        "f[a] = sum(q*(C[a,b] + q - q*q/q)*I[b]/N[b]); ",
    ],
)
def test_seeds_go_back_to_their_own_groups(force):
    start = {"S": SIZES - SEEDS, "I": SEEDS, "R[3]": 4e5}
    sizes = SIZES + 4e5 * EYE[2]
    found = r0(force + LIVING + SEIR, "E I", {"q": [0.01, 0.1], "C": C, "g": GAMMA}, start)
    assert_allclose(found, np.array([0.01, 0.1]) * radius(SIZES[:, None] * C / sizes / GAMMA), rtol=1e-11)


def test_given_new_infections():
    model = FORCE + SEIR, "E I", {"q": 0.1, "C": C, "g": GAMMA, "N": SIZES}, {"S": SIZES}
    for given in "S[a]*f[a]", "sum(q*S[a]*I[b]*C[a,b]/N[b])", "q*S[a]*sum((1/N[b])*C[a,b]*I[b])":
        assert_allclose(r0(*model, model={"new_infections": {"E[a]": given}}), radius(0.1 * C / GAMMA), rtol=1e-11)
    with pytest.raises(sweep.InputError, match="new_infections"):
        r0(*model, model={"new_infections": {"E[a]": "2*S[a]*f[a]"}})


def test_an_asymptomatic_branch_and_a_leaky_vaccine():
    equations = (
        "f[a] = q*sum(C[a,b]*(I[b] + 0.5*A[b])/N[b]); S[a]' = -f[a]*S[a]; V[a]' = -0.3*f[a]*V[a]; "
        "E[a]' = f[a]*(S[a] + 0.3*V[a]) - E[a]/3; I[a]' = p[a]*E[a]/3 - g[a]*I[a]; A[a]' = (1 - p[a])*E[a]/3 - A[a]/4"
    )
    p = np.linspace(0.1, 0.9, N)
    values = {"q": 0.1, "C": C, "g": GAMMA, "N": SIZES, "p": p}
    found = r0(equations, "E I A", values, {"S": 0.4 * SIZES, "V": 0.6 * SIZES, "A": SEEDS})
    susceptible = 0.58 * SIZES + SEEDS
    assert_allclose(found, radius(0.1 * susceptible[:, None] * C / SIZES * (p / GAMMA + 2 * (1 - p))), rtol=1e-11)


def test_erlang_stages_that_age():
    """Only the infected age here, so that each seed's own susceptibles matter."""
    equations = (
        "f[a] = q*sum(C[a,b]*I[b,j]/N[b]); S[a]' = -f[a]*S[a]; "
        "I[1,1]' = f[1]*S[1] - (k + r)*I[1,1]; I[a,1]' = f[a]*S[a] + r*I[a-1,1] - (k + r)*I[a,1]; "
        "I[1,j]' = k*I[1,j-1] - (k + r)*I[1,j]; I[a,j]' = k*I[a,j-1] + r*I[a-1,j] - (k + r)*I[a,j]"
    )
    values, indices = {"q": 0.1, "C": C, "N": SIZES, "k": 0.6, "r": 0.01}, {"a": N, "b": "a", "j": 3}
    found = r0(equations, "I", values, {"S": SIZES, "I[7,3]": 9e5}, indices)
    F = np.kron(0.1 * (SIZES + 9e5 * EYE[6])[:, None] * C / SIZES, np.outer([1, 0, 0], [1, 1, 1]))
    V = 0.61 * np.eye(3 * N) - 0.6 * np.kron(EYE, np.eye(3, k=-1)) - 0.01 * np.kron(np.eye(N, k=-1), np.eye(3))
    assert_allclose(found, radius(F @ np.linalg.inv(V)), rtol=1e-11)


def test_seeds_in_patches_that_are_written_out():
    equations = "S' = -S*I; E' = S*I - E + F - E; I' = E - I; U' = -3*U*J; F' = 3*U*J - F + E - F; J' = F - J"
    found = r0(equations, "E I F J", {}, {"S": 1, "U": 1, "J": 1}, {"a": 1})
    assert_allclose(found, radius(np.diag([1, 6]) @ np.linalg.inv([[2, -1], [-1, 2]])), rtol=1e-11)


def ageing(births):
    lines = [FORCE + "N[a] = S[a] + V[a] + E[a] + I[a] + R[a]"]
    rates = {
        "S": "w*V[a] - (f[a] + v)*S[a]",
        "V": "v*S[a] - (0.2*f[a] + w)*V[a]",
        "E": "f[a]*(S[a] + 0.2*V[a]) - E[a]/3",
        "I": "E[a]/3 - g[a]*I[a]",
        "R": "g[a]*I[a]",
    }
    for x, rate in rates.items():
        lines += [f"{x}[a]' = {rate} + r*{x}[a-1] - (r + m)*{x}[a]"]
        lines += [f"{x}[1]' = {rate.replace('[a]', '[1]')} + {births if x == 'S' else 0} - (r + m)*{x}[1]"]
    return "; ".join(lines)


def ageing_r0(v, x=None):
    ages = 1e-3 * np.eye(N, k=-1) - 1.1e-3 * EYE
    if x is None:
        x = np.linalg.solve(np.kron(np.eye(2), ages) + np.kron([[-v, 0.01], [v, -0.01]], EYE), -np.eye(2 * N)[0])
    S, V = x[:N], x[N:]
    stays = np.linalg.inv(np.diag(GAMMA) - ages) @ np.linalg.inv(EYE / 3 - ages) / 3
    return radius(0.1 * (S + 0.2 * V)[:, None] * C / (S + V) @ stays)


AGEING = {"q": 0.1, "C": C, "g": GAMMA, "r": 1e-3, "m": 1e-4, "w": 0.01, "v": [0, 0.002, 0.05]}


@pytest.mark.parametrize(
    "births",
    [f"m*sum(N[b]) + r*N[{N}]", "40", "1e-3*sum(N[b])*(1 - sum(N[b])/1e7)"],
    ids=["conserved", "constant", "logistic"],
)
def test_births_ageing_and_vaccination(births):
    found = r0(ageing(births), "E I", AGEING, {"S": SIZES, "I[5]": 100})
    assert_allclose(found, [ageing_r0(v) for v in AGEING["v"]], rtol=1e-10)


@pytest.mark.parametrize("births", ["1e-3*sum(N[b])", "1e-5*sum(N[b])"], ids=["grows", "shrinks"])
def test_a_population_without_limit_is_taken_at_its_start(births):
    with pytest.warns(UserWarning, match="without limit"):
        found = r0(ageing(births), "E I", AGEING, {"S": SIZES, "I[5]": 1e5})
    assert_allclose(found, ageing_r0(0, np.r_[SIZES + 1e5 * EYE[4], 0 * SIZES]), rtol=1e-10)


def test_hosts_and_vectors_in_patches():
    equations = "x[a]' = q*(1 - x[a])*sum(C[a,b]*y[b]) - g[a]*x[a]; y[a]' = (1 - y[a])*sum(C[b,a]*x[b]) - 2*y[a]"
    found = r0(equations, "x y", {"q": 0.1, "C": C, "g": GAMMA}, {"x": 0.1})
    assert_allclose(found, radius(0.05 * C @ C.T / GAMMA) ** 0.5, rtol=1e-11)


@pytest.mark.parametrize("travel", ["k", "k/(1 + sum(S[b])/18)*2", "(k if sum(I[b]) < 9 else 0)"])
def test_travel_is_a_transition(travel):
    equations = (
        f"go = {travel}; S[a]' = -q[a]*S[a]*E[a]; "
        "E[a]' = q[a]*S[a]*E[a] - E[a] + go*sum(C[a,b]*E[b]) - go*sum(C[b,a])*E[a]; "
        "I[a]' = E[a] - I[a] + go*sum(C[a,b]*I[b]) - go*sum(C[b,a])*I[a]"
    )
    found = r0(equations, "E I", {"q": 9 * GAMMA, "C": C, "k": 0.01}, {"S": 1})
    assert_allclose(found, radius(9 * GAMMA[:, None] * np.linalg.inv(EYE + 0.01 * (np.diag(C.sum(0)) - C))), rtol=1e-11)


def test_the_stronger_strain_counts_and_tiles_do_not():
    equations = "f[a,s] = q[s]*sum(C[a,b]*I[b,s]); S[a]' = -sum(f[a,s])*S[a]; I[a,s]' = f[a,s]*S[a] - g[a]*I[a,s]"
    second = np.r_[0, 1e-9, 0.5, 0.999999, 1, np.linspace(1.01, 3, 15)]
    model = (
        equations,
        "I",
        {"q": 1, "q[2]": second, "C": C, "g": GAMMA},
        {"S": 1, "S[4]": 0},
        {"a": N, "b": "a", "s": 2},
    )
    found = r0(*model)
    assert_allclose(found, np.maximum(second, 1) * radius((1 - EYE[3])[:, None] * C / GAMMA), rtol=1e-11)
    assert_array_equal(r0(*model, tile=1), found)


def test_closed_schools_lessen_new_infections():
    school = np.diag(np.diag(C) * (np.arange(N) < 9))
    equations = (
        "f[a] = q*sum(C[a,b]*(I[b] + J[b])) - c*q*sum(D[a,b]*I[b]); S[a]' = -f[a]*S[a]; "
        "I[a]' = f[a]*S[a] - g[a]*I[a]; J[a]' = g[a]*I[a] - J[a]"
    )
    found = r0(equations, "I J", {"q": 0.1, "C": C, "D": school, "g": GAMMA, "c": [0.5, 1, 2]}, {"S": 1})
    assert_allclose(found, [*(radius(0.1 * ((C - c * school) / GAMMA + C)) for c in (0.5, 1)), np.nan], rtol=1e-11)


def test_special_values():
    values = {"q": [0, 0.1], "C": C, "g": [0, 0.2], "N": 1}
    equations = (FORCE + SEIR).replace("g[a]", "g")
    assert_allclose(r0(equations, "E I", values, {"S": 1}), [[0, 0], [np.inf, radius(C) / 2]], rtol=1e-11)


def test_a_long_chain():
    equations = "f = q*S*sum(I[j]); S' = -f; I[1]' = f - 60*I[1]; I[j]' = 60*(I[j-1] - I[j])"
    assert_allclose(r0(equations, "I", {"q": 0.5}, {"S": 0.75, "I[200]": 0.25}, {"j": 300}), 2.5, rtol=1e-11)


def test_terms_that_are_too_many_to_read_are_refused(monkeypatch):
    monkeypatch.setattr(terms, "MOST_TERMS", 2)
    with pytest.raises(sweep.InputError, match="too many terms"):
        r0("S' = -S*I; I' = S*I + J - 3*I; J' = I - J", "I J", {}, {"S": 1}, {"a": 1})


def test_rt_follows_the_susceptibles_of_every_group():
    output = {"times": [0, 10, 20, 60], "variables": ["Rt", "trajectory"]}
    model = FORCE + LIVING + SEIR, "E I", {"q": 0.1, "C": C, "g": GAMMA}, {"S": SIZES - SEEDS, "I": SEEDS}
    ds = run(*model, output=output)
    expected = [radius(0.1 * S[:, None] * C / SIZES / GAMMA) for S in ds.trajectory.values[:, :N]]
    assert_allclose(ds.Rt, expected, rtol=1e-10)


def test_what_a_model_is_too_large_for_is_left_out_or_refused(monkeypatch):
    model = "f = q*S*sum(I[j]); S' = -f; I[1]' = f - I[1]; I[j]' = I[j-1] - I[j]", "I", {"q": 1}, {"S": 1}, {"j": 1999}
    with pytest.raises(sweep.InputError, match="'regime' cannot be computed: the model has 2,000 states"):
        run(*model, output={"variables": ["R0", "regime"]})
    variables = [replace(each, most_states=each.most_states and 10) for each in engine.VARIABLES]
    monkeypatch.setattr(engine, "VARIABLES", variables)
    with pytest.warns(UserWarning, match="has 31 states, so these are left out: n_equilibria") as notes:
        ds = run(*model[:-1], {"j": 30}, output={"dtype": "float64"})
    assert len(notes) == 1
    assert set(ds.data_vars) == {"status", "R0", "final", "peak", "peak_time", "still_rising"}
