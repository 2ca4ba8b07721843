"""The page that `sweep report` writes."""

import numpy as np
import pytest

import grouped
import sweep
from present.report.report_pages import Report, report
from sweep._cli import main

MARKUP = '</pre></title><script>alert(\'x\')</script><img src=x> &amp; $\\x$ """'
SIS = {"equations": "S' = g*I - b*S*I\nI' = b*S*I - g*I", "infected": ["I"]}
TABLES = {"model": SIS, "initial": {"S": 0.9, "I": 0.1}, "solver": {"t_end": 10}}


def test_a_map_from_the_command_line(tmp_path):
    parameters = {"b": {"start": 0.11, "stop": 2.01, "num": 20}, "g": np.linspace(0.25, 1.65, 15)}
    ds = sweep.run(TABLES, tmp_path / "out.zarr", parameters=parameters, quiet=True)
    assert main(["report", str(tmp_path / "out.zarr"), "-o", str(tmp_path / "new/report.html")]) == 0
    page = Report(tmp_path / "new/report.html")
    assert page.blocks[:2] == [SIS["equations"], sweep.model(TABLES, parameters=parameters)]
    assert ["endemic", f"{int((ds.b > ds.g).sum())} ({float((ds.b > ds.g).mean()):.1%})"] in page.rows
    points = [row for row in page.rows if row[:2] == ["transcritical", "forward"]]
    assert len(points) == 12
    assert all(float(row[2]) == pytest.approx(float(row[3])) for row in points)
    assert "12 of 29" in page.text
    assert page.figures == ["R0 and its threshold", "Phase portrait"]
    assert page.text.index("R0 runs from 0.06667 to 8.04") < page.text.index("Phase portrait")
    assert str(tmp_path) not in page.text
    assert page.spec(tmp_path).swept == ["b", "g"]


def test_the_users_words_stay_text(tmp_path):
    equations = f"\n# {MARKUP}\r\n\t{SIS['equations'].replace('b', 'β')}  # \u200b\\"
    model = {"equations": equations, "name": MARKUP, "time_unit": MARKUP}
    ds = sweep.run(TABLES, model=model, parameters={"β": 2, "g": "1/3"}, output={"times": [0, 1]}, quiet=True)
    page = report(ds, tmp_path)
    assert page.text.count(MARKUP) == 4  # the title, the heading, the unit and the comment
    assert "1 point: 1 succeeded." in page.text
    assert "Trajectories" in page.figures


def test_an_unfinished_sweep_with_failures(tmp_path):
    solver, parameters = {"max_steps": 1}, {"b": np.linspace(1, 2, 8), "g": 0.5}
    ds = sweep.run(TABLES, tmp_path / "out.zarr", parameters=parameters, solver=solver, tile=4, part=(1, 2), quiet=True)
    page = report(ds, tmp_path)
    assert "8 points: 4 failed, 4 not computed." in page.text
    assert not page.figures
    assert "unfinished" in page.text
    assert any(row[:2] == ["max_steps", "4"] and "raise max_steps" in row[-1] for row in page.rows)


@pytest.mark.parametrize(
    "samples",
    [
        {"method": "lhs", "num": 20, "seed": 3, "ranges": {name: {"low": 0.1, "high": 2} for name in "gb"}},
        dict(zip("gb", np.random.default_rng(0).uniform(0.1, 2, (2, 20)), strict=True)),
    ],
    ids=["design", "own"],
)
def test_samples(samples, tmp_path):
    page = report(ds := sweep.run(TABLES, samples=samples, quiet=True), tmp_path)
    assert "Partial rank correlations" in page.figures
    assert "selection" not in page.text
    assert "This is a selection" in report(ds.isel(sample=slice(5)), tmp_path, same_spec="method" in samples).text


def test_a_forced_selection(tmp_path):
    ds = sweep.run("sir_forced", parameters={"R0": [15.5, 16.5, 17]}, quiet=True)
    page = report(ds.isel(R0=[0, 1]), tmp_path)
    assert "periodic system" in page.text
    (doubling,) = (row for row in page.rows if row[:1] == ["period_doubling"])
    assert float(doubling[1]) == pytest.approx(15.81, abs=0.005)  # Krylova and Earn (2013)
    assert "period 1 at 1 of the 2 points (50.0%) and period 2 at 1 (50.0%)" in page.text
    assert ["threshold", "R0 equals the swept value, R0."] in page.rows
    assert "Add --kinds" not in page.text
    assert "those of all 3 points" in page.text


def test_bad_input_writes_nothing(tmp_path):
    ds = sweep.run(TABLES, parameters={"b": 1, "g": 2}, quiet=True)
    (tmp_path / "taken.html").mkdir()
    for results, name, message in [
        (ds, "report.pdf", "End its name in .html"),
        (ds, "taken.html", "cannot be written here"),
        (ds.drop_attrs(deep=False), "report.html", "'spec' is gone"),
        (tmp_path / "absent.zarr", "report.html", "no store here"),
    ]:
        with pytest.raises(sweep.InputError, match=message):
            sweep.report(results, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["taken.html"]


def test_groups_inputs_events_and_scenarios_come_back_from_the_page(tmp_path):
    names = [f"the region number {number}" for number in range(12)]
    tables = grouped.tables(initial={"I": 1})
    tables["indices"] = {"a": grouped.AGES, "p": names}
    tables["model"] = tables["model"] | {"nonnegative": True}
    tables["events"] = {"a visit": {"every": 1.5, "set": {"R[a,p]": "R[a,p] + 1"}}}
    tables["scenarios"] = {MARKUP: {}, "fast": {"k": 2, "u[young]": 3}}
    ds = sweep.run(tables, quiet=True)
    page = report(ds, tmp_path)
    assert {"Trajectories", "Phase portrait"} <= set(page.figures)
    assert f"Scenario: {MARKUP}" in page.text
    assert "Event: a visit" in page.text
    assert "p runs over the region number 0, " in page.text


def test_a_model_with_no_r0_gets_no_map_of_it(tmp_path):
    ds = sweep.run(model={"name": "seir_linear_contact"}, parameters={"nu": [0.1, 0.2, 0.3]}, quiet=True)
    page = report(ds, tmp_path)
    assert "R0 and its threshold" not in page.figures
    assert ["threshold", "No point that it would show has an R0."] in page.rows
    assert "supercritical Hopf" in page.text


def test_the_share_above_the_threshold_counts_points_without_an_r0(tmp_path):
    model = {"equations": "S' = g*I - (b*I + m)*S\nI' = (b*I + m)*S - g*I", "infected": ["I"]}
    parameters = {"b": [0.5, 2, 3, 4], "m": [0, 0.01], "g": 1}
    text = report(sweep.run(TABLES | {"model": model, "parameters": parameters}), tmp_path).text
    assert "is above 1 at 3 of the 8 points (37.5%)" in text
    assert "R0 has no value at 4 of the 8 points" in text


def test_points_that_where_masks_do_not_count(tmp_path):
    ds = sweep.run(TABLES, parameters={"b": [0.5, 2, 3, 4], "g": [1, 2.5]}, quiet=True)
    text = report(ds.where(ds.R0 > 1), tmp_path).text
    assert "5 points: 5 succeeded." in text
    assert "is above 1 at all 5 points" in text
    assert "This is a selection" in text


def test_a_closed_epidemic_leads_with_its_size_in_each_scenario(tmp_path):
    model = {"equations": "S' = -b*S*I\nI' = b*S*I - g*I", "infected": ["I"]}
    scenarios = {"usual": {}, "masks": {"b": "0.6*b"}}
    ds = sweep.run(TABLES, model=model, parameters={"b": 0.5, "g": 0.1}, scenarios=scenarios, quiet=True)
    page = report(ds, tmp_path)
    usual, masks = page.text.split("Scenario: ")[1:]
    assert f"the peak of I is {1 - 0.2 * (1 + np.log(0.9 / 0.2)):.3g}" in usual.splitlines()[1]
    assert "still rising" not in usual
    assert "still rising when the run ends at the one point" in masks
    assert page.figures[0] == "Size of the outbreak"


def test_blank_figures_are_left_out(tmp_path):
    """Each value of b lacks some of its draws, so none has a summary."""
    samples = {"g": [0.5, 0.6, 0.7, 0.8]}
    ds = sweep.run(TABLES, parameters={"b": [1, 2]}, samples=samples, quiet=True)
    ds["status"][{"sample": 0}] = 0
    assert ["threshold", "It would be blank."] in report(ds, tmp_path).rows


def test_a_fit_leads_with_its_best_point(tmp_path):
    data = {"time": [5, 10], "values": [0.5, 0.5], "value": "I", "distribution": "normal", "sd": 0.1}
    parameters = {"b": np.linspace(1.5, 2.5, 41), "g": 1}
    page = report(sweep.run(TABLES, parameters=parameters, observations={"seen": data}, quiet=True), tmp_path)
    assert "Best point: b = 2.025." in page.text
    assert page.figures[0] == "Likelihood"
