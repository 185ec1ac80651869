"""The tridiagonal matrix X G + G X, for a diagonal X that changes sign at one bond.

Long results are allocated outside the kernels: NumPy asks for huge pages, and Numba does not.
"""

import math

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.base.compiled import kernel
from freefermion.linalg import double_double as dd
from freefermion.linalg.matrices import Band, LongBand


def distances(steps: Floats, cut: int, unit: float) -> Floats:
    """Return ``unit`` times each point's distance to the left of the middle of step ``cut - 1``.

    The steps are added outwards with compensation, so each distance is right to its last digit.
    """
    x = np.empty(len(steps) + 1)
    _fill_distances(steps, cut, unit, x)
    return x


@kernel
def _fill_distances(steps: Floats, cut: int, unit: float, x: Floats) -> None:
    for start, end, step in ((cut - 1, -1, -1), (cut, len(x), 1)):
        high, low = 0.0, 0.0
        for row in range(start, end, step):
            bond, share = row if step < 0 else row - 1, 0.5 if row == start else 1.0
            high, lost = dd.two_sum(high, share * abs(steps[bond]))
            low += lost
            x[row] = -step * unit * (high + low)


@kernel
def balancing_unit(steps: Floats, cut: int, diagonal: Floats, off: Floats) -> float:
    """Return the power of two for X that centres the range of X G + G X on 1."""
    longest, weakest, strongest = 0.0, np.inf, abs(diagonal[-1])
    for row in range(0, len(off), 1 + len(off) // 4096):
        longest, weakest = max(longest, abs(steps[row])), min(weakest, abs(off[row]))
        strongest = max(strongest, abs(off[row]), abs(diagonal[row]))
    exponents = math.frexp(steps[cut - 1])[1] + math.frexp(longest)[1]
    exponents += math.frexp(weakest)[1] + math.frexp(strongest)[1]
    return math.ldexp(1.0, min(max(-exponents // 2, -1000), 1000))


def entries(x: Floats, diagonal: Floats, off: Floats) -> Band:
    """Return X G + G X."""
    main, side = np.empty(len(x)), np.empty(len(off))
    _fill_entries(x, diagonal, off, main, side)
    return Band(main, side)


@kernel
def _fill_entries(x: Floats, diagonal: Floats, off: Floats, main: Floats, side: Floats) -> None:
    for row in range(len(x)):
        main[row] = 2.0 * x[row] * diagonal[row]
    for row in range(len(off)):
        side[row] = off[row] * (x[row] + x[row + 1])


@kernel
def low_entries(x: Floats, matrix: LongBand) -> Band:
    """Return what `entries` of the high part of G leaves out."""
    diagonal, off = matrix.high
    main, side = np.empty(len(x)), np.empty(len(off))
    for row in range(len(x)):
        exact = dd.multiply((2.0 * x[row], 0.0), (diagonal[row], matrix.low.diagonal[row]))
        main[row] = (exact[0] - 2.0 * x[row] * diagonal[row]) + exact[1]
    for row in range(len(off)):
        exact = dd.multiply(dd.two_sum(x[row], x[row + 1]), (off[row], matrix.low.off[row]))
        side[row] = (exact[0] - off[row] * (x[row] + x[row + 1])) + exact[1]
    return Band(main, side)
