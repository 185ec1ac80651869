"""Kernels that move a cut along the chain. Complex vectors are rows of (real, imaginary) pairs."""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Complexes, Floats, Integers
from freefermion.base.compiled import kernel


class Side(NamedTuple):
    """The vectors on one side of a cut, with a column for each pole and each zero mode."""

    vectors: Complexes
    lost: Floats
    """The norm of the part of each that has been dropped."""


class Steps(NamedTuple):
    """What taking in a site does to each vector, with a row for each site."""

    ratios: Complexes
    entries: Complexes
    sizes: Floats
    """How much the vector then matters."""

    def rows(self, chosen: slice) -> "Steps":
        return Steps(self.ratios[chosen], self.entries[chosen], self.sizes[chosen])


@kernel
def _reduce(matrix: Floats, dropped: float, left_over: Floats) -> int:
    """Reflect the rows until the last ones have no column above ``dropped``; count the others.

    ``left_over`` gets the squared norm of each column in those last rows.
    """
    height, width = matrix.shape
    image, mirror = np.empty(width), np.empty(height)
    left_over[:] = 0.0
    for row in range(height):
        for column in range(width):
            left_over[column] += matrix[row, column] ** 2
    for top in range(height):
        pivot = np.argmax(left_over)
        length = np.copysign(np.sqrt(left_over[pivot]), matrix[top, pivot])
        if abs(length) <= dropped:
            return top
        scale = 1.0 / np.sqrt(length * (length + matrix[top, pivot]))
        image[:], left_over[:] = 0.0, 0.0
        for row in range(top, height):
            weight = mirror[row] = (matrix[row, pivot] + (length if row == top else 0.0)) * scale
            line = matrix[row]
            for column in range(width):
                image[column] += weight * line[column]
        for row in range(top, height):
            weight, line, counts = mirror[row], matrix[row], 1.0 if row > top else 0.0
            for column in range(width):
                value = line[column] - weight * image[column]
                line[column] = value
                left_over[column] += counts * value * value
    return int(height)


@kernel
def _take_in(vectors: Complexes, height: int, steps: Steps, step: int) -> None:
    ratios = steps.ratios[step]
    for row in range(height):
        line = vectors[row]
        for column in range(len(ratios)):
            line[column] *= ratios[column]
    for column in range(len(ratios)):
        vectors[height, column] = steps.entries[step, column]


@kernel
def _padded(side: Side, steps: Steps) -> Complexes:
    vectors = np.empty((len(side.vectors) + len(steps.ratios), len(side.lost)), np.complex128)
    for row in range(len(side.vectors)):
        for column in range(len(side.lost)):
            vectors[row, column] = side.vectors[row, column]
    return vectors


@kernel
def moved(side: Side, steps: Steps, dropped: float) -> Side:
    """Take in some sites, and cut the result back to the rows that matter."""
    vectors, lost, sizes = _padded(side, steps), side.lost.copy(), steps.sizes[-1]
    for step in range(len(steps.ratios)):
        _take_in(vectors, len(side.vectors) + step, steps, step)
        for column in range(len(lost)):
            lost[column] *= abs(steps.ratios[step, column])
    for row in range(len(vectors)):
        for column in range(len(lost)):
            vectors[row, column] *= sizes[column]
    squares = np.empty(2 * len(lost))
    rank = _reduce(vectors.view(np.float64), dropped, squares)
    for column in range(len(lost)):
        more = np.sqrt(squares[2 * column] + squares[2 * column + 1]) / sizes[column]
        lost[column] = np.hypot(lost[column], more)
        for row in range(rank):
            vectors[row, column] *= 1.0 / sizes[column]
    return Side(vectors[:rank], lost)


@kernel
def joined(left: Side, steps: Steps, links: Complexes, right: Complexes) -> Floats:
    """Return the upper triangle of 1 - 2 pi, for a left side, some sites, and a right side.

    ``links`` has the weights across each bond, and ``right`` the sites' entries above the right
    side's vectors. The rows are those of the left side and the sites; the columns, of ``right``.
    """
    vectors, count = _padded(left, steps), len(steps.ratios)
    matrix, weights = np.zeros((len(vectors), len(right))), np.empty_like(links[0])
    for step in range(count + 1):
        height = len(left.vectors) + step
        for place in range(step, step + 1 if step < count else len(right)):
            for column in range(len(weights)):
                weights[column] = np.conj(links[step, column] * right[place, column])
            products = vectors[:height].view(np.float64) @ weights.view(np.float64)
            for row in range(height):
                matrix[row, place] = products[row]
        if step < count:
            _take_in(vectors, height, steps, step)
    return matrix


@kernel
def _thinned(matrix: Floats, count: int, dropped: float) -> tuple[Floats, float]:
    """Reduce the first ``count`` rows. Return the matrix, and the squared norm that it has lost."""
    head, squares = matrix[:count].copy(), np.empty(matrix.shape[1])
    rank = _reduce(head, dropped, squares) if head.size else 0
    result = np.empty((rank + len(matrix) - count, matrix.shape[1]))
    for row in range(len(result)):
        line = head[row] if row < rank else matrix[count + row - rank]
        for column in range(len(line)):
            result[row, column] = line[column]
    return result, squares.sum() if head.size else 0.0


@kernel
def corners(matrix: Floats, sites: int, wanted: Integers, dropped: float) -> tuple[Floats, Floats]:
    """Return the part of `joined` across each wanted cut, in fewer rows, and the norm dropped.

    A side needs far fewer rows to face these sites and the other side than to face anything.
    """
    matrix, left = _thinned(matrix, len(matrix) - sites, dropped)
    matrix, right = _thinned(matrix.T[::-1].copy(), matrix.shape[1] - sites, dropped)
    parts, lost, height = [matrix][:0], np.empty(len(wanted)), 1
    for index, step in enumerate(wanted):
        corner = matrix[: len(matrix) - step, : matrix.shape[1] - sites + step].copy()
        part, squares = _thinned(corner, len(corner), dropped)
        parts.append(part)
        lost[index], height = np.sqrt(left + right + squares), max(height, len(part))
    stack = np.zeros((len(wanted), height, matrix.shape[1] + 1))
    for index, part in enumerate(parts):
        for row in range(len(part)):
            for column in range(part.shape[1]):
                stack[index, row, column] = part[row, column]
    return stack, lost
