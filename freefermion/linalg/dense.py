"""The whole eigensystem of a symmetric tridiagonal matrix, through LAPACK."""

import math

import numpy as np

from freefermion.base.arrays import Floats


def unit_of(*arrays: Floats) -> float:
    """Return a power of two near the largest entry; dividing by it rounds nothing."""
    largest = max(max(array.max(initial=0.0), -array.min(initial=0.0)) for array in arrays)
    return math.ldexp(1.0, math.frexp(largest)[1] - 1)


def eigenvalues(diagonal: Floats, off: Floats) -> Floats:
    """Return all eigenvalues, increasing."""
    from scipy.linalg import eigvalsh_tridiagonal

    unit = unit_of(diagonal, off)
    values: Floats = eigvalsh_tridiagonal(diagonal / unit, off / unit, lapack_driver="sterf")
    return values * unit


def eigensystem(diagonal: Floats, off: Floats) -> tuple[Floats, Floats]:
    """Return all eigenvalues, increasing, and the eigenvectors as columns."""
    from scipy.linalg import eigh_tridiagonal

    # Divide and conquer: the MRRR driver is less orthogonal, and can fail on clusters.
    unit = unit_of(diagonal, off)
    values, vectors = eigh_tridiagonal(diagonal / unit, off / unit, lapack_driver="stevd")
    return values * unit, vectors


def leading_signs(diagonal: Floats, off: Floats, values: Floats, vectors: Floats) -> Floats:
    """Return the sign of each eigenvector's first non-zero component.

    That component may be far below rounding, so its sign is carried along the recurrence to the
    first component that is large.
    """
    size, unit = len(diagonal), unit_of(diagonal, off)
    result, sign, ratio = np.zeros(size), np.ones(size), np.zeros(size)
    for row in range(size):
        reached = (result == 0) & (abs(vectors[row]) > 1e-3)
        result[reached] = sign[reached] * np.sign(vectors[row, reached])
        if row < size - 1:
            pivots = (diagonal[row] - values) / unit - off[row - 1] / unit * ratio
            ratio = off[row] / unit / np.where(abs(pivots) < 1e-300, 1e-300, pivots)
            sign = np.where(ratio == 0, 1.0, -np.sign(ratio) * sign)
    return result
