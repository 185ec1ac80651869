"""The trace of |M - x| for a long tridiagonal matrix M, from traces of its resolvents."""

from functools import partial

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats
from freefermion.linalg import fractions, gaps, threads, zolotarev
from freefermion.linalg.compiled import LANES
from freefermion.linalg.matrices import Band, LongBand

_NEAREST = 1e-13
"""Eigenvalues closer to x than this are left to the error; each adds no more than this to it."""
_TERM_ROUNDINGS = 4
"""A trace is rounded, subtracted from the size, and weighted."""


def of_absolute_value(matrix: Band, gap: gaps.Gap) -> tuple[float, float]:
    """Return tr |M - x| for the middle x of a gap, and its error. Entries must be under 2."""
    size, near = len(matrix.diagonal), max(gap.radius, _NEAREST)
    far = abs(matrix.diagonal - gap.middle).max() + 2 * abs(matrix.off).max()
    y, w = zolotarev.sign_poles(near, far)
    # One more row, not coupled to the others, is a place for the walk to end.
    high = Band(np.append(matrix.diagonal, 0.0), np.append(matrix.off, 0.0))
    padded = LongBand(high, Band(np.zeros(size + 1), np.zeros(size)))
    batches = [y[start : start + LANES] for start in range(0, len(y), LANES)]
    terms = threads.spread(partial(_squares, padded, gap.middle), batches, 8 * size * len(y))
    value = float(w @ np.concatenate(terms))
    least, most = gaps.count_range(*matrix, gap.middle - 4 * near, gap.middle + 4 * near)
    doubtful = 0 if gap.proved and gap.radius >= near else most - least
    return value, (zolotarev.ERROR + _TERM_ROUNDINGS * ROUNDING) * value + 8 * near * doubtful


def _squares(matrix: LongBand, shift: float, y: Floats) -> Floats:
    """Return the sum of e^2 / (e^2 + y^2) over the shifted eigenvalues: size - Im y tr R."""
    size, plan = len(matrix.high.off), fractions.Plan(downwards=True, transfer_from=0, chiral=False)
    found = fractions.walk(matrix, shift, y, np.array([size]), plan, threads.stop_flag())
    high, low = found[0, :, fractions.LOG_SLOPE, 2:].T
    result: Floats = (size - high) - low
    return result
