"""`sweep view`, in real Chromium and by plain requests."""

import contextlib
import http.client
import json
import shutil
import threading
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import grouped
import sweep
from sweep._present.view.server import Server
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


@contextlib.contextmanager
def served(results):
    with Server(Results.open(results), 0) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server
        finally:
            server.shutdown()


def get(server, path, query=None, token=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.server_port)) as connection:
        names = {name.replace("_", "-"): value for name, value in headers.items()}
        path = (f"/{server.token}" if token is None else token) + path
        connection.request("GET", path + (f"?q={quote(json.dumps(query))}" if query else ""), headers=names)
        reply = connection.getresponse()
        return json.loads(reply.read()) if query and reply.status == 200 else reply.status


def contents(store):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in store.rglob("*") if file.is_file()}


def test_a_visit_in_the_browser(tmp_path):
    sweep.run(SPEC, store := tmp_path / "s.zarr", tile=10, part=(1, 2), quiet=True)
    with served(store) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("google-chrome"))
        page, faults, addresses = browser.new_page(viewport={"width": 1400, "height": 900}), [], []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: addresses.append(request.url))
        page.goto(home := f"http://127.0.0.1:{server.server_port}/{server.token}/")
        status, hover = page.locator("#status"), page.locator("#map .hovertext")
        expect(status).to_contain_text("54% are done")
        sweep.run(SPEC, store, quiet=True)
        expect(status).to_have_text("11 × 5 points from the store: what the parameters allow.")
        before = contents(store)
        assert page.locator("h1").inner_text() == page.locator("output").inner_text() == MARKUP

        def at(across, up):
            box = page.locator("#map .nsewdrag").bounding_box()
            return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]

        page.mouse.move(*at(0.5, 0.3))
        expect(hover).to_have_text("b = 1.1g = 0.4regime: endemic")
        page.mouse.click(*at(0.5, 0.3))
        expect(page.locator("#point")).to_have_text(f"At b = 1.1, g = 0.4, scenario = {MARKUP}")
        expect(page.locator("#facts")).to_contain_text("outcome: endemic · R0: 2.2")
        # The endemic state has the trace -0.22 and the determinant 0.06.
        spiral = f"-0.11 + {0.0479**0.5:.6}i, -0.11 − {0.0479**0.5:.6}i"
        assert page.locator("#equilibria td").all_inner_texts()[3:] == ["stable", "S = 0.454545, I = 0.109091", spiral]
        assert page.locator("#series .scatterlayer .trace").count() == 2
        assert page.locator("#phase .point").count() == 3

        page.select_option("[name=variable]", label="R0")
        expect(status).to_contain_text("reproduction number")
        page.mouse.move(*at(0.25, 0.25))
        page.mouse.down()
        page.mouse.move(*at(0.75, 0.75), steps=4)
        page.mouse.up()
        expect(status).to_contain_text("computed for this window")
        drawn = page.evaluate("(({x, y, text}) => ({x, y, text}))(document.getElementById('map').data[0])")
        b, g = np.array(drawn["x"]), np.array(drawn["y"])
        np.testing.assert_allclose([b[0], b[-1], g[0], g[-1]], [0.55, 1.65, 0.35, 0.85], atol=0.01)
        np.testing.assert_allclose(np.array(drawn["text"], float), b / (g[:, None] + 0.1), 1e-5)
        assert len(b) >= 32

        page.click("#show-spec")
        expect(page.locator("#spec")).to_be_visible()
        (tmp_path / "window.toml").write_text(page.locator("#spec").text_content(), "utf-8")
        window = sweep.run(tmp_path / "window.toml", output={"variables": ["R0"]}, quiet=True)
        assert (window.b[0], window.g[-1], window.scenario.values.tolist()) == (b[0], g[-1], [MARKUP])

        page.click("#whole")
        page.locator("[name=scenario]").fill("1")
        expect(page.locator("output")).to_have_text("short lives")
        page.wait_for_function("() => document.getElementById('map').data[0].text[0][10] === '3'")

        page.select_option("[name=up]", label="scenario")
        expect(page.locator("#map g.ytick text").first).to_have_text(MARKUP)
        assert not page.locator("img, b").count()
        browser.close()
    assert not faults
    assert all(address.startswith((home, "data:")) for address in addresses)
    assert contents(store) == before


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
            assert {get(server, path, token=token) for path in (*server.answers, *server.page)} == {403}


def test_a_window_has_words_for_labels_that_an_old_store_lacks():
    ds = sweep.run(SPEC, quiet=True)
    words = ds.status.flag_meanings.split()
    ds.status.attrs |= {"flag_values": [0, 1], "flag_meanings": "not_computed ok"}
    with served(ds) as server:
        window = get(server, "/map", {"variable": "status", "sides": ["b"], "window": [["b", [1, 2]]], "side": 2})
    assert [word for _, word, _ in window["labels"]] == words


def test_a_window_over_a_member_and_a_start_with_a_held_draw(tmp_path):
    tables = grouped.tables()
    tables["parameters"] = {"u": 1, "u[65+]": [2, 1, 3]}
    tables["initial"] |= {"I[young,north]": [0.1, 1]}
    tables["samples"] = {"k": [0.5, 0.7]}
    del tables["scenarios"]
    ds = sweep.run(tables, quiet=True)
    first, second, _ = ds.status.dims[-3:]
    query = {"variable": "final", "sides": [first, second], "indices": [["sample", 1], ["state", 2]]}
    zoomed = query | {"window": [[first, [1, 3]], [second, [0.1, 1]]], "side": 3}
    with served(ds) as server:
        stored, computed = (np.array(get(server, "/map", each)["values"]) for each in (query, zoomed))
        (tmp_path / "w.toml").write_text(get(server, "/spec", zoomed)["text"].replace("400", "3"), "utf-8")
        point = get(server, "/point", zoomed | {"clicked": [1.5, 0.3]})
    np.testing.assert_allclose(computed[[0, 2]], stored, 1e-12)
    again = sweep.run(tmp_path / "w.toml", quiet=True).final.isel(state=2).squeeze()
    np.testing.assert_allclose(again.T, computed, 1e-12)
    assert dict(point["at"]).items() >= {first: 1.5, second: 0.3, "k": 0.7}.items()
    assert "total I" in [each["name"] for each in point["states"]]


def test_a_selection_keeps_what_it_held(tmp_path):
    query = {"variable": "R0", "sides": ["b"], "window": [["b", [1, 2]]], "side": 2}
    with served(sweep.run(SPEC, quiet=True).isel(g=1, scenario=1)) as server:
        np.testing.assert_allclose(get(server, "/map", query)["values"], [1 / 0.9, 2 / 0.9])
        (tmp_path / "w.toml").write_text(get(server, "/spec", query)["text"], "utf-8")
    np.testing.assert_allclose(sweep.run(tmp_path / "w.toml", quiet=True).R0[[0, -1], 0], [1 / 0.9, 2 / 0.9])
