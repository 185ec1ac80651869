"""The resolvent's columns on one stretch of the chain, in an orthonormal basis, from their ends.

On a stretch, every column of R(z) from further right is a multiple of one vector psi_-(z), which is
1 on the last site; every one from the left is a multiple of psi_+(z), which is 1 on the first. At
each end, let x be a vector's value, and f the coupling times its value on the site beyond. Then

    psi(z) . psi'(z') = sum over both ends of (f x' - f' x) / (z - z')

gives all inner products without the vectors. A Cholesky factor of this Gram matrix has half its
digits, so double-double gives the R of a QR factorisation in double precision.
"""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Complexes, Floats
from freefermion.base.compiled import inlined, kernel
from freefermion.base.threads import Flag
from freefermion.linalg import double_double as dd
from freefermion.linalg.fractions import LOG_SLOPE, SIGMA, SLOPE, TRANSFER

LEFT, RIGHT = range(2)
"""An end of a stretch, and the vector that is 1 there."""
VALUE, FLUX = range(2)
"""x and f."""


class End(NamedTuple):
    """One row of each array of `Stops`."""

    down: Floats
    up: Floats
    inverse: Floats


class Columns(NamedTuple):
    """Some scaled vectors psi; the first axis runs over their own end, then over the poles."""

    z: Complexes
    ends: Floats
    """Further axes: the end, `VALUE` or `FLUX`, and four floats."""
    same: Floats
    """The product with each vector of the same pole."""


class RealColumns(NamedTuple):
    """Eigenvectors of H, cut down to the stretch. Their numbers take two floats."""

    energies: Floats
    ends: Floats
    """The axes are the vector, the end, and `VALUE` or `FLUX`."""
    products: Floats
    """Their products with each other."""


@kernel
def _scaled(number: dd.Complex, first: float, second: float) -> dd.Complex:
    return dd.complex_scale(dd.complex_scale(number, (first, 0.0)), (second, 0.0))


@kernel
def _times(a: dd.Complex, b: dd.Complex) -> dd.Complex:
    return dd.complex_multiply(a, b)


@kernel
def describe(left: End, right: End, sizes: Floats, z: Complexes) -> tuple[Floats, Floats]:
    """Return the `Columns` of a stretch, each times its entry in ``sizes``, a power of two.

    A size of 0 stands for an end of the chain, which has no vector of its own and no flux.
    """
    ends, same = np.zeros((2, len(z), 2, 2, 4)), np.zeros((2, len(z), 2, 4))
    for pole in range(len(z)):
        y, inner = z[pole].imag, sizes[LEFT, pole] > 0 and sizes[RIGHT, pole] > 0
        over_y, plus_y = dd.divide((1.0, 0.0), (y, 0.0)), ((y, 0.0), (0.0, 0.0))
        back = dd.load(right.down[pole, TRANSFER])  # psi_- on the first site
        green = dd.reciprocal(dd.load(right.inverse[pole]))
        forth = _times(_times(back, green), dd.load(left.inverse[pole]))  # psi_+ on the last
        for own in (LEFT, RIGHT):
            size, near = sizes[own, pole], right if own == RIGHT else left
            if size == 0:
                continue
            behind = near.down[pole] if own == RIGHT else near.up[pole]
            ahead = near.up[pole] if own == RIGHT else near.down[pole]
            flux = dd.complex_add(dd.load(near.inverse[pole]), dd.load(ahead[SIGMA]))
            ends[own, pole, own, VALUE, 0] = size
            dd.store(ends[own, pole, own, FLUX], _scaled(flux, -size, 1.0))
            square = dd.complex_add(plus_y, dd.load(behind[SLOPE]))
            if inner:
                value = back if own == RIGHT else forth
                far = left.down[pole] if own == RIGHT else right.up[pole]
                dd.store(ends[own, pole, 1 - own, VALUE], _scaled(value, size, 1.0))
                flux = _times(dd.load(far[SIGMA]), value)
                dd.store(ends[own, pole, 1 - own, FLUX], _scaled(flux, -size, 1.0))
                square = dd.complex_subtract(
                    square, _times(_times(dd.load(far[SLOPE]), value), value)
                )
            square = dd.complex_scale(_scaled(square, size, 1.0), over_y)
            dd.store(same[own, pole, own], _scaled(square, size, 1.0))
        if inner:
            cross = _times(dd.load(right.down[pole, LOG_SLOPE]), dd.load(left.inverse[pole]))
            cross = _times(dd.complex_subtract(cross, dd.load(left.down[pole, SLOPE])), back)
            rise = dd.complex_add(plus_y, dd.load(right.down[pole, SLOPE]))
            cross = _scaled(dd.complex_add(cross, _times(rise, forth)), sizes[LEFT, pole], 1.0)
            cross = _scaled(dd.complex_scale(cross, over_y), sizes[RIGHT, pole], 1.0)
            dd.store(same[LEFT, pole, RIGHT], cross)
            dd.store(same[RIGHT, pole, LEFT], cross)
    return ends, same


@inlined
def _at(ends: Floats, vector: int, end: int, kind: int) -> dd.Complex:
    """Read without making a view, whose reference count would cost more than the arithmetic."""
    return (
        (ends[vector, end, kind, 0], ends[vector, end, kind, 1]),
        (ends[vector, end, kind, 2], ends[vector, end, kind, 3]),
    )


@inlined
def _product(ends: Floats, first: int, second: int, z: complex, other: complex) -> dd.Complex:
    """Return the product of two vectors; if ``other`` is below the axis, with the conjugate."""
    total = (0.0, 0.0), (0.0, 0.0)
    for end in range(ends.shape[1]):
        x, f = _at(ends, second, end, VALUE), _at(ends, second, end, FLUX)
        if other.imag < 0:
            x, f = dd.conjugate(x), dd.conjugate(f)
        total = dd.complex_add(total, dd.complex_multiply(_at(ends, first, end, FLUX), x))
        total = dd.complex_subtract(total, dd.complex_multiply(_at(ends, first, end, VALUE), f))
    apart = dd.two_sum(z.real, -other.real), dd.two_sum(z.imag, -other.imag)
    return dd.complex_multiply(total, dd.reciprocal(apart))


@kernel
def _with_real(columns: Columns, real: RealColumns, left: int, right: int) -> dd.Complex:
    """Return twice the product of a vector psi with a real one."""
    total, z = ((0.0, 0.0), (0.0, 0.0)), columns.z[left % len(columns.z)]
    for end in range(columns.ends.shape[1]):
        value = real.ends[right, end, VALUE, 0], real.ends[right, end, VALUE, 1]
        flux = real.ends[right, end, FLUX, 0], real.ends[right, end, FLUX, 1]
        total = dd.complex_add(total, dd.complex_scale(_at(columns.ends, left, end, FLUX), value))
        total = dd.complex_subtract(
            total, dd.complex_scale(_at(columns.ends, left, end, VALUE), flux)
        )
    energy = real.energies[right, 0], real.energies[right, 1]
    apart = dd.subtract((z.real, 0.0), energy), (z.imag, 0.0)
    return _scaled(_times(total, dd.reciprocal(apart)), 2.0, 1.0)


@kernel
def _column(
    columns: Columns,
    real: RealColumns,
    column: int,
    rows: tuple[int, int],
    high: Floats,
    low: Floats,
) -> None:
    """Fill in some rows of a column of twice the Gram matrix; they come in pairs."""
    (z, ends, same), count = columns, len(columns.ends)
    right, imaginary = divmod(column, 2)
    for left in range(rows[0] // 2, (rows[1] + 1) // 2):
        if left < count and right < count:
            j, k = left % len(z), right % len(z)
            crossed = _product(ends, left, right, z[j], z[k].conjugate())
            if j == k:
                plain = dd.load(same[left, right // len(z)])
            else:
                plain = _product(ends, left, right, z[j], z[k])
            if imaginary:
                pair = dd.subtract(plain[1], crossed[1]), dd.subtract(crossed[0], plain[0])
            else:
                pair = dd.complex_add(plain, crossed)
        elif left < count:
            pair = _with_real(columns, real, left, column - 2 * count)
        elif right < count:
            one = _with_real(columns, real, right, 2 * (left - count))
            two = _with_real(columns, real, right, 2 * (left - count) + 1)
            pair = (one[1], two[1]) if imaginary else (one[0], two[0])
        else:
            both = real.products[column - 2 * count, 2 * (left - count) :]
            pair = (2 * both[0, 0], 2 * both[0, 1]), (2 * both[1, 0], 2 * both[1, 1])
        (high[2 * left], low[2 * left]), (high[2 * left + 1], low[2 * left + 1]) = pair


@kernel
def factor(
    columns: Columns, real: RealColumns, tolerance: float, stop: Flag
) -> tuple[Floats, float]:
    """Return R with R^T R = 2 Gram(Re psi, Im psi, ..., real ones), and the size of what is left.

    This is Cholesky's method with pivoting, which evaluates only the columns that it picks.
    """
    size = 2 * len(columns.ends) + len(real.energies)
    rest, rest_low = np.empty(size), np.empty(size)
    row, low = np.empty(size), np.empty(size)
    for column in range(size):
        _column(columns, real, column, (column, column + 1), row, low)
        rest[column], rest_low[column] = row[column], low[column]
    rows, lows = [rest][:0], [rest][:0]  # Empty lists whose type Numba can tell.
    while len(rows) < size and not stop[0]:
        chosen = int(np.argmax(rest))
        if not rest[chosen] > tolerance:
            break
        row, low = np.empty(size), np.empty(size)
        _column(
            columns, real, chosen, (size - size, size), row, low
        )  # A literal 0 is another type.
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


@kernel
def real_columns(
    energies: Floats, values: Floats, bonds: Floats, start: Floats, end: Floats
) -> RealColumns:
    """Describe the zero modes on a stretch.

    ``values`` has them on the site at each end and on the one beyond, and ``bonds`` the couplings
    in between. ``start`` and ``end`` are their running products.
    """
    count, half = len(energies), len(energies) // 2
    ends, products = np.empty((count, len(bonds), 2, 2)), np.empty((count, count, 2))
    for j in range(count):
        for side in range(len(bonds)):
            inside, beyond = values[side, 0, j], values[side, 1, j]
            ends[j, side, VALUE, 0], ends[j, side, VALUE, 1] = inside[0], inside[1]
            flux = dd.multiply((beyond[0], beyond[1]), (bonds[side], 0.0))
            ends[j, side, FLUX, 0], ends[j, side, FLUX, 1] = flux
        for k in range(count):
            a, b = start[j % half, k % half], end[j % half, k % half]
            even = dd.subtract((b[0, 0], b[0, 1]), (a[0, 0], a[0, 1]))
            odd = dd.subtract((b[1, 0], b[1, 1]), (a[1, 0], a[1, 1]))
            same = (j < half) == (k < half)
            products[j, k, 0], products[j, k, 1] = dd.add(even, odd if same else dd.negate(odd))
    return RealColumns(energies, ends, products)
