"""A sparse linear system solved as an expression graph, so that only its non-zero entries cost anything."""

from collections.abc import Collection, Mapping

from sweep_kernels.expressions.graph import ONE, ZERO, Node

SOURCE = -1  # The column of a row's constant term.


def solve_sparse(system: Mapping[int, Mapping[int, Node]], last: Collection[int]) -> dict[int, Node] | None:
    """The x for which each row's `SOURCE` plus its sum of row[j]*x[j] is 0. None if a pivot is missing.

    Gaussian elimination on the diagonal, which is stable for flows between compartments. The rows `last` wait for
    the others, which go in Markowitz's order (Duff, Erisman and Reid, Direct Methods for Sparse Matrices, chapter 7).
    """
    rows = {i: {j: entry for j, entry in row.items() if entry is not ZERO} for i, row in system.items()}
    users = {j: {i for i, row in rows.items() if j in row} for j in rows}
    solved: list[tuple[int, dict[int, Node]]] = []
    while rows:
        k = min(rows, key=lambda i: (i in last, len(rows[i].keys() - {i, SOURCE}) * (len(users[i]) - 1)))
        row = rows.pop(k)
        if row.get(k, ZERO) is ZERO:
            return None
        inverse = -ONE / row.pop(k)
        row = {j: entry * inverse for j, entry in row.items()}
        changed = users.pop(k) - {k}
        for i in sorted(changed):
            weight = rows[i].pop(k)
            for j, entry in row.items():
                rows[i][j] = rows[i].get(j, ZERO) + weight * entry
        for j in row.keys() - {SOURCE}:
            users[j] = (users[j] | changed) - {k}
        solved.append((k, row))
    x = {SOURCE: ONE}
    for k, row in reversed(solved):
        x[k] = sum((entry * x[j] for j, entry in row.items()), ZERO)
    return {i: x[i] for i in system}
