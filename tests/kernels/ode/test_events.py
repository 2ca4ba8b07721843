"""Events at times and on conditions, against closed forms and SciPy."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import running

TIGHT = {"rtol": 1e-10}
METHODS = [
    TIGHT,
    *({"method": name, **TIGHT} for name in ("dop853", "dopri5", "rosenbrock")),
    {"method": "rk4", "dt": 0.03},
]
VARIABLES = ["final", "peak", "peak_time", "event_count", "event_time"]
LOCKDOWN = {"close": {"when": "I > high", "set": {"r": -0.1}}, "open": {"when": "I < 50", "set": {"r": 0.2}}}


def run(equations, parameters, initial, events, t_end, solver=TIGHT, tile=None, **output):
    keys = {"variables": VARIABLES + ["trajectory"] * ("times" in output), **output}
    return running.run(equations, parameters, initial, events=events, t_end=t_end, solver=solver, tile=tile, **keys)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_a_lockdown_closes_and_opens_under_every_method(solver):
    high = np.random.default_rng(0).uniform(200, 2000, 20)
    ds = run("I' = r*I", {"r": 0.2, "high": high}, {"I": 100}, LOCKDOWN, 200, solver)
    first, falling = np.log(high / 100) / 0.2, np.log(high / 50) / 0.1
    turns, since = np.divmod(200 - first, 1.5 * falling)
    assert_allclose(ds.event_time, np.transpose([first, first + falling]), rtol=1e-8)
    assert_array_equal(ds.event_count, np.transpose([turns + 1, turns + (since > falling)]))
    assert_allclose(ds.peak[:, 0], high, rtol=1e-11)
    final = np.where(since < falling, high * np.exp(-0.1 * since), 50 * np.exp(0.2 * (since - falling)))
    assert_allclose(ds.final[:, 0], final, rtol=1e-7)


def test_results_do_not_depend_on_the_tile():
    parameters = {"r": 0.2, "high": np.random.default_rng(1).uniform(200, 2000, 37)}
    whole, parts = (run("I' = r*I", parameters, {"I": 100}, LOCKDOWN, 200, tile=tile) for tile in (None, 3))
    xr.testing.assert_equal(whole, parts)


@pytest.mark.parametrize("solver", [TIGHT, {"method": "rk4", "dt": 0.007}], ids=str)
def test_outputs_at_an_event_hold_the_state_after_it_and_peaks_count_both_sides(solver):
    """Three times 0.1 is not 0.3, and the last dose is due at the very end."""
    events = {"dose": {"every": 0.1, "start": 0, "set": {"x": "x + 1", "y": 0}}}
    times = [0, 0.05, 0.1, 0.2, 0.3, 0.6, 0.7]
    ds = run("x' = -x\ny' = 1", {}, {"y": 0.05}, events, 0.7, solver, times=times)
    doses = np.arange(8) / 10
    expected = [np.exp(doses - t)[doses <= t].sum() for t in times]
    assert_allclose(ds.trajectory.sel(state="x"), expected, rtol=1e-9)
    assert_allclose(ds.trajectory.sel(state="y"), [0, 0.05, 0, 0, 0, 0, 0], atol=1e-14)
    assert_allclose(ds.final, [expected[-1], 0], rtol=1e-9)
    assert_allclose(ds.peak, [expected[-1], 0.1], rtol=1e-9)
    assert (ds.event_count.item(), ds.event_time.item()) == (8, 0)


def test_events_at_one_moment_fire_in_order_and_may_set_others_off():
    events = {
        "follow": {"when": "a > 10", "set": {"c": "c + a"}},
        "swap": {"at": [1], "set": {"a": "b", "b": "a"}},
        "scale": {"at": [1, "t1"], "set": {"a": "3*a"}},
        "opening": {"when": "b > 1", "set": {"c": "c + 100"}},
    }
    ds = run("a' = 0\nb' = 0\nc' = 0", {"t1": [1, 1.5, 3]}, {"a": 1, "b": 2}, events, 2)
    assert_array_equal(ds.final, [[18, 1, 118], [18, 1, 118], [6, 1, 100]])
    assert_array_equal(ds.event_count, [[1, 1, 2, 1], [1, 1, 2, 1], [0, 1, 1, 1]])
    assert_array_equal(ds.event_time.sel(event=["follow", "opening"]), [[1, 0], [1.5, 0], [np.nan, 0]])


@pytest.mark.parametrize("solver", METHODS[:4], ids=str)
def test_a_threshold_just_under_a_peak_is_seen_within_a_step(solver):
    events = {"alarm": {"when": "x^3 > 1 + margin", "set": {"n": "n + 1"}}}
    margin = np.array([-1e-2, -1e-4, -1e-6, 1e-6])
    ds = run("x' = y\ny' = -x\nn' = 0", {"margin": margin}, {"y": 1}, events, 60, solver)
    assert_array_equal(ds.event_count[:, 0], [10, 10, 10, 0])
    assert_allclose(ds.event_time[:3, 0], np.arcsin(np.cbrt(1 + margin[:3])), rtol=1e-6)


def test_a_bouncing_ball_stops_with_a_status_and_never_falls_through():
    events = {"bounce": {"when": "x < 0", "set": {"v": "-e*v"}}}
    e = np.array([0.01, 0.1, 0.5, 0.75, 0.9])
    ds = run("x' = v\nv' = -2", {"e": e}, {"x": 1}, events, 10)
    assert_array_equal(ds.status, np.where((1 + e) / (1 - e) < 10, 5, 1))
    landings = 1 + np.cumsum([0, *(2 * 0.9 ** np.arange(1, 30))])
    count = (landings < 10).sum()
    flight = 10 - landings[count - 1]
    assert ds.event_count[-1].item() == count
    assert_allclose(ds.final[-1, 0], 2 * 0.9**count * flight - flight**2, rtol=1e-8)
    assert np.isnan(ds.final[:-1]).all()


def test_thresholds_with_no_gap_and_events_that_undo_each_other_pile_up():
    ds = run("I' = r*I", {"r": 0.2, "high": [50, 60]}, {"I": 10}, LOCKDOWN, 200)
    assert_array_equal(ds.status, [5, 1])
    events = {"up": {"when": "x < 1", "set": {"x": 2}}, "down": {"when": "x > 1", "set": {"x": 0}}}
    assert run("x' = 0", {}, {}, events, 1).status == 5


def test_an_epidemic_with_a_hospital_trigger_and_a_campaign_matches_scipy():
    equations = """
        cases = contact*0.5*S*I/1e6
        S' = 0.005*R - cases
        I' = cases - 0.2*I
        R' = 0.2*I - 0.005*R
        H' = 0.01*I - 0.1*H
    """
    events = {
        "close": {"when": "H > beds and t < 400", "set": {"contact": 0.25}},
        "open": {"when": "H < beds/4", "set": {"contact": 1}},
        "campaign": {"at": [150], "set": {"S": "0.8*S", "R": "R + 0.2*S"}},
    }
    ds = run(equations, {"contact": 1, "beds": 900}, {"S": 1e6, "I": 10}, events, 390, states=["S", "cases", "contact"])

    def rates(t, y, contact):
        cases = contact * 0.5 * y[0] * y[1] / 1e6
        return [0.005 * y[2] - cases, cases - 0.2 * y[1], 0.2 * y[1] - 0.005 * y[2], 0.01 * y[1] - 0.1 * y[3]]

    def trigger(t, y, contact):
        return y[3] - 900 if contact == 1 else 225 - y[3]

    t, y, contact, closed, highest, trigger.terminal = 0, np.array([1e6, 10, 0, 0]), 1, 0, 0, True
    for end in 150, 390:
        while t < end:
            piece = solve_ivp(rates, (t, end), y, "DOP853", events=trigger, args=(contact,), rtol=1e-12, atol=1e-12)
            t, y = piece.t[-1], piece.y[:, -1]
            highest = max(highest, contact * 0.5 * y[0] * y[1] / 1e6)
            if piece.status:
                contact, closed = 1.25 - contact, closed + (contact == 1)
        y = y + (end == 150) * 0.2 * y[0] * np.array([-1, 0, 1, 0])
    assert ds.event_count.sel(event="close") == closed > 2
    assert_allclose(ds.final, [y[0], contact * 0.5 * y[0] * y[1] / 1e6, contact], rtol=1e-7)
    assert_allclose(ds.peak.sel(state="cases"), highest, rtol=1e-7)


def test_a_maximum_at_an_event_is_a_crossing_of_the_section():
    ds = run("I' = r*I", {"r": 0.2, "high": [400, 900]}, {"I": 100}, LOCKDOWN, 400, variables=["section"], crossings=3)
    assert_allclose(ds.section[..., 0].T, [[400, 900]] * 3, rtol=1e-10)


def test_a_state_that_rests_exactly_on_a_threshold_sets_nothing_off():
    events = {"over": {"when": "x > 0.3*N", "set": {"y": 1}}, "under": {"when": "x < 0.3*N", "set": {"y": 2}}}
    ds = run("x' = 0\ny' = 0", {"N": np.random.default_rng(0).uniform(1, 9, 32)}, {"x": "0.3*N"}, events, 5)
    assert_array_equal(ds.status, 1)
    assert_array_equal(ds.event_count, 0)
