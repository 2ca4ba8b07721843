"""The script that tries the papers' claims, and the pages that it writes."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import bisect

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "docs" / "papers.md"
RECORD = ROOT / "scripts" / "paper_claims" / "results.md"
POINTS = 400


def snippets(page):
    """Each counter-example's place in its paper, and its code."""
    return re.findall(r"\*\*Against (.*?)\*\*.*?```python\n(.*?)```", page, re.DOTALL)


def table(code, name):
    entries = re.search(rf"{name}=\{{(.*)\}}", code)[1]
    return {key: float(value) for key, value in re.findall(r'"(\w+)": ([^,]+)', entries)}


def verdicts(page):
    """Each claim's place, and its counts of failed, held and undecided points."""
    rows = re.findall(
        r"^\| ([^|]+) \|[^|]+\| (?:\*\*false\*\* at (\S+) points, )?held at (\S+).*\| (\S+) \|$", page, re.M
    )
    return [(place, *(int(count.replace(",", "") or 0) for count in counts)) for place, *counts in rows]


@pytest.fixture(scope="module")
def manual():
    return MANUAL.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def record():
    return RECORD.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, manual, record):
    folder = tmp_path_factory.mktemp("papers")
    options = ["--only", "saxena", "--points", str(POINTS), "--output", folder]
    subprocess.run([sys.executable, ROOT / "scripts" / "papers.py", *options], check=True)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return (folder / "papers.md").read_text(encoding="utf-8")


def test_a_small_run_draws_its_figures_and_leaves_the_manual_alone(folder, manual, record):
    assert len(list(folder.glob("saxena-*.png"))) == 7
    assert MANUAL.read_text(encoding="utf-8") == manual
    assert RECORD.read_text(encoding="utf-8") == record


def test_verdicts_follow_from_a_disease_free_state_that_is_always_stable(page):
    rows = verdicts(page)
    assert [sum(counts) for _, *counts in rows] == [POINTS] * 7
    assert [counts for place, *counts in rows if place == "Theorem 5.1"] == [[0, POINTS, 0], [POINTS, 0, 0]]


def test_the_record_tries_every_claim_fully_and_backs_every_refutation(record):
    rows = verdicts(record)
    assert [sum(counts) for _, *counts in rows] == [100_000] * 36
    assert [place for place, failed, *_ in rows if failed] == [place for place, _ in snippets(record)]


def test_the_manual_gives_the_verdicts_of_the_record(manual, record):
    rows = re.findall(r"^\| ([^|]+) \|[^|]+\| (?:held|\*\*false\*\* at ([\d,]+))[^|]*\|$", manual, re.M)
    assert rows == [(place, f"{failed:,}" if failed else "") for place, failed, *_ in verdicts(record)]


def test_each_counter_example_prints_what_it_says(record, capsys):
    for _, code in snippets(record):
        exec(code, {})
        assert capsys.readouterr().out.strip() == code.rpartition("  # ")[2].strip()


@pytest.mark.parametrize("source", ["page", "record"])
@pytest.mark.parametrize(("place", "above", "persists"), [("Theorem 6.1", False, True), ("Theorem 6.3", True, False)])
def test_scipy_confirms_the_counter_examples_to_global_stability(request, source, place, above, persists):
    code = dict(snippets(request.getfixturevalue(source)))[place]
    A, d, beta, epsilon, alpha, gamma = map(
        table(code, "parameters").get, ["A", "d", "beta", "epsilon", "alpha", "gamma"]
    )
    start = list(table(code, "initial").values())

    def rates(_, y):
        S, E, I = y
        new = beta * S * I**2
        return A - d * S - new + gamma * I, new - (d + epsilon) * E, epsilon * E - (d + alpha + gamma) * I

    assert sum(start) <= A / d
    assert ((A * beta) ** 2 * epsilon > 4 * d * (d + epsilon) ** 2 * (d + alpha + gamma) ** 2) == above
    end = solve_ivp(rates, (0, 1000), start, method="LSODA", rtol=1e-9, atol=1e-14).y[2, -1]
    assert end > 0.01 if persists else abs(end) < 1e-10


def test_the_characteristic_polynomial_confirms_the_counter_example_to_bucur(record):
    code = dict(snippets(record))["Proposition 3.2, as printed"]
    A, beta, alpha, gamma, nu = map(table(code, "parameters").get, ["A", "beta", "alpha", "gamma", "nu"])
    rise = nu**2 * A / gamma
    force = beta * (1 + rise) * A / gamma
    linear = force * (alpha + gamma) - alpha * gamma * rise / (1 + rise)
    growth = np.roots([1, force + alpha + gamma, linear, force * alpha * gamma]).real.max()
    assert nu < 0.5
    assert growth > 0
    assert float(re.search(r"# \[(.*)\]", code)[1]) == pytest.approx(growth, abs=5e-5)


def test_the_jacobian_confirms_the_counter_example_to_saxena(record):
    code = dict(snippets(record))["Theorem 5.2"]
    A, d, beta, epsilon, alpha, gamma = map(
        table(code, "parameters").get, ["A", "d", "beta", "epsilon", "alpha", "gamma"]
    )
    b, c = d + epsilon, d + alpha + gamma
    exposure = b * c / (epsilon * beta)  # S*I at an endemic equilibrium
    growths = []
    for I in np.sort(np.roots([b * c / epsilon - gamma, -A, d * exposure])):
        force, slope = beta * I**2, 2 * beta * exposure
        jacobian = [[-d - force, 0, gamma - slope], [force, -b, slope], [0, epsilon, -c]]
        growths.append(np.linalg.eigvals(jacobian).real.max())
    assert (A * beta) ** 2 * epsilon > 4 * d * b**2 * c**2
    assert min(growths) > 0
    assert list(map(float, re.search(r"# \[(.*)\]", code)[1].split())) == pytest.approx([-d, *growths], abs=5e-5)


def test_shooting_confirms_the_homoclinic_orbit_just_above_saxenas_first_case(page, record):
    A, d, epsilon, alpha, gamma = 10, 0.2, 1.2, 1.25, 0.4
    b, c = d + epsilon, d + alpha + gamma

    def fate(beta):
        """Positive if the orbit that leaves the saddle towards more infection persists, and negative if it dies out."""

        def rates(_, y):
            S, E, I = y
            new = beta * S * I**2
            return A - d * S - new + gamma * I, new - b * E, epsilon * E - c * I

        exposure = b * c / (epsilon * beta)
        I = np.roots([b * c / epsilon - gamma, -A, d * exposure]).min()
        force, slope = beta * I**2, 2 * beta * exposure
        values, vectors = np.linalg.eig([[-d - force, 0, gamma - slope], [force, -b, slope], [0, epsilon, -c]])
        leaving = vectors[:, values.real.argmax()].real
        start = np.array([exposure / I, c * I / epsilon, I]) + 1e-6 * leaving / leaving[2]
        return solve_ivp(rates, (0, 200), start, method="LSODA", rtol=1e-10, atol=1e-12).y[2, -1] - I / 2

    expected = bisect(fate, 0.04, 0.041, xtol=1e-8)
    for text in page, record:
        assert float(re.search(r"\| `homoclinic` \| beta = (\S+) \|", text)[1]) == pytest.approx(expected, abs=1e-7)
