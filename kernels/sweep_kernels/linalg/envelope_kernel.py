"""Bounds on all the future of a stable linear system, by doubling the time that they cover.

Over the time covered so far, `e` is exp(At) - 1, which keeps the slow rates that exp(At) would round away. `response`
bounds the integral of |exp(At)|, and `reach` the highest |exp(At) offset|. The three lie together in memory.
"""

from sweep_kernels.simd.lanes import Lane, Mask, any_lane, lane_count, larger, rounded, splat
from sweep_kernels.simd.memory import Matrix, Rows, Table, from_point, matrix
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy, copy_where, load, store


@njit
def _start(n: int, h: Lane, e: Matrix, response: Matrix, reach: Rows, spare: Matrix) -> None:
    """From A in `e` and the offset in `reach`, to the bounds over a short time h."""
    for i in range(n * n):
        spare[0][i] = h * e[0][i]
    for i in range(n):
        for j in range(n):
            square = splat(0.0)
            for k in range(n):
                square += spare[i][k] * spare[k][j]
            e[i][j] = spare[i][j] + 0.5 * square
    for i in range(n):
        highest = reach[i]
        for j in range(n):
            highest += abs(e[i][j]) * reach[j]
            response[i][j] = h * ((1.0 if i == j else 0.0) + abs(e[i][j]))
        spare[0][i] = highest
    copy(reach, spare[0], n)


@njit
def _double(n: int, live: Mask, e: Matrix, response: Matrix, reach: Rows, new: Matrix, sizes: Rows) -> None:
    for i in range(n):
        for k in range(n):
            sizes[k] = abs(e[i][k])
        sizes[i] = abs(e[i][i] + 1.0)
        highest = splat(0.0)
        for j in range(n):
            flow, integral = rounded(2.0 * e[i][j]), response[i][j]
            for k in range(n):
                flow += e[i][k] * e[k][j]
                integral += sizes[k] * response[k][j]
            new[i][j], new[n + i][j] = flow, integral
            highest += sizes[j] * reach[j]
        new[2 * n][i] = larger(reach[i], highest)
    copy_where(live, e[0], new[0], (2 * n + 1) * n)


@njit
def envelope(n: int, systems: Table, offsets: Table, times: Table, result: Table, work: Rows) -> None:
    """`systems` is (n*n, point), `offsets` (n, point), `times` (first and last, point), `result` (n*n + n, point)."""
    sizes, e = work, matrix(work + n, n)
    response, reach, new = matrix(e[n], n), e[2 * n], matrix(e[2 * n + 1], n)
    for point in range(0, len(result), lane_count()):
        load(e[0], from_point(systems, point), n * n)
        load(reach, from_point(offsets, point), n)
        covered, last = from_point(times, point)[0], from_point(times, point)[1]
        _start(n, covered, e, response, reach, new)
        while any_lane(covered < last):
            _double(n, covered < last, e, response, reach, new, sizes)
            covered += covered
        store(from_point(result, point), response[0], n * n + n)
