"""Matrix products and loops over alike expressions, against the plain meaning of the same graphs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from small_kernels import compiled, graphs
from sweep_kernels.expressions.graph import apply, const, fold, meaning, ordered, symbol, symbols_in, total
from sweep_kernels.expressions.matrix_products import Dot
from sweep_kernels.expressions.rewrites import gather_constants
from sweep_kernels.simd.cache import Kernel
from sweep_kernels.simd.tables import workspace

G = 36
S, I, N, U = ([symbol(f"{name}{a}") for a in range(G)] for name in "SINU")
W = symbol("w")
RANDOM = np.random.default_rng(3)
C, D = RANDOM.random((2, G, G))
GAP = abs(np.subtract.outer(range(G), range(G)))


def machine_code(roots, inputs, width):
    return compiled(graphs, width, (roots, inputs))


def computed(roots, values, width=4):
    x, y = workspace(len(values), width), workspace(len(roots), width)
    x[: len(values) * width] = np.repeat(list(values.values()), width)
    Kernel(machine_code(roots, list(values), width))(x, y)
    return y[: len(roots) * width : width]


def check(roots, rewritten, rtol):
    values = {x: 0.5 + np.random.default_rng(i).random() for i, x in enumerate(symbols_in(roots))}
    exact = fold(roots, lambda node, args: meaning(node.op)(*args) if args else node.value, values)
    found = computed(rewritten, values)
    assert_allclose(found, exact, rtol=rtol, atol=rtol)
    assert_array_equal(computed(rewritten, values, width=16), found)


def sums(term):
    return [total(term(a, b) for b in range(G)) for a in range(G)]


def times(matrix):
    return sums(lambda a, b: const(matrix[a, b]) * I[b] / N[b])


# The graphs, and the most products of a weight and a column that they should take.
SUMS = {
    "dense": (lambda: times(C), G * G),
    "banded": (lambda: times(C * (GAP < 9)), 17 * G),
    "sparse": (lambda: times(C * (D < 0.4)), 0.5 * G * G),
    "blocks": (lambda: times(np.kron(np.eye(3), C[:12, :12])), 12 * G),
    "equal entries": (lambda: times(1 + 4.0 * (GAP == 0)), G * G),
    "Kronecker": (lambda: times(np.kron(C[:4, :4], D[:9, :9])), 13 * G),
    "nearly Kronecker": (lambda: times(np.kron(C[:4, :4], D[:9, :9]) * (1 + 1e-11 * C)), G * G),
    "varying sizes": (lambda: sums(lambda a, b: const(C[a, b]) * I[b] / (S[b] + I[b])), G * G),
    "row inside": (lambda: sums(lambda a, b: W * U[a] * S[a] * U[b] * C[a, b] * I[b] / N[a] / N[b]), G * G),
    "two settings": (lambda: sums(lambda a, b: (C[a, b] + W * (D[a, b] if GAP[a, b] < 20 else 0)) * I[b]), 2 * G * G),
    "swept entries": (lambda: sums(lambda a, b: (U[a] if a == b else const(C[a, b])) * I[b] / N[b]), G * G),
    "travel": (lambda: sums(lambda a, b: C[a, b] * S[b] - C[b, a] * S[a]), G * G),
    "nested": (lambda: [total(D[b, a] * x / N[b] for b, x in enumerate(times(C))) for a in range(G)], 2 * G * G),
}


@pytest.mark.parametrize("kind", SUMS)
def test_long_sums_become_matrix_products_with_the_same_values(kind):
    make, most = SUMS[kind]
    forces = make()
    roots = [*(W * S[a] - force for a, force in enumerate(forces)), *(force * I[a] for a, force in enumerate(forces))]
    rewritten = gather_constants(roots, [*S, *I])
    nodes = ordered(rewritten)
    assert 0 < sum(len(node.args) for node in nodes if isinstance(node.op, Dot)) <= most
    assert len(nodes) < 25 * G
    check(roots, rewritten, 1e-13)


def test_a_matrix_of_symbols():
    roots = sums(lambda a, b: symbol(f"C{a},{b}") * I[b] / N[b])
    check(roots, gather_constants(roots, I), 1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_random_equations_that_mostly_repeat_by_group(seed):
    random = np.random.default_rng(seed)
    bundles = [S, I, N, [W] * G, [const(x) for x in C[0]], [const(2)] * G]
    for _ in range(60):
        op = random.choice(["add", "sub", "mul", "mul", "max", "sin", "neg"])
        args = [bundles[random.integers(len(bundles))] for _ in range(1 if op in ("sin", "neg") else 2)]
        args[0] = random.choice([args[0], args[0], np.roll(args[0], 1), random.permutation(args[0])])
        bundles.append([apply(str(op), *each) for each in zip(*args, strict=True)])
        if random.random() < 0.2:
            bundles[-1][random.integers(G)] = U[0]
    roots = [x for bundle in bundles[:: 1 + seed % 3] for x in bundle]
    check(roots, roots, 1e-11)


def test_code_does_not_grow_with_the_number_of_groups():
    def size(groups):
        x = [symbol(f"x{a}") for a in range(groups)]
        return len(machine_code([apply("exp", -W * each) * each**W for each in x], [W, *x], 4))

    assert size(1000) < 1.1 * size(20)
