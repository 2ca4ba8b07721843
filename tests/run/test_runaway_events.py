"""Naming the events that pile up."""

import sweep


def test_the_event_is_named_in_the_scenario_where_it_piles_up(tmp_path):
    ds = sweep.run(
        model={"equations": "h' = v\nv' = -1"},
        parameters={"kept": 1},
        initial={"h": [1, 2]},
        events={"tick": {"every": 1, "set": {"h": "h"}}, "<b>bounce": {"when": "h < 0", "set": {"v": "-kept*v"}}},
        scenarios={"elastic": {}, "damped": {"kept": 0.5}},
        solver={"t_end": 20},
        output={"variables": ["final"]},
        quiet=True,
    )
    for results in (ds, ds.sel(scenario="damped"), ds.sel(scenario=["damped", "elastic"])):
        text = " ".join(sweep.info(results).split())
        assert "2 points: The event '<b>bounce' fires again and again" in text
    assert "too many" not in sweep.info(ds.sel(scenario="elastic"))
    sweep.report(ds, tmp_path / "r.html")
    assert "The event '&lt;b&gt;bounce'" in (tmp_path / "r.html").read_text("utf-8")
