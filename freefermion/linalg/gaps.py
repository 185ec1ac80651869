"""Where the eigenvalues of a symmetric tridiagonal matrix are not, proved despite rounding.

A computed Sturm count is exact for a matrix whose entries differ by a few roundings each. Two
bounds turn that into a shift of the diagonal: one by the sum of each row, and one by the
diagonal entry alone times the size (rescaling rows and columns moves all error there). The second
is 0 for a zero diagonal, where even a tiny eigenvalue is found to many digits.
"""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.linalg.compiled import LANES
from freefermion.linalg.sturm import count_below

SMALLEST_GAP = 1e-250
"""Relative to the largest entry, which callers scale to about 1."""

_BOUND = 16.0
"""Above every eigenvalue of a matrix with entries under 4, by Gershgorin's theorem."""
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
        low, high = np.full(len(indices), -_key(_BOUND)), np.full(len(indices), _key(_BOUND))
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
    # Multisection in the integers that order the floats: exponent first, then the digits.
    brackets = [[-_key(_BOUND), _key(_BOUND)] for _ in range(2)]
    while True:
        (outer_low, low), (high, outer_high) = ([_value(key) for key in pair] for pair in brackets)
        if max(low - outer_low, outer_high - high) < (high - low) / 8:
            break
        keys = sorted(
            {
                start + (end - start) * part // (LANES // 2 + 1)
                for start, end in brackets
                for part in range(1, LANES // 2 + 1)
            }
            - {key for pair in brackets for key in pair}
        )
        if not keys:
            break
        counts = count_below(diagonal, off, np.array([_value(key) for key in keys]))
        for index, pair in zip((below - 1, below), brackets, strict=True):
            for key, count in zip(keys, counts.tolist(), strict=True):
                if pair[0] < key < pair[1]:
                    pair[count > index] = key
    middle, radius = (low + high) / 2, (high - low) / 4
    if abs(middle) < radius / 2:
        middle = 0.0  # This keeps a zero diagonal zero.
    floor = max(SMALLEST_GAP, ROUNDING * abs(middle))
    if radius < floor:
        return Gap(middle, floor, False)
    proved = count_range(diagonal, off, middle - radius, middle + radius) == (below, below)
    return Gap(middle, radius, proved)


def _key(value: float) -> int:
    return int(np.float64(value).view(np.int64))


def _value(key: int) -> float:
    return float(np.copysign(np.int64(abs(key)).view(np.float64), key))
