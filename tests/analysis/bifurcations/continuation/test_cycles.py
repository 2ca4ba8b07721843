"""Bifurcations of cycles along one parameter, against closed forms, AUTO-07p and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import sweep
from analysis.bifurcations.continuation.models import RADIAL, axis, builtin, every_kind, found, typed
from sweep._analysis.bifurcations.continuation import arclength
from sweep._analysis.bifurcations.continuation.multipliers import multipliers


def test_a_subcritical_hopf_point_leads_through_a_fold_to_stable_cycles():
    """The radius r has mu + r^2 - r^4 = 0, and the multiplier is exp(4 pi r^2 (1 - 2 r^2))."""
    ds = typed(RADIAL, {"mu": axis(-0.6, 0.3), "a": 1}, {"x": 0.1})
    assert_allclose(found(every_kind(ds), "cycle_fold", "mu", "period"), [[-0.25, 2 * np.pi]], 1e-8)
    branches = sweep.branches(ds, quiet=True)
    cycle = branches.isel(branch=branches.kind == "cycle").squeeze("branch").dropna("point", subset=["mu"])
    square = cycle.maximum.sel(state="x").values ** 2
    assert_allclose(square**2 - square, cycle.mu, atol=1e-7)
    assert_allclose(cycle.minimum, -cycle.maximum, atol=1e-7)
    assert_allclose(np.log(cycle.multipliers[:, 0].real), 4 * np.pi * square * (1 - 2 * square), atol=1e-5)
    assert set(cycle.stability.values[square > 0.501]) == {"stable"}
    assert set(cycle.stability.values[(square > 1e-6) & (square < 0.499)]) == {"unstable"}
    assert cycle.end.values.tolist() == ["hopf", "edge"]
    assert_allclose(cycle.mu[cycle.bifurcation == "cycle_fold"], [-0.25])


def test_a_closed_branch_with_no_hopf_point_is_found_from_the_sweep():
    equations = RADIAL.replace("mu + a*q - q^2", "0.25 - mu^2 - (q - 1)^2")
    ds = typed(equations, {"mu": axis(-1, 1.1)}, {"x": 1.2})
    assert_allclose(found(every_kind(ds), "cycle_fold", "mu"), [[-0.5], [0.5]], 1e-8)
    assert sweep.branches(ds, quiet=True).end.values[-1].tolist() == ["closed", "closed"]


@pytest.mark.parametrize(("turn", "kind"), [(0.5, "period_doubling"), (0.3, "torus")])
def test_a_plane_that_turns_about_a_cycle(turn, kind):
    """(u, v) grows at the rate mu. Its half turn is locked to the cycle by a term that favours one direction."""
    lock = 0.1 * (turn == 0.5)
    equations = f"""x' = x*(1 - x^2 - y^2) - y
    y' = y*(1 - x^2 - y^2) + x
    u' = (mu - u^2 - v^2)*u - {turn}*v + {lock}*(x*u + y*v)
    v' = (mu - u^2 - v^2)*v + {turn}*u + {lock}*(y*u - x*v)"""
    bounds = dict.fromkeys("xyuv", (-2, 2))
    table = every_kind(
        typed(equations, {"mu": axis(-0.5, -0.02 if lock else 0.2, 7)}, {"x": 1, "u": 0.1}, bounds=bounds)
    )
    assert_allclose(found(table, kind, "mu", "period"), [[-lock, 2 * np.pi]], atol=1e-8)


def test_a_homoclinic_orbit_of_a_hamiltonian():
    equations = "H = y^2/2 - x^2/2 + x^3/3\nx' = y\ny' = x - x^2 - y*(H - mu)"
    table = every_kind(typed(equations, {"mu": axis(-0.3, 0.1)}, {"x": 0.9}, bounds={"x": [-1, 2], "y": [-1, 1]}))
    assert_allclose(found(table, "homoclinic", "mu", "x", "y", "period"), [[0, 0, 0, np.inf]], atol=1e-7)


def test_the_homoclinic_explosion_of_lorenz():
    """13.9265574075 is from Doedel, Krauskopf and Osinga, Nonlinearity 19 (2006), there to fewer digits."""
    ds = typed(
        "x' = 10*(y - x)\ny' = x*(r - z) - y\nz' = x*y - 8/3*z", {"r": axis(5, 26)}, {"x": 1}, variables=["regime"]
    )
    assert_allclose(found(every_kind(ds), "homoclinic", "r"), [[13.92656]], 1e-6)


@pytest.mark.parametrize(
    ("equations", "span", "end", "place"),
    [
        ("g = 1 - x^2 - y^2\nx' = g*x - y*(mu - y)\ny' = g*y + x*(mu - y)", (0.5, 2), "saddle_node", 1),
        ("x' = y\ny' = x^3 - x - y*(y^2/2 + x^2/2 - x^4/4 - mu)", (-0.1, 0.4), "heteroclinic", 0.25),
    ],
)
def test_other_ends_of_infinite_period_are_not_called_homoclinic(equations, span, end, place):
    ds = typed(equations, {"mu": axis(*span)}, {"x": 0.5})
    cycle = sweep.branches(ds, quiet=True).isel(branch=-1).dropna("point", subset=["mu"])
    assert_allclose(cycle.mu.values[[0, -1]][cycle.end.values == end], [place], atol=2e-4)
    assert "homoclinic" not in set(every_kind(ds).kind)


def test_the_treatment_model_agrees_with_auto():
    table = every_kind(builtin("sir_treatment", alpha=axis(4, 6.5)))
    assert table.kind.tolist() == ["hopf", "transcritical", "fold", "cycle_fold", "homoclinic"]
    assert_allclose(table.alpha[3:], [5.006253682, 5.386687708], 2e-8)
    assert_allclose(table.period[3], 41.5651093, 1e-6)


def test_the_seasonal_epidemic_agrees_with_auto_and_its_states_lie_on_the_cycles():
    """The store has no outcomes, and the start reaches no cycle of period 3 or 4."""
    table = every_kind(builtin("sir_forced", R0=axis(5, 30, 6)))
    table = table[table.period <= 4]
    assert_allclose(found(table, "period_doubling", "R0", "period"), [[15.81015270, 1], [23.10064607, 1]], 1e-8)
    folds = [[6.756378161, 4], [9.337344336, 3], [10.53150580, 4], [15.03281448, 3], [26.25153585, 2]]
    assert_allclose(found(table, "cycle_fold", "R0", "period"), folds, 1e-8)
    for row in table.itertuples():

        def rates(t, x, R0=row.R0):
            incidence = R0 * 28.1 * (1 + 0.08 * np.cos(2 * np.pi * t)) * x[0] * x[1]
            return 0.02 - incidence - 0.02 * x[0], incidence - 28.1 * x[1]

        end = solve_ivp(rates, (0, row.period), [row.S, row.I], "DOP853", rtol=1e-11, atol=0).y[:, -1]
        assert_allclose(end, [row.S, row.I], 1e-6)


def test_pulses_that_make_the_logistic_map():
    """The doublings are at 3, 1 + sqrt(6) and 3.5440903596, and period 3 is born at 1 + sqrt(8)."""
    events = {"births": {"every": "T", "set": {"x": "r*x*(1 - x)"}}}
    ds = typed("x' = 1e-30*x", {"r": axis(2.5, 3.84), "T": 2}, {"x": 0.3}, events=events)
    with pytest.warns(UserWarning, match="more than 8 turns were not followed, at r = 3.5644"):
        table = every_kind(ds)
    table = table[table.period != 12]  # The window of period 6 is found too, if a start happens to reach it.
    expected = [[3, 2], [1 + 6**0.5, 4], [3.5440903596, 8], [3.5644072661, 16]]
    assert_allclose(found(table, "period_doubling", "r", "period"), expected, 1e-8)
    assert_allclose(found(table, "cycle_fold", "r", "period"), [[1 + 8**0.5, 6]], 1e-8)
    assert_allclose(table.x[0], 2 / 3, 1e-8)


@pytest.mark.filterwarnings("ignore:Cycles of more than 8 turns")
def test_the_disease_free_cycle_under_pulses_is_stable_only_below_the_threshold():
    ds = builtin("sir_pulse", p=axis(0.45, 0.6, 4), beta=900, T=4)
    branches = sweep.branches(ds, quiet=True)
    free = branches.isel(branch=(branches.maximum.sel(state="I") == 0).any("point").values).squeeze("branch")
    free = free.dropna("point", subset=["p"])
    p, decay = free.p.values, np.exp(-0.02 * 4)
    mean = 1 - p * (1 - decay) / (0.02 * 4 * (1 - (1 - p) * decay))
    assert_allclose(np.log(np.abs(free.multipliers[:, 0])), np.maximum(4 * (900 * mean - 100.02), -0.08), 1e-6, 1e-6)
    assert {"stable", "unstable"} <= set(free.stability.values)


def test_terms_that_pulses_switch_on_are_terms_in_the_equations():
    flows = "S' = 0.02 - beta*S*I - 0.02*S\nI' = beta*S*I - 28.1*I"
    given = {"R0": axis(14, 18, 3)}, {"S": 0.06, "I": 1e-3}
    written = typed(
        "beta = 28.1*R0*(1.07 if t % 1 < 0.5 else 0.93)\n" + flows, *given, infected=["I"], forcing_period=1
    )
    events = {
        name: {"every": 1, "start": start, "set": {"c": c}} for name, start, c in [("a", 0, 1.07), ("b", 0.5, 0.93)]
    }
    pulsed = typed("beta = 28.1*R0*c\n" + flows, given[0] | {"c": 1.07}, given[1], events=events, infected=["I"])
    first, second = (
        found(every_kind(each).query("period == 1"), "period_doubling", "R0", "S") for each in (written, pulsed)
    )
    assert len(first) == 1
    assert_allclose(first, second, 1e-7)


def test_a_closed_population_in_persons_with_a_tally():
    """Pertussis with boosted immunity (Lavine, King and Bjornstad 2011). AUTO's values are for fractions."""
    equations = """N = S + I + R + W
    force = 200*I/N
    S' = mu*N - (force + mu)*S + 0.2*W
    I' = force*S - (17 + mu)*I
    R' = 17*I - (0.2 + mu)*R + kappa*force*W
    W' = 0.2*R - (kappa*force + 0.2 + mu)*W
    cases' = force*S"""
    start = {"S": 4e6, "I": 1e3, "R": 5.6e7}
    table = every_kind(typed(equations, {"mu": 1 / 70, "kappa": axis(0.1, 100, 9, scale="log")}, start, infected=["I"]))
    assert_allclose(found(table, "cycle_fold", "kappa", "period"), [[18.33447510, 2.77897179]], 1e-7)
    assert_allclose(table[["S", "I", "R", "W"]].sum(axis=1), sum(start.values()), 1e-12)
    assert table.cases.isna().all()


def test_a_cycle_that_infection_can_invade_is_unstable():
    """The mean of x^2 on the cycle is 1/2."""
    equations = (
        "g = 1 - (X - 2)^2 - (Y - 2)^2\nX' = g*(X - 2) - (Y - 2)\nY' = g*(Y - 2) + X - 2\nI' = (b*(X - 2)^2 - 1 - I)*I"
    )
    ds = typed(equations, {"b": axis(1, 3, 5)}, {"X": 3, "Y": 2, "I": 0.1}, infected=["I"])
    cycles = (branches := sweep.branches(ds, quiet=True)).isel(branch=branches.kind == "cycle")
    assert sorted(cycles.end.values.ravel()) == ["boundary", "edge", "edge", "edge"]
    free = cycles.maximum.sel(state="I") == 0
    assert set(cycles.stability.values[free & (cycles.b > 2.001)]) == {"unstable"}
    assert set(cycles.stability.values[free & (cycles.b < 1.999)]) == {"stable"}
    assert_allclose(cycles.b.values[cycles.bifurcation == "cycle_branch_point"].mean(), 2, 1e-7)


@pytest.mark.parametrize("term", ["max(x, 0)", "(x + 0.2 if x > 0 else 0)"])
def test_a_kink_or_a_jump_in_the_rates_keeps_the_fold(term):
    """The term changes only the speed around the circle."""
    equations = f"q = x^2 + y^2\ng = mu + q - q^2\nw = 1 + {term}\nx' = g*x - w*y\ny' = g*y + w*x"
    ds = typed(equations, {"mu": axis(-0.4, -0.1, 4)}, {"x": 1}, bounds=dict.fromkeys("xy", (-2, 2)))
    assert_allclose(found(every_kind(ds), "cycle_fold", "mu"), [[-0.25]], 1e-6)


def test_a_lost_branch_is_reported_and_does_not_end(monkeypatch):
    monkeypatch.setattr(arclength, "MOST_STEPS", 5)
    ds = typed(RADIAL, {"mu": axis(-0.6, 0.3), "a": 1}, {"x": 0.1})
    with pytest.warns(UserWarning, match="A branch of cycles was lost, at mu = "):
        assert ["hopf", "lost"] in sweep.branches(ds, quiet=True).end.values.tolist()


def test_multipliers_near_the_circle_survive_a_huge_one():
    random = np.random.default_rng(0)
    bases = np.linalg.qr(random.normal(size=(20, 3, 3)))[0]
    core = np.triu(random.normal(size=(20, 3, 3)), 1) + np.diag([30, 0.999, 0.05])
    values = multipliers(np.roll(bases, -1, axis=0) @ core @ bases.transpose(0, 2, 1))
    assert_allclose(values[:2], [30.0**20, 0.999**20], 1e-9)
    assert abs(values[2]) < 1e-12


def test_finding_no_forced_cycle_is_not_passed_off_as_no_bifurcation():
    ds = typed(
        "x' = (a + cos(t))*x + 1/(1 + x^2)", {"a": axis(0.5, 1, 3)}, {"x": 1}, forcing_period="2*pi", nonnegative=True
    )
    with pytest.warns(UserWarning, match="No forced cycle was found"):
        assert every_kind(ds).empty
