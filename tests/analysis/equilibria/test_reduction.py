"""The symbolic steps: cuts, sparse solves, and the budget and cache of elimination."""

import itertools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from running import run
from sweep._analysis.equilibria.algebraic import cache, elimination
from sweep._analysis.equilibria.numerical.cuts import smallest_cut
from sweep._dynamics import vector_field
from sweep_kernels.expressions.graph import const, ordered, symbol
from sweep_kernels.linalg.sparse import Elimination, Pattern


@pytest.mark.parametrize("seed", range(20))
def test_no_smaller_set_of_nodes_cuts_a_random_graph(seed):
    rng, variables = np.random.default_rng(seed), [symbol(f"x{i}") for i in range(4)]
    nodes = list(variables)
    for _ in range(9):
        a, b = rng.choice(len(nodes), 2, replace=False)
        nodes.append(nodes[a] * nodes[b])
    roots = nodes[-4:]

    def cuts(chosen):
        return set(ordered(roots, chosen)).isdisjoint(variables)

    found = smallest_cut(roots, variables, lambda node: True)
    assert cuts(found)
    assert not any(map(cuts, itertools.combinations(nodes, len(found) - 1)))


@pytest.mark.parametrize("seed", range(10))
def test_sparse_flows_against_a_dense_solve(seed):
    rng, n = np.random.default_rng(seed), 12
    matrix, source = rng.random((n, n)) * (rng.random((n, n)) < 0.2), rng.random(n)
    matrix -= np.diag(matrix.sum(axis=0) + 0.1)
    elimination = Elimination(Pattern([np.flatnonzero(row) for row in matrix], n), last=[3])
    found = elimination.solve_graphs([*map(const, matrix[matrix != 0])], [*map(const, source)])
    assert elimination.layout[0][-1] == 3
    assert_allclose([x.value for x in found], np.linalg.solve(matrix, source), rtol=1e-12)


SOLVED = """
N = S + E + I + T
S' = 417 - b*S*I/N - m*S
E' = b*(S + s*T - p*E)*I/N - (m + k)*E
I' = b*p*E*I/N + k*E - (m + r + d)*I
T' = r*I - b*s*T*I/N - m*T
"""
GIVEN_UP = SOLVED.replace("m*S", "m*S*(1 + N/1e6)").replace("m*T", "m*T*(1 + N/1e6)").replace("m + k", "k + m*N/1e4")


def equilibria(equations):
    values = {"m": 0.016, "s": 0.9, "k": 0.005, "r": 2, "d": 0.1}
    parameters = {name: [value, 1.1 * value] for name, value in values.items()} | {"b": [5, 14], "p": [0.01, 0.8]}
    vector_field._kept_field.cache_clear()  # As in a new process.
    model = {"equations": equations, "infected": ["E", "I"]}
    tables = {"model": model, "parameters": parameters, "initial": {"S": 1e4}, "solver": {"t_end": 1}}
    return sweep.run(tables, output={"variables": ["equilibrium"]}, quiet=True).equilibrium


@pytest.mark.parametrize("equations", [SOLVED, GIVEN_UP], ids=["solved", "given up"])
def test_costly_work_is_done_once_and_a_damaged_record_is_harmless(equations, tmp_path, monkeypatch):
    pivots, pivot = [], elimination.Elimination._pivot
    monkeypatch.setattr(elimination.Elimination, "_pivot", lambda *args: pivots.append(1) or pivot(*args))
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "WORTH_KEEPING", 0)
    first, work = equilibria(equations), len(pivots)
    records = [json.loads(path.read_text().partition("\n")[2]) for path in tmp_path.iterdir()]
    assert any(record["chains"] is None for record in records) == (equations == GIVEN_UP)
    assert equilibria(equations).equals(first)
    assert len(pivots) == work > 0
    for path in tmp_path.iterdir():
        path.write_text(path.read_text().replace("[", "[ ", 1))
    assert equilibria(equations).equals(first)
    assert len(pivots) == 2 * work


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISWEEP_CACHE", str(tmp_path))
    cache._write("name", [1])
    assert cache._read("name") == [1]
    (tmp_path / "algebra").chmod(0o777)
    assert cache._read("name") is None


def test_a_model_of_tallies_alone():
    ds = run("x' = a", {"a": [0, 0.1, 1]})
    assert ds.final.values.ravel().tolist() == pytest.approx([0, 1, 10])
