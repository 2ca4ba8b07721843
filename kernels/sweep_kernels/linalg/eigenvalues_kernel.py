"""Eigenvalues of real matrices on lanes: balancing, Hessenberg form, and Francis's double-shift QR.

The method is the textbook one (Golub and Van Loan, 7.5). Here all lanes work on the same bottom row, each
with its own top row, and a lane that has already split there gets identity reflections, so it is unchanged.
"""

from math import nan

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.lanes import (
    Lane,
    Mask,
    any_lane,
    copysign,
    finite,
    floor,
    lane_count,
    larger,
    rounded,
    smaller,
    splat,
    splat_truth,
    sqrt,
    where,
)
from sweep_kernels.simd.memory import Matrix, Rows, Table, from_point, matrix, update
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import load, store

EPSILON = 2.0**-52
BALANCING_PASSES, MOST_SWEEPS = 12, 90
EXCEPTIONAL_EVERY = 10  # Sweeps; an odd shift breaks the cycles that the usual one can fall into.


@njit
def _power_near(x: Lane, exponent: float) -> Lane:
    """A power of two near x^exponent, which scales without rounding."""
    return rough_exp2(floor(rough_log2(x) * exponent + 0.5))


@njit
def _balance(a: Matrix, n: int) -> bool:
    """One pass that evens out row and column norms. Returns whether it changed any lane."""
    changed = False
    for i in range(n):
        diagonal = a[i][i]
        a[i][i] = column = row = splat(0.0)
        for j in range(n):
            column, row = column + abs(a[j][i]), row + abs(a[i][j])
        # With an empty row or column the diagonal entry is an eigenvalue, and the other one has no effect.
        isolated = (smaller(column, row) == 0.0) & finite(column + row)
        ratio = row / column
        uneven = (ratio > 4.0) | (ratio < 0.25)
        if seldom(uneven):
            up = where(isolated, 0.0, where(uneven, _power_near(ratio, 0.5), 1.0))
            down = where(isolated, 0.0, 1.0 / up)
            for j in range(n):
                a[j][i], a[i][j] = a[j][i] * up, a[i][j] * down
            changed = True
        a[i][i] = diagonal
    return changed


@njit
def _normalise(entries: Rows, count: int) -> tuple[Lane, Lane]:
    """Scale the entries to about 1, so that squares neither overflow nor vanish. Returns the scale and norm."""
    norm = splat(0.0)
    for i in range(count):
        norm += abs(entries[i])
    scale = _power_near(smaller(1e300, larger(1e-300, norm)), 1.0)
    inverse = 1.0 / scale
    for i in range(count):
        entries[i] = where(finite(norm), entries[i] * inverse, 0.0)
    return where(finite(norm), scale, nan), norm


@njit
def _reflect_line(entries: Rows, stride: int, v: Rows, size: int, weight: Lane) -> None:
    projection = splat(0.0)
    for i in range(size):
        projection += v[i] * entries[i * stride]
    amount = weight * projection
    for i in range(size):
        entries[i * stride] -= amount * v[i]


@njit
def _reflect(a: Matrix, n: int, v: Rows, first: int, size: int, left: int, end: int, wanted: Mask) -> None:
    """Apply, from both sides, the Householder reflection of rows `first`... that maps `v` onto the first axis.

    It touches columns from `left` and rows up to `end`; the rest is zero or no longer matters.
    """
    tail = splat(0.0)
    for i in range(1, size):
        tail += v[i] * v[i]
    length = copysign(sqrt(tail + v[0] * v[0]), v[0])
    wanted &= tail > 1e-290
    v[0] += length
    weight = where(wanted, 1.0 / (length * v[0]), 0.0)
    for i in range(size):
        v[i] = where(wanted, v[i], 0.0)
    for column in range(left, end):
        _reflect_line(a[first] + column, n, v, size, weight)
    for row in range(end):
        _reflect_line(a[row] + first, 1, v, size, weight)


@njit
def _to_hessenberg(a: Matrix, n: int, v: Rows) -> None:
    for k in range(1, n - 1):
        for i in range(k, n):
            v[i - k] = a[i][k - 1]
        _reflect(a, n, v, k, n - k, k - 1, n, splat_truth(True))
        for i in range(k + 1, n):
            a[i][k - 1] = 0.0


@njit
def _top_of_block(a: Matrix, bottom: int, live: Mask) -> Lane:
    """The first row of the unreduced block that ends at `bottom`, after zeroing negligible subdiagonals."""
    top = splat(0.0)
    for k in range(1, bottom + 1):
        nearby = abs(a[k][k]) + abs(a[k - 1][k - 1])
        split = live & (abs(a[k][k - 1]) <= EPSILON * larger(nearby, 0.03))
        update(a[k], k - 1, split, 0.0)
        top = where(split, k, top)
    return top


@njit
def _chase(
    a: Matrix, n: int, v: Rows, k: int, size: int, top: Lane, bottom: int, live: Mask, p: Lane, q: Lane, cross: Lane
) -> None:
    """Move the bulge down past row k, or raise it there in the lanes whose block starts at k.

    The shifts are the eigenvalues of [[p, 1], [cross, q]].
    """
    starts, goes_on = live & (top == k), live & (top < k)
    if any_lane(starts | goes_on):
        corner, below = a[k][k], a[k + 1][k]
        v[0] = where(starts, (corner - p) * (corner - q) - cross + a[k][k + 1] * below, a[k][k - 1])
        v[1] = where(starts, below * ((corner - p) + (a[k + 1][k + 1] - q)), a[k + 1][k - 1])
        if size == 3:
            v[2] = where(starts, below * a[k + 2][k + 1], a[k + 2][k - 1])
        _reflect(a, n, v, k, size, 0, bottom + 1, starts | goes_on)
        for i in range(1, size):
            update(a[k + i], k - 1, goes_on, 0.0)


@njit
def _francis_step(a: Matrix, n: int, v: Rows, top: Lane, bottom: int, live: Mask, exceptional: bool) -> None:
    """One implicit double shift, chased from each lane's top row to the bottom."""
    above = bottom - 1
    p, q, cross = a[above][above], a[bottom][bottom], rounded(a[above][bottom] * a[bottom][above])
    if exceptional:
        odd = abs(a[bottom][above]) + abs(a[above][above - 1])
        p = q = q + 0.75 * odd
        cross = rounded(-0.4375 * odd * odd)
    for k in range(above):
        _chase(a, n, v, k, 3, top, bottom, live, p, q, cross)
    _chase(a, n, v, above, 2, top, bottom, live, p, q, cross)


@njit
def _take_pair(a: Matrix, bottom: int, pair: Mask, real: Rows, imaginary: Rows) -> None:
    """The eigenvalues of the 2 by 2 block that ends at `bottom`."""
    above, last = bottom - 1, a[bottom][bottom]
    half, cross = 0.5 * (a[above][above] - last), rounded(a[above][bottom] * a[bottom][above])
    discriminant = half * half + cross
    root, rotating = sqrt(abs(discriminant)), discriminant < 0.0
    far = half + copysign(root, half)
    near = where(far == 0.0, 0.0, -cross / far)
    update(real, above, pair, last + where(rotating, half, far))
    update(real, bottom, pair, last + where(rotating, half, near))
    update(imaginary, above, pair & rotating, root)
    update(imaginary, bottom, pair & rotating, root)


@njit
def _deflate(a: Matrix, n: int, v: Rows, real: Rows, imaginary: Rows) -> Mask:
    """The eigenvalues of a Hessenberg matrix, from the bottom up. Returns the lanes that did not converge."""
    left, failed = splat(n), splat_truth(False)  # How many eigenvalues each lane has still to find.
    for bottom in range(n - 1, -1, -1):
        live, sweeps = left > bottom, 0
        top = _top_of_block(a, bottom, live)
        while sweeps < rolled(MOST_SWEEPS) and any_lane(live & (top < bottom - 1)):
            sweeps += 1
            _francis_step(a, n, v, top, bottom, live & (top < bottom - 1), sweeps % EXCEPTIONAL_EVERY == 0)
            top = _top_of_block(a, bottom, live)
        failed |= live & (top < bottom - 1)
        update(real, bottom, live, a[bottom][bottom])
        pair = live & (top < bottom)
        if any_lane(pair):
            _take_pair(a, bottom, pair, real, imaginary)
        left = where(pair, bottom - 1, smaller(left, bottom))
    return failed


@njit
def eigenvalues(n: int, matrices: Table, result: Table, work: Rows) -> None:
    """`matrices` is (n*n, point). `result` is (2n + 1, point): real parts, imaginary parts, and the norm."""
    v, a = work, matrix(work + n, n)
    found = a[n]
    for point in range(0, len(result), lane_count()):
        load(a[0], from_point(matrices, point), n * n)
        for _ in range(rolled(BALANCING_PASSES)):
            if not _balance(a, n):
                break
        scale, found[2 * n] = _normalise(a[0], n * n)
        _to_hessenberg(a, n, v)
        for i in range(2 * n):
            found[i] = 0.0
        scale = where(_deflate(a, n, v, found, found + n), nan, scale)
        for i in range(2 * n):
            found[i] *= scale
        store(from_point(result, point), found, 2 * n + 1)
