"""Kernels for the eigenvalues of T, and for the gaps on which their accuracy depends."""

from typing import NamedTuple

import numpy as np

from freefermion.base import threads
from freefermion.base.arrays import Floats
from freefermion.base.compiled import LANES, kernel
from freefermion.linalg import sturm
from freefermion.linalg.matrices import Band

_REACH = 20.0
"""Near the cut, T's bonds grow linearly, and t is at most eps / pi times the first. This reaches
beyond the 64 levels around zero."""
_PLACES = 2 * ((0.5 + np.arange(LANES) * (5**0.5 - 1) / 2) % 1) - 1
"""From 0 on, by the golden ratio, so that the shifts do not fall in step with the eigenvalues."""
_DEGREE = 5
_WORTH_A_FIT = 20_000


@kernel
def spaced_eigenvalues(
    diagonal: Floats, off: Floats, first: int, count: int, guesses: Floats, stop: threads.Flag
) -> tuple[Floats, Floats]:
    """Return some eigenvalues, and the distance of each to its nearest neighbour."""
    start, end = first, first + count
    if count == 1:
        start, end = max(start - 1, 0), min(end + 1, len(diagonal))
    values = sturm.eigenvalues(
        diagonal, off, start, end - start, guesses[: len(guesses) * (count > 1)], stop
    )[0]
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


class Survey(NamedTuple):
    """The eigenvalues of T near t = 0, roughly."""

    negative: int
    """How many are below 0."""
    indices: Floats
    values: Floats
    """A smooth curve through them; empty if they are too few or too uneven for one."""

    def guesses(self, first: int, count: int) -> Floats:
        """Return some eigenvalues within a tenth of their spacing, or nothing."""
        if not (len(self.indices) and self.indices[0] <= first <= self.indices[-1] - count):
            return NO_SURVEY.values
        return np.interp(np.arange(first, first + count), self.indices, self.values)


NO_SURVEY = Survey(0, np.empty(0), np.empty(0))


def survey(matrix: Band, near_cut: float) -> Survey:
    """Spend the lanes of one count on the window of an entropy; ``near_cut`` is T's first bond."""
    counts = sturm.count_below(*matrix, _REACH * near_cut * _PLACES)
    negative = int(counts[0])
    if len(matrix.diagonal) >= _WORTH_A_FIT:
        # The count steps from k to k + 1 at eigenvalue k.
        curve = np.polynomial.Chebyshev.fit(_PLACES, counts - 0.5, _DEGREE)
        grid = np.linspace(-1, 1, 8 * LANES)
        indices = curve(grid)
        if abs(curve(_PLACES) + 0.5 - counts).max() < 1 and (np.diff(indices) > 0).all():
            return Survey(negative, indices, _REACH * near_cut * grid)
    return NO_SURVEY._replace(negative=negative)
