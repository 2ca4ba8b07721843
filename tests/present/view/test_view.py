"""`sweep view`, in real Chromium and by plain requests."""

import contextlib
import shutil
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import sweep
from present.view.serving import check_spec, get, served
from sweep._present.view import views
from sweep._present.view.server import ANSWERS, Server
from sweep._store.reading import Results

MARKUP = '<b>x</b><img src=x onerror="alert(1)"> &amp; %{x} $a$'
SPEC = {
    "model": {"equations": "S' = m - b*S*I - m*S\nI' = b*S*I - (g + m)*I", "infected": ["I"], "name": MARKUP},
    "parameters": {"b": {"start": 0.1, "stop": 2.1, "num": 11}, "g": {"start": 0.2, "stop": 1, "num": 5}, "m": 0.1},
    "initial": {"S": 0.9, "I": 0.1},
    "scenarios": {MARKUP: {}, "short lives": {"m": 0.5}},
    "solver": {"t_end": 50},
    "output": {"variables": ["R0", "regime", "final"]},
}
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("google-chrome"))


@contextlib.contextmanager
def visit(browser, results):
    """The page, which must raise no error and ask nothing of any other address."""
    with served(results) as server, browser.new_page(viewport={"width": 1400, "height": 900}) as page:
        faults, addresses = [], []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: addresses.append(request.url))
        page.goto(home := f"http://127.0.0.1:{server.server_port}/{server.token}/")
        yield page
        assert server.token not in page.content()
    assert not faults
    assert all(address.startswith((home, "data:", "blob:")) for address in addresses)


def at(page, across, up):
    box = page.locator("#map .nsewdrag").bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def contents(store):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in store.rglob("*") if file.is_file()}


def test_a_visit_in_the_browser(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(views, "MOST_CELLS", 41)
    sweep.run(SPEC, store := tmp_path / "s.zarr", tile=10, part=(1, 2), quiet=True)
    with visit(browser, store) as page:
        status, spec = page.locator("#status"), page.locator("#spec")
        expect(status).to_contain_text("The store lacks 25 of them. If the sweep has stopped")
        page.click("#show-spec")
        sweep.run(SPEC, store, quiet=True)
        expect(status).to_have_text(
            f"11 × 5 points from the store: what the parameters allow. Held at scenario = {MARKUP}."
        )
        expect(spec).to_be_visible()
        before = contents(store)
        assert page.locator("h1").inner_text() == page.locator("output").inner_text() == MARKUP

        page.mouse.move(*at(page, 0.5, 0.3))
        expect(page.locator("#map .hovertext")).to_have_text("b = 1.1g = 0.4regime: endemic")
        page.mouse.click(*at(page, 0.5, 0.3))
        expect(page.locator("#point")).to_have_text(clicked := f"At b = 1.1, g = 0.4, scenario = {MARKUP}")
        expect(page.locator("#facts")).to_contain_text("outcome: endemic · R0: 2.2")
        # The endemic state has the trace -0.22 and the determinant 0.06.
        spiral = f"-0.11 + {0.0479**0.5:.6}i, -0.11 − {0.0479**0.5:.6}i"
        assert page.locator("#equilibria td").all_inner_texts()[3:] == ["stable", "S = 0.454545, I = 0.109091", spiral]
        assert page.locator("#series .scatterlayer .trace").count() == 2
        assert page.locator("#phase .point").count() == 3

        page.focus("[name=variable]")
        page.keyboard.press("ArrowDown")
        expect(status).to_contain_text("reproduction number")
        expect(page.locator("[name=variable]")).to_be_focused()
        page.mouse.move(*at(page, 0.25, 0.25))
        page.mouse.down()
        page.mouse.move(*at(page, 0.75, 0.75), steps=4)
        page.mouse.up()
        expect(status).to_contain_text("computed for this window")
        page.reload()
        expect(status).to_contain_text("41 × 41 points, computed for this window")
        expect(page.locator("#point")).to_have_text(clicked)
        assert page.evaluate("document.getElementById('map').layout.shapes[0].xanchor") == 1.1
        drawn = page.evaluate("(({x, y, z}) => ({x, y, z}))(document.getElementById('map').data[0])")
        b, g = np.array(drawn["x"]), np.array(drawn["y"])
        np.testing.assert_allclose([b[0], b[-1], g[0], g[-1]], [0.55, 1.65, 0.35, 0.85], atol=0.01)
        np.testing.assert_allclose(10 ** np.array(drawn["z"]), b / (g[:, None] + 0.1))

        page.click("#show-spec")
        expect(spec).to_be_visible()
        window = sweep.run(tomllib.loads(spec.text_content()), output={"variables": ["R0"]}, quiet=True)
        assert [window[name].values.tolist() for name in ("b", "g", "scenario")] == [drawn["x"], drawn["y"], [MARKUP]]

        page.click("#whole")
        page.locator("[name=scenario]").fill("1")
        expect(page.locator("#point")).to_contain_text("short lives")
        page.select_option("[name=up]", label="scenario")
        expect(page.locator("#map g.ytick text").first).to_have_text(MARKUP)
        assert not page.locator("img, b").count()
        assert contents(store) == before

        sweep.run(SPEC, store, parameters={"b": [3.16e-5, 5e-5, 7e-5]}, overwrite=True, quiet=True)
        page.select_option("[name=variable]", label="final")
        expect(page.locator("#notice")).to_contain_text("replaced")
        expect(status).to_contain_text("3 × 5 points")
        page.mouse.move(*at(page, 0.1, 0.3))
        expect(page.locator("#map .hovertext")).to_contain_text("b = 3.16e-5")


def test_draws_are_dots_and_times_are_dates(browser):
    model = SPEC["model"] | {"start_date": "2020-03-01"}
    tables = {"model": model, "parameters": {"m": 0.1}, "samples": {"b": [1, 0.5, 2], "g": [0.3, 0.2, 0.4]}}
    ds = sweep.run(SPEC | tables | {"scenarios": {}, "output": {"variables": ["peak_time"]}}, quiet=True)
    with visit(browser, ds) as page:
        expect(page.locator("#status")).to_contain_text("3 points from the store")
        dot = page.locator("#map .scatterlayer .point").nth(2)
        dot.hover(force=True)
        day = np.datetime64("2020-03-01") + int(ds.peak_time.sel(state="I")[2])
        expect(page.locator("#map .hovertext")).to_contain_text(f"b = 2g = 0.4peak_time, I: {day}")
        dot.click(force=True)
        expect(page.locator("#point")).to_have_text("At b = 2, g = 0.4")
        expect(page.locator("#series .xtick").first).to_contain_text("Mar")


def test_it_answers_only_its_own_page_about_its_own_store():
    with served(sweep.run(SPEC, quiet=True)) as server:
        assert [get(server, "/", Host=host) for host in (f"127.0.0.1:{server.server_port}", "localhost:9")] == [
            200,
            200,
        ]
        for host in "elsewhere.example", "localhost.example", "127.0.0.1.example:80":
            assert get(server, "/store", Host=host) == 403
        assert get(server, "/store", Origin="http://elsewhere.example") == 403
        assert get(server, "/store", Origin="http://127.0.0.1:9") == 403
        assert get(server, "/store", Sec_Fetch_Site="same-site") == 403
        assert [get(server, path) for path in ("/../server.py", "/zarr.json", "/map")] == [404, 404, 400]
        for query in {"sides": ["b", "b"]}, {"indices": [["g", 99]]}, {"window": [["scenario", [0, 1]]]}:
            assert get(server, "/map", {"variable": "R0", "sides": ["b"], **query}) == 400
        with pytest.raises(sweep.InputError, match="Give another"):
            sweep.view(sweep.run(SPEC, quiet=True), port=server.server_port)


def test_it_answers_nothing_without_its_own_token():
    ds = sweep.run(SPEC, quiet=True)
    with served(ds) as server, Server(Results.open(ds), 0) as other:
        assert get(server, "/store") == 200
        for token in "", "/", f"/{other.token}", f"/{server.token[:-1]}", "/%C3%A9":
            assert {get(server, path, token=token) for path in (*ANSWERS, *server.page)} == {403}


def test_a_window_has_words_for_labels_that_an_old_store_lacks():
    ds = sweep.run(SPEC, quiet=True)
    words = ds.status.flag_meanings.split()
    ds.status.attrs |= {"flag_values": [0, 1], "flag_meanings": "not_computed ok"}
    with served(ds) as server:
        window = get(server, "/map", {"variable": "status", "sides": ["b"], "window": [["b", [1, 2]]], "count": 2})
    assert [word for _, word, _ in window["labels"]] == words


def test_a_selection_keeps_what_it_held():
    ds, query = sweep.run(SPEC, quiet=True), {"sides": ["b"], "window": [["b", [0.1, 2.1]]], "count": 11}
    for selection in ds.isel(g=1, scenario=1, state=1), ds.isel(g=[1], scenario=[1], state=[1]):
        with served(selection) as server:
            shown, _ = check_spec(server, query | {"variable": "final"})
        np.testing.assert_allclose(shown["values"], selection.final.squeeze(), 1e-9)


def test_a_window_reaches_the_draws_that_the_whole_map_leaves_out(monkeypatch):
    monkeypatch.setattr(views, "MOST_DOTS", 10)
    draws = np.random.default_rng(0).permutation(np.arange(1.0, 31))
    with served(sweep.run(SPEC, parameters={"b": None}, samples={"b": draws}, quiet=True)) as server:
        whole, _ = check_spec(server, query := {"variable": "R0", "sides": ["b"]})
        part, _ = check_spec(server, query | {"window": [["b", [10.5, 20]]]})
        assert get(server, "/map", query | {"window": [["b", [1.2, 1.8]]]})["values"] == []
    assert (len(whole["values"]), whole["inStore"]) == (10, 30)
    assert sorted(draws[part["draws"]]) == list(range(11, 21))


@pytest.mark.parametrize("huge", [10, 10**7])
def test_an_epidemic_that_burns_out_opens_on_its_size(huge, monkeypatch):
    monkeypatch.setattr("sweep._present.view.contents._HUGE", huge)
    ds = sweep.run(SPEC | {"scenarios": {}, "output": {}}, parameters={"m": 0}, solver={"t_end": 2}, quiet=True)
    with served(ds) as server:
        opening = get(server, "/store", {})["opening"]
        stored = get(server, "/map", opening)
        fresh = get(server, "/map", opening | {"window": [["b", [0.1, 2.1]]], "count": 11})
    assert (opening["variable"], dict(opening["indices"])["state"]) == ("peak", 1)
    assert stored["rising"] == fresh["rising"] == np.flatnonzero(ds.still_rising.T == 2).tolist() != []


def test_a_forced_point_has_times_enough_for_its_cycle():
    model = {"equations": "x' = a*cos(2*pi*t) - x", "forcing_period": 1}
    tables = {"model": model, "parameters": {"a": [1, 2]}, "initial": {"x": 0}, "solver": {"t_end": 2000}}
    with served(sweep.run(tables, output={"variables": ["final"]}, quiet=True)) as server:
        point = get(server, "/point", {"variable": "final", "sides": ["a"], "clicked": {"at": [["a", 2]]}})
    t, w = np.array(point["times"]), 2 * np.pi
    assert np.diff(t).max() <= 1 / 40
    np.testing.assert_allclose(point["trajectory"][0], 2 * (np.cos(w * t) + w * np.sin(w * t)) / (1 + w**2), atol=1e-4)
