"""Where the eigenvalues of a symmetric tridiagonal matrix are not, proved despite rounding.

A computed Sturm count is exact for a matrix whose entries differ by a few roundings each. Two
bounds turn that into a shift of the diagonal: one by the sum of each row, and one by the
diagonal entry alone times the size (rescaling rows and columns moves all error there). The second
is 0 for a zero diagonal, where even a tiny eigenvalue is found to many digits.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from freefermion.base import threads
from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.base.compiled import LANES, kernel
from freefermion.linalg.sturm import count_below

SMALLEST_GAP = 1e-250
"""Relative to the largest entry, which callers scale to about 1."""

_BOUND_KEY = int(np.float64(16.0).view(np.int64))
"""The bits of 16, which Gershgorin's theorem puts above the eigenvalues if entries are under 4."""
_PIVOT_ROUNDINGS = 8
"""A pivot takes two roundings, and shifting its entry one; the rest covers rounded input."""


class Gap(NamedTuple):
    """An interval between two eigenvalues."""

    middle: float
    radius: float
    proved: bool
    """Whether it is certain that no eigenvalue lies within the radius."""


def count_range(diagonal: Floats, off: Floats, low: float, high: float) -> tuple[int, int]:
    """Return at least how many eigenvalues are below ``low``, and at most below ``high``."""
    size = abs(diagonal) + max(abs(low), abs(high))
    rows = row_sizes(size, off)
    least, most = 0, len(diagonal)
    for weights in (rows, len(diagonal) * size):
        slack = _PIVOT_ROUNDINGS * ROUNDING * weights + 1e-10 * SMALLEST_GAP
        least = max(least, int(count_below(diagonal + slack, off, np.array([low]))[0]))
        most = min(most, int(count_below(diagonal - slack, off, np.array([high]))[0]))
        if least == most:
            break
    return least, most


def row_sizes(diagonal: Floats, off: Floats) -> Floats:
    """Return the sum of each row's absolute values."""
    rows = abs(diagonal)
    rows[1:] += abs(off)
    rows[:-1] += abs(off)
    return rows


def enclose(diagonal: Floats, off: Floats, indices: Integers) -> tuple[Floats, Floats]:
    """Return a lower and an upper bound on some eigenvalues of a matrix with entries under 4."""
    slack = _PIVOT_ROUNDINGS * ROUNDING * row_sizes(diagonal, off) + 1e-10 * SMALLEST_GAP

    def bisected(shifted: Floats, outwards: int) -> Floats:
        # In the integers that order the floats, 64 halvings leave two neighbours.
        low, high = np.full(len(indices), -_BOUND_KEY), np.full(len(indices), _BOUND_KEY)
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            values = np.copysign(abs(middle).view(np.float64), middle)
            beyond = count_below(shifted, off, values) > indices
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        bounds: Floats = values + outwards * _PIVOT_ROUNDINGS * ROUNDING * abs(values)
        return bounds

    return bisected(diagonal - slack, -1), bisected(diagonal + slack, 1)


def find_gap(diagonal: Floats, off: Floats, below: int) -> Gap:
    """Locate the gap above the lowest ``below`` eigenvalues of a matrix with entries under 4."""
    search = partial(_search, diagonal, off)
    ((low, high),) = threads.spread(search, [below], len(diagonal))
    middle, radius = (low + high) / 2, (high - low) / 4
    if abs(middle) < radius / 2:
        middle = 0.0  # This keeps a zero diagonal zero.
    floor = max(SMALLEST_GAP, ROUNDING * abs(middle))
    if radius < floor:
        return Gap(middle, floor, False)
    proved = count_range(diagonal, off, middle - radius, middle + radius) == (below, below)
    return Gap(middle, radius, proved)


def _search(diagonal: Floats, off: Floats, below: int) -> tuple[float, float]:
    return _inner_bounds(diagonal, off, below, threads.stop_flag())


@kernel
def _inner_bounds(
    diagonal: Floats, off: Floats, below: int, stop: threads.Flag
) -> tuple[float, float]:
    """Return two points in the gap, each much nearer to its eigenvalue than to the other point.

    This is multisection in the integers that order the floats: exponent first, then the digits.
    """
    keys, points, half = np.empty(LANES, np.int64), np.empty(LANES), LANES // 2
    brackets, ends = np.empty(4, np.int64), np.empty(4)
    for index in range(4):
        brackets[index] = _BOUND_KEY if index % 2 else -_BOUND_KEY
    while True:
        _set_values(brackets, ends)
        narrow = max(ends[1] - ends[0], ends[3] - ends[2]) < (ends[2] - ends[1]) / 8
        if narrow or stop[0] or (brackets[0] + 1 >= brackets[1] and brackets[2] + 1 >= brackets[3]):
            return ends[1], ends[2]
        for lane in range(LANES):
            start, end = brackets[2 * (lane // half)], brackets[2 * (lane // half) + 1]
            # The width itself may be beyond 64 bits.
            step = end // (half + 1) - start // (half + 1)
            step = max((end - start) // (half + 1), 1) if step < half else step
            keys[lane] = min((start if lane % half == 0 else keys[lane - 1]) + step, end)
        _set_values(keys, points)
        counts = count_below(diagonal, off, points)
        for side in range(2):
            for lane in range(LANES):
                if brackets[2 * side] < keys[lane] < brackets[2 * side + 1]:
                    brackets[2 * side + (counts[lane] >= below + side)] = keys[lane]


@kernel
def _set_values(keys: Integers, values: Floats) -> None:
    bits = values.view(np.int64)
    for index in range(len(keys)):
        bits[index] = abs(keys[index])
        values[index] = np.copysign(values[index], keys[index])
