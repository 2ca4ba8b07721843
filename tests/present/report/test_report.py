"""The page that `sweep report` writes."""

import base64
import json
from html.parser import HTMLParser

import numpy as np
import pytest

import grouped
import sweep
from sweep._cli import main
from sweep._present.report import mathml
from sweep._spec import load

MARKUP = '</pre></title><script>alert(\'x\')</script><img src=x> &amp; $\\x$ """'
SIS = {"equations": "S' = g*I - b*S*I\nI' = b*S*I - g*I", "infected": ["I"]}
TABLES = {"model": SIS, "initial": {"S": 0.9, "I": 0.1}, "solver": {"t_end": 10}}


class Report(HTMLParser):
    """The page as a browser would read it."""

    def __init__(self, file):
        super().__init__()
        self.elements, self.text, self.blocks, self.rows = [], "", [], []
        self._open = None
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self._open = tag
        self.rows += [[]] * (tag == "tr")

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        self.text += data
        if self._open == "pre":
            self.blocks.append(data)
        if self._open == "td":
            self.rows[-1].append(data)

    def find(self, name):
        return [attrs for tag, attrs in self.elements if tag == name]

    def spec(self, folder):
        """The spec that the page shows, with the files that it offers beside it."""
        for link in self.find("a"):
            if "download" in link:
                (folder / link["download"]).write_bytes(base64.b64decode(link["href"].partition(",")[2]))
        assert (folder / "spec.toml").read_text(encoding="utf-8") == self.blocks[-1]
        return load(folder / "spec.toml")


def report(results, folder):
    """Every page must stand alone, and hold the spec of its sweep in the same order."""
    sweep.report(results, folder / "report.html")
    page = Report(folder / "report.html")
    assert not page.find("script")
    addresses = [attrs[key] for _, attrs in page.elements for key in ("src", "href") if key in attrs]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert json.dumps(page.spec(folder).data, ensure_ascii=False) == results.attrs["spec"]
    return page


def test_a_map_from_the_command_line(tmp_path):
    parameters = {"b": {"start": 0.11, "stop": 2.01, "num": 20}, "g": np.linspace(0.25, 1.65, 15)}
    ds = sweep.run(TABLES, tmp_path / "out.zarr", parameters=parameters, quiet=True)
    assert main(["report", str(tmp_path / "out.zarr"), "-o", str(tmp_path / "new/report.html")]) == 0
    page = Report(tmp_path / "new/report.html")
    assert page.blocks[:2] == [SIS["equations"], sweep.model(TABLES, parameters=parameters)]
    assert ["endemic", str(int((ds.b > ds.g).sum()))] in [row[:2] for row in page.rows]
    points = [row for row in page.rows if row[:2] == ["transcritical", "forward"]]
    assert len(points) == 12
    assert all(float(row[2]) == pytest.approx(float(row[3])) for row in points)
    assert "12 of 29" in page.text
    assert [image["alt"] for image in page.find("img")] == ["R0 and its threshold", "Phase portrait"]
    assert page.text.index("R0 runs from 0.06667 to 8.04") < page.text.index("Phase portrait")
    assert str(tmp_path) not in page.text
    assert page.spec(tmp_path).swept == ["b", "g"]


def test_the_users_words_stay_text(tmp_path):
    equations = f"\n# {MARKUP}\r\n\t{SIS['equations'].replace('b', 'β')}  # \u200b\\"
    model = {"equations": equations, "name": MARKUP, "time_unit": MARKUP}
    ds = sweep.run(TABLES, model=model, parameters={"β": 2, "g": "1/3"}, output={"times": [0, 1]}, quiet=True)
    page = report(ds, tmp_path)
    assert page.text.count(MARKUP) == 4  # the title, the heading, the unit and the comment
    assert "Points done: 1 of 1" in page.text
    assert "Trajectories" in [image["alt"] for image in page.find("img")]


def test_an_unfinished_sweep_with_failures(tmp_path):
    solver, parameters = {"max_steps": 1}, {"b": np.linspace(1, 2, 8), "g": 0.5}
    ds = sweep.run(TABLES, tmp_path / "out.zarr", parameters=parameters, solver=solver, tile=4, part=(1, 2), quiet=True)
    page = report(ds, tmp_path)
    assert "Points done: 4 of 8" in page.text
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
    page = report(sweep.run(TABLES, samples=samples, quiet=True), tmp_path)
    assert "Partial rank correlations" in [image["alt"] for image in page.find("img")]


def test_a_forced_selection(tmp_path):
    ds = sweep.run("sir_forced", parameters={"R0": [2, 3, 4]}, output={"variables": ["R0"]}, quiet=True)
    page = report(ds.isel(R0=[0, 1]), tmp_path)
    assert "periodic system" in page.text
    assert "a forced model has none" in page.text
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
    assert {"Trajectories", "Phase portrait"} <= {image["alt"] for image in page.find("img")}
    assert MARKUP in page.text


def test_a_model_with_no_r0_gets_no_map_of_it(tmp_path):
    ds = sweep.run(model={"name": "seir_linear_contact"}, parameters={"nu": [0.1, 0.2, 0.3]}, quiet=True)
    page = report(ds, tmp_path)
    assert "R0 and its threshold" not in [image["alt"] for image in page.find("img")]
    assert ["threshold", "No point has an R0."] in page.rows
    assert "supercritical Hopf" in page.text


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-beta*S*I/(1 + m*I)", "−mfrac[βSI|1+mI]"),
        ("a - (b - c)*(d + 2*3)", "a−(b−c)(d+2·3)"),
        ("(a/b)^2*sqrt(mu_h)", "msup[(mfrac[a|b])|2]msub[μ|h]"),
        ("lambda if t % 7 < 1e-05 else S[<b>]", "λ\u00a0if\u00a0(tmod7)<1×msup[10|−5]\u00a0else\u00a0msub[S|<b>]"),
    ],
)
def test_a_typeset_formula_keeps_its_brackets(formula, expected):
    def read(element):
        parts = [element.text or "", *map(read, element)]
        return f"{element.tag}[{'|'.join(parts[1:])}]" if element.tag in ("mfrac", "msup", "msub") else "".join(parts)

    (block,) = mathml.equations([(mathml.name("x"), formula)])
    assert read(block) == f"x={expected}"
    assert mathml.equations([(mathml.name("x"), f"{formula} + ...")]) is None


def test_the_share_above_the_threshold_counts_points_without_an_r0(tmp_path):
    model = {"equations": "S' = g*I - (b*I + m)*S\nI' = (b*I + m)*S - g*I", "infected": ["I"]}
    parameters = {"b": [0.5, 2, 3, 4], "m": [0, 0.01], "g": 1}
    text = report(sweep.run(TABLES | {"model": model, "parameters": parameters}), tmp_path).text
    assert "is above 1 at 37.5% of the points" in text
    assert "4 of the 8 points have no R0" in text
