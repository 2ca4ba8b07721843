"""Indexed equations mean what the same equations mean when written out by hand, or as arrays."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep._readers.equations import parse_model
from sweep._spec import load
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import const, substitute, symbol

INDICES = {"a": ["0-4", "mid", "65+"], "b": "a", "j": 3, "k": ["mid", "65+"]}


def loaded(equations, parameters=None, indices=INDICES, model=(), **tables):
    model = {"equations": equations.replace("; ", "\n"), **dict(model)}
    return load(model=model, indices=indices, parameters=parameters or {}, solver={"t_end": 1}, **tables)


def rates_at(spec, state):
    point = spec.fixed | dict(zip(spec.model.states, np.ravel(state), strict=True))
    nodes = substitute(spec.model.rates, {symbol(name): const(value) for name, value in point.items()})
    assert {node.op for node in nodes} == {"const"}
    return np.array([node.value for node in nodes])


@pytest.mark.parametrize(
    ("indexed", "by_hand"),
    [
        ("x[j]' = x[j-1]; x[1]' = 7", "x1' = 7; x2' = x1; x3' = x2"),
        ("dx[j+1]/dt = x[j]; x'[1] = 7", "x1' = 7; x2' = x1; x3' = x2"),
        ("x[j]' = x[j-1] if j > 1 else 7", "x1' = 7; x2' = x1; x3' = x2"),
        ("x[j]' = (j < 3)*f[j]; f[j] = x[j + 1]", "x1' = x2; x2' = x3; x3' = 0"),
        ("x[a]' = x[a-1]; x[0–4]' = x[65+]", "x1' = x3; x2' = x1; x3' = x2"),
        ("x[j]' = c[j]; c[j] = c[j-1] + x[j]; c[1] = x[1]", "x1' = x1; x2' = x1 + x2; x3' = x1 + x2 + x3"),
        ("x[j]' = j/sum(x[j], j)", "n = x1 + x2 + x3; x1' = 1/n; x2' = 2/n; x3' = 3/n"),
        ("x[a]' = sum(x[b] if a != b else 0)", "x1' = x2 + x3; x2' = x1 + x3; x3' = x1 + x2"),
        ("x[a]' = 1; x[k]' = n^2; n = sum(x[k] - 1)", "n = x2 + x3 - 2; x1' = 1; x2' = n^2; x3' = n^2"),
        ("x[a]' = sum(x[b]/sum(x[b]))", "x1' = 1; x2' = 1; x3' = 1"),
    ],
)
def test_spellings(indexed, by_hand):
    state = [2.0, 3.0, 7.0]
    expected = load(model={"equations": by_hand.replace("; ", "\n")}, solver={"t_end": 1})
    assert_allclose(rates_at(loaded(indexed), state), rates_at(expected, state), rtol=1e-15)


@pytest.mark.parametrize("seed", range(8))
def test_sums_over_several_indices_match_einsum(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5, 2)
    C, M, w, x = rng.random((n, n)), rng.random((m, m)), rng.random(m), rng.random((n, m))
    equations = "x[a,p]' = sum(C[a,b]*M[q,p]*x[b,q]) - w[p]*sum(C[b,a]*sum(x[b,q], q)) + n; n = sum(x[a,p]*w[p])"
    spec = loaded(equations, {"C": C, "M": M.tolist(), "w": w}, {"a": n, "b": "a", "p": m, "q": "p"})
    expected = np.einsum("ab,qp,bq->ap", C, M, x) - np.einsum("p,ba,bq->ap", w, C, x) + (x @ w).sum()
    assert_allclose(rates_at(spec, x), expected.ravel(), rtol=1e-12)
    assert spec.model.members[f"x[{n},1]"] == ("x", {"a": str(n), "p": "1"})


def test_a_zero_distance_divides_nothing_in_a_branch_that_is_not_taken():
    spec = loaded("x[a]' = sum(x[b]/d[a,b] if a != b else 0)", {"d": 2, "d[a,a]": 0})
    assert_allclose(rates_at(spec, [2, 4, 8]), [6, 5, 3])


def test_outside_brackets_a_parameter_wins_over_an_index():
    spec = loaded("x[j]' = j*sum*b*x[j]", {"j": 5, "sum": 2, "b": 3})
    assert_allclose(rates_at(spec, [1, 2, 3]), [30, 60, 90])


def test_a_state_may_have_one_index_twice():
    model = loaded("x[a,b]' = x[b,a]").model
    assert model.members["x[mid,65+]"].at == {"a": "mid", "b": "65+"}
    assert {"a", "b"} <= model.indices.keys()


def test_the_other_keys_take_names_members_and_patterns():
    keys = {
        "infected": ["I[k]", "I[0-4]"],
        "new_infections": {"I": "S*sum(I[b])", "I[65+]": "0"},
        "disease_free": {"S[a]": "N[a]"},
        "bounds": {"S": [0, 1], "S[mid]": [0, 2]},
    }
    spec = loaded("S[a]' = 0; I[a]' = S[a]*sum(I[b])", {"N": 1}, model=keys, output={"states": ["I[mid]", "N", "I"]})
    model = spec.model
    assert model.infected == ("I[0-4]", "I[mid]", "I[65+]")
    assert list(model.new_infections.values()) == [*model.rates[3:5], const(0)]
    assert model.disease_free["S[mid]"] is symbol("N[mid]")
    assert list(model.bounds.values()) == [(0, 1), (0, 2), (0, 1)]
    assert list(spec.reported) == ["I[mid]", "N[0-4]", "N[mid]", "N[65+]", "I[0-4]", "I[65+]"]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("x[j]' = x[j-1]", r"for x\[1\]: x\[j-1\] leaves the range at j = 1"),
        ("x[j]' = f[j]; f[j] = x[j+1]", r"for f\[3\]: x\[j\+1\] leaves the range"),
        ("x[a]' = x[b]", "nothing says which b"),
        ("x[a]' = x", r"'x' has members. Write x\[a\], or sum"),
        ("x[a]' = sum(x[a])", "nothing to run over"),
        ("x[a]' = sum(x[b], z)", "not 'z'"),
        ("x[a]' = x[mit]", "'mit' is neither an index nor a member of a .* Did you mean 'mid'"),
        ("x[a]' = sum(x[j])", r"x\[j\] has j where x\[a\]"),
        ("x[a]' = x[a,a]", "another number of indices"),
        ("x[a]' = a", "index of labels"),
        ("x[a]' = 1; x[b]' = 2", r"equation 2: 'x\[0-4\]' is already defined by equation 1"),
        ("x[a,j]' = 0; x[mid,j]' = 1; x[a,2]' = 2", r"Give x\[mid,2\] a line of its own"),
        ("x[a,j]' = sum(x[b,1]*sum(x[b,j]*x[k,j]))", r"may or may not run over b.*sum\(..., k\)"),
        ("x[k]' = 1; y[a]' = x[a]", r"'x\[0-4\]' has no equation"),
        ("x[a]' = 1; x[mid] = 2", "each member needs a rate"),
        ("x[a]' = n[a]; n = 2", "'n' has members elsewhere"),
        ("x[a]' = 2*[x[a] + 1", "never closed"),
        ("x[a]' = sum(x[b]*)", "a number or a name is missing"),
        ("x[a]' = " + "sum(" * 999 + "x[b]" + ", b)" * 999, "nested more than"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_explained(equations, message):
    with pytest.raises(InputError, match=message):
        loaded(equations)


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ({"a": 10**9}, "1,000,000,000 members"),
        ({"a": range(10**12)}, "over 10,000 members"),
        ({"a": 0}, "0 members"),
        ({"a": 2.5}, "expected a count"),
        ({"a": True}, "expected a number"),
        ({"a": "a"}, "second name for itself"),
        ({"a": "age"}, "'age' is not an index"),
        ({"a": ["x", "x"]}, "comes twice"),
        ({"a": ["[0,5)"]}, "cannot be a label"),
        ({"a": ["a", "b"]}, "would mean the index a"),
        ({"a": 2, "t": 2}, "'t' is time"),
        ({"a": 2001}, "2,001 states"),
    ],
)
def test_bad_indices(indices, message):
    with pytest.raises(InputError, match=message):
        loaded("x[a]' = 1", indices=indices)


@pytest.mark.parametrize(
    ("equations", "parameters", "count"),
    [
        ("x[a]' = sum(x[b]*x[c])", {}, "8,000,000,000"),
        ("x[a]' = w[a]", {"w[a]": "sum(b*c)"}, "8,000,000,000"),
        ("x[a]' = w[a,1,1]", {"w[a,b,c]": 1}, "8,000,000,000"),
        ("x[a]' = w[a,1,1]; w[a,b,c] = 1", {}, "8,000,002,000"),
    ],
)
def test_a_huge_expansion_is_counted_and_not_tried(equations, parameters, count):
    start = time.process_time()
    with pytest.raises(InputError, match=count):
        loaded(equations, parameters, {"a": 2000, "b": "a", "c": "a"})
    assert time.process_time() - start < 2


def test_without_indices_the_messages_point_to_them():
    for text in "x[a]' = 1", "x' = sum(x)":
        with pytest.raises(InputError, match=r"under \[indices\]"):
            parse_model(text)


@pytest.mark.parametrize("seed", range(4))
def test_any_jumble_of_tokens_loads_or_is_refused(seed):
    pieces = "x[a] x[b] x[a-1] x[mid] x[] x[,] x w[j] C[a,b] C[b,a] sum( sum( ( ) ) , a b j 1 + * / if else > [ ] '"
    rng = np.random.default_rng(seed)
    for _ in range(300):
        text = " ".join(rng.choice(pieces.split(), rng.integers(1, 7)))
        try:
            spec = loaded(f"x[a]' = sum(C[a,b]*w[j]/x[b]) + {text}", {"C": 2, "w": 1})
        except InputError:
            continue
        assert len(spec.model.rates) == 3
