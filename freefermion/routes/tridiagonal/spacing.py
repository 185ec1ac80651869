"""Kernels for the eigenvalues of T, and for the gaps on which their accuracy depends."""

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import sturm, threads
from freefermion.linalg.compiled import LANES, kernel


@kernel
def spaced_eigenvalues(
    diagonal: Floats, off: Floats, first: int, count: int, stop: threads.Flag
) -> tuple[Floats, Floats]:
    """Return some eigenvalues, and the distance of each to its nearest neighbour."""
    start, end = first, first + count
    if count == 1:
        start, end = max(start - 1, 0), min(end + 1, len(diagonal))
    values = sturm.eigenvalues(diagonal, off, start, end - start, stop)[0]
    gaps = np.full(len(values), np.inf)
    for index in range(len(values) - 1):
        gaps[index + 1] = abs(values[index + 1] - values[index])
        gaps[index] = min(gaps[index], gaps[index + 1])
    kept = slice(first - start, first - start + count)
    return values[kept].copy(), gaps[kept].copy()


@kernel
def narrow_end_gaps(
    diagonal: Floats, off: Floats, first: int, values: Floats, gaps: Floats
) -> None:
    """Shrink the outer two gaps where the eigenvalue of an exact level lies closer."""
    shifts, half = np.empty(LANES), LANES // 2
    for step in range(half):
        shifts[step] = values[0] - gaps[0] * 0.5 * 0.125**step
        shifts[half + step] = values[-1] + gaps[-1] * 0.5 * 0.125**step
    counts = sturm.count_below(diagonal, off, shifts)
    for step in range(half):
        if counts[step] < first:
            gaps[0] = min(gaps[0], 0.125 * (values[0] - shifts[step]))
        if counts[half + step] > first + len(values):
            gaps[-1] = min(gaps[-1], 0.125 * (shifts[half + step] - values[-1]))
