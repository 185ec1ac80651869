"""Triangular factors of resolvent columns, from their values at the boundary alone.

For an interval A with the outer parts B_c, let U_c(z) be the column of the resolvent at the end c
of A, cut down to A, and V_c(z) the coupling times the end column of the resolvent of B_c alone.
The resolvent identity gives every inner product without the vectors:

    V_c(z).V_c(w) = [Sigma_c](z, w)
    U_a(z).U_b(w) = [G_ab](z, w) - sum_c G_ca(z) G_cb(w) [Sigma_c](z, w)

where [f](z, w) = (f(z) - f(w)) / (z - w). A Cholesky factor of these Gram matrices has half their
digits, so double-double gives the R of a QR factorisation in double precision.
"""

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import double_double as dd
from freefermion.linalg.compiled import kernel
from freefermion.linalg.threads import Flag

_ZERO = (0.0, 0.0), (0.0, 0.0)


@kernel
def _value(jets: Floats, pole: int, jet: int, order: int, mirrored: bool) -> dd.Complex:
    number = (
        (jets[pole, jet, order, 0], jets[pole, jet, order, 1]),
        (jets[pole, jet, order, 2], jets[pole, jet, order, 3]),
    )
    return dd.conjugate(number) if mirrored else number


@kernel
def _scaled(number: dd.Complex, first: float, second: float) -> dd.Complex:
    return dd.complex_scale(dd.complex_scale(number, (first, 0.0)), (second, 0.0))


@kernel
def _quotient(jets: Floats, y: Floats, jet: int, j: int, k: int, mirrored: bool) -> dd.Complex:
    """Return sqrt(y_j y_k) [f](z_j, z_k), with z = iy; ``mirrored`` takes -iy_k."""
    roots = dd.multiply((np.sqrt(y[j]), 0.0), (np.sqrt(y[k]), 0.0))
    if j == k and not mirrored:
        return dd.complex_scale(_value(jets, j, jet, 1, False), dd.divide(roots, (y[j], 0.0)))
    change = dd.complex_subtract(_value(jets, j, jet, 0, False), _value(jets, k, jet, 0, mirrored))
    factor = dd.divide(roots, dd.two_sum(y[j], y[k] if mirrored else -y[k]))
    return dd.complex_scale((change[1], dd.negate(change[0])), factor)


@kernel
def _product(
    jets: Floats, y: Floats, sizes: Floats, inside: bool, left: int, right: int, mirrored: bool
) -> dd.Complex:
    """Return U.U or V.V of two columns, with U times and V over its size, both times sqrt(y)."""
    ends = sizes.shape[1]
    (j, a), (k, b) = divmod(left, ends), divmod(right, ends)
    if not inside:
        if a != b:
            return _ZERO
        return _scaled(_quotient(jets, y, a, j, k, mirrored), 1 / sizes[j, a], 1 / sizes[k, b])
    total = _scaled(_quotient(jets, y, 2 + a + b, j, k, mirrored), sizes[j, a], sizes[k, b])
    for c in range(ends):
        outer = _scaled(_quotient(jets, y, c, j, k, mirrored), 1 / sizes[j, c], 1 / sizes[k, c])
        one = _scaled(_value(jets, j, 2 + a + c, 0, False), sizes[j, a], sizes[j, c])
        two = _scaled(_value(jets, k, 2 + b + c, 0, mirrored), sizes[k, b], sizes[k, c])
        total = dd.complex_subtract(
            total, dd.complex_multiply(dd.complex_multiply(one, outer), two)
        )
    return total


@kernel
def _entries(
    jets: Floats, y: Floats, sizes: Floats, inside: bool, left: int, column: int
) -> tuple[dd.Real, dd.Real]:
    """Return twice the products of Re and Im of vector ``left`` with a real or imaginary part."""
    right, imaginary = divmod(column, 2)
    plain = _product(jets, y, sizes, inside, left, right, False)
    crossed = _product(jets, y, sizes, inside, left, right, True)
    if imaginary:
        return dd.subtract(plain[1], crossed[1]), dd.subtract(crossed[0], plain[0])
    return dd.add(plain[0], crossed[0]), dd.add(plain[1], crossed[1])


@kernel
def factor(
    jets: Floats, y: Floats, sizes: Floats, inside: bool, tolerance: float, stop: Flag
) -> tuple[Floats, float]:
    """Return R with R^T R = 2 Gram(Re U, Im U, ...) or that of V, and the size of what is left.

    ``jets`` comes from `fractions.boundary_jets`. ``sizes[pole, end]`` must be powers of two.
    This is Cholesky's method with pivoting, which evaluates only the columns that it picks.
    """
    size = 2 * sizes.size
    rest, rest_low = np.empty(size), np.empty(size)
    for column in range(size):
        pair = _entries(jets, y, sizes, inside, column // 2, column)
        rest[column], rest_low[column] = pair[column % 2]
    rows, lows = [rest][:0], [rest][:0]  # Empty lists whose type Numba can tell.
    while len(rows) < size and not stop[0]:
        chosen = int(np.argmax(rest))
        if not rest[chosen] > tolerance:
            break
        row, low = np.empty(size), np.empty(size)
        for left in range(size // 2):
            real, imaginary = _entries(jets, y, sizes, inside, left, chosen)
            (row[2 * left], low[2 * left]), (row[2 * left + 1], low[2 * left + 1]) = real, imaginary
        for earlier in range(len(rows)):
            old, old_low = rows[earlier], lows[earlier]
            weight = old[chosen], old_low[chosen]
            for column in range(size):
                term = dd.multiply(weight, (old[column], old_low[column]))
                row[column], low[column] = dd.subtract((row[column], low[column]), term)
        scale = dd.divide((1.0, 0.0), dd.square_root((rest[chosen], rest_low[chosen])))
        for column in range(size):
            entry = dd.multiply((row[column], low[column]), scale)
            row[column], low[column] = entry
            rest[column], rest_low[column] = dd.subtract(
                (rest[column], rest_low[column]), dd.multiply(entry, entry)
            )
        rows.append(row)
        lows.append(low)
    result, left_over = np.empty((len(rows), size)), tolerance
    for column in range(size):
        left_over = max(left_over, abs(rest[column]))
        for index in range(len(rows)):
            result[index, column] = rows[index][column]
    return result, left_over
