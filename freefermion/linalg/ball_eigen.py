"""Hermitian eigenproblems in multiprecision, at flint's working precision.

flint's own solver is for general complex matrices: it is far slower, and its eigenvectors of equal
eigenvalues are not orthogonal. Only midpoints are kept, as error balls would swallow an iteration.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from freefermion.base.arrays import Numbers
from freefermion.linalg import balls
from freefermion.linalg.balls import Ball, Balls, Matrix, midpoints


def tridiagonalise(matrix: Matrix, basis: Numbers | None) -> tuple[list[Ball], list[Ball]]:
    """Reduce a Hermitian matrix to a real one by reflections, which act on ``basis`` too."""
    from flint import arb

    size, kind, phase = matrix.nrows(), type(matrix), 1
    diagonal, off = [], []
    for step in range(size):
        diagonal.append(matrix[0, 0].real)
        if basis is not None:
            basis[step] *= np.conj(phase)
        rest = size - step - 1
        if rest == 0:
            break
        rows = matrix.tolist()
        v = [row[0] for row in rows[1:]]
        matrix = kind([row[1:] for row in rows[1:]])
        off.append(length := sum((abs(x) ** 2 for x in v), arb(0)).mid().sqrt().mid())
        if length == 0:
            continue
        # The reflection leaves -direction times the length, and the phases take that factor out.
        direction = v[0] / abs(v[0]) if v[0] != 0 else v[0] + 1
        phase *= -balls.rounded(kind([[direction]])).item()
        v[0] += direction * length
        column = (kind(rest, 1, v) / (length * abs(v[0])).sqrt()).mid()
        row, image = balls.adjoint(column), matrix * column  # The reflection is 1 - column row.
        w = (image - column * ((row * image)[0, 0] / 2)).mid()
        both = kind([column.entries(), w.entries()]).transpose()
        matrix = (matrix - both * kind([balls.adjoint(w).entries(), row.entries()])).mid()
        if basis is not None:
            rounded = balls.rounded(column)[:, 0]
            basis[step + 1 :] -= np.outer(rounded, rounded.conj() @ basis[step + 1 :])
    return diagonal, off


def eigenvalues(
    diagonal: list[Ball], off: list[Ball], tolerance: Ball, basis: Numbers | None = None
) -> list[Ball]:
    """Return the eigenvalues of a tridiagonal matrix, unsorted, by QR steps with Wilkinson's shift.

    The rotations turn the rows of ``basis`` into the eigenvectors, in double precision.
    """
    d, e = list(diagonal), list(off)
    last = len(e)
    while last > 0:
        first = last
        while first > 0 and abs(e[first - 1]) > tolerance:
            first -= 1
        if first == last:
            last -= 1
            continue
        half, square = ((d[last - 1] - d[last]) / 2).mid(), e[last - 1] * e[last - 1]
        root = (half * half + square).sqrt()
        x = (d[first] - d[last] + square / (half - root if half < 0 else half + root)).mid()
        bulge = e[first]
        for k in range(first, last):
            radius = (x * x + bulge * bulge).sqrt().mid()
            cosine, sine = x / radius, bulge / radius
            if k > first:
                e[k - 1] = radius
            w = (d[k + 1] - d[k]) * sine + 2 * cosine * e[k]
            moved = sine * w
            d[k], d[k + 1] = (d[k] + moved).mid(), (d[k + 1] - moved).mid()
            x = e[k] = (cosine * w - e[k]).mid()
            if k + 1 < last:
                bulge, e[k + 1] = (sine * e[k + 1]).mid(), (cosine * e[k + 1]).mid()
            if basis is not None:
                c, s = float(cosine), float(sine)
                basis[k : k + 2] = np.array([[c, s], [-s, c]]) @ basis[k : k + 2]
    return d


def eigenvector(diagonal: list[Ball], off: list[Ball], value: Ball, tiny: Ball) -> list[Ball]:
    """Return a unit eigenvector of a tridiagonal matrix with no zero off the diagonal."""

    def ratios(entries: list[Ball], bonds: list[Ball]) -> tuple[list[Ball], list[Ball]]:
        carried, quotients = [0 * value], []
        for entry, bond in zip(entries, bonds, strict=False):
            pivot = (entry - value - carried[-1]).mid()
            quotients.append((bond / (tiny if pivot == 0 else pivot)).mid())
            carried.append(bond * quotients[-1])
        return carried, quotients

    above, down = ratios(diagonal, off)
    below, up = (part[::-1] for part in ratios(diagonal[::-1], off[::-1]))
    misfits = [
        abs((d - value - a - b).mid()) for d, a, b in zip(diagonal, above, below, strict=True)
    ]
    twist = misfits.index(min(misfits))
    vector = [0 * value + 1] * len(diagonal)
    for row in range(twist - 1, -1, -1):
        vector[row] = -down[row] * vector[row + 1]
    for row in range(twist + 1, len(diagonal)):
        vector[row] = -up[row - 1] * vector[row - 1]
    norm = sum((x * x for x in vector), 0 * value).sqrt()
    return [(x / norm).mid() for x in vector]


def trace_defect(values: list[Ball], trace: Ball, square_trace: Ball, norm: Ball) -> Ball:
    """Measure how far eigenvalues are from the traces of their matrix and of its square."""
    defect = abs(sum(values) - trace) + abs(sum(x * x for x in values) - square_trace) / norm
    return defect.abs_upper()


def vector_defect(
    diagonal: list[Ball], off: list[Ball], values: list[Ball], vectors: list[list[Ball]], norm: Ball
) -> Ball:
    """Measure how far vectors are from orthonormal eigenvectors, on one mixture of them all."""
    from flint import arb, arb_mat

    weights = [arb(x) for x in np.random.default_rng(0).uniform(0.5, 1.0, len(values))]
    scaled = [weight * value for weight, value in zip(weights, values, strict=True)]
    mixture, image = (arb_mat([weights, scaled]) * arb_mat(vectors)).tolist()
    residual = [entry * x - y for entry, x, y in zip(diagonal, mixture, image, strict=True)]
    for row, bond in enumerate(off):
        residual[row] += bond * mixture[row + 1]
        residual[row + 1] += bond * mixture[row]
    stretch = sum(x * x for x in mixture) - sum(x * x for x in weights)
    return (sum(map(abs, residual)) / norm + abs(stretch)).abs_upper()


def count_below(diagonal: list[Ball], off: list[Ball], shift: Ball) -> int:
    """Return the number of eigenvalues below a shift, from the signs of the pivots."""
    count, sigma = 0, 0 * shift
    for entry, bond in zip(diagonal, [*off, 0], strict=True):
        pivot = (entry - shift - sigma).mid()
        count += pivot < 0
        sigma = bond * bond / (pivot if pivot != 0 else (pivot + 2) ** -10_000)
    return count


def find_gap(
    count: Callable[[Ball], Any], borders: tuple[Any, Any], smallest: Any
) -> tuple[Ball, Ball]:
    """Return the middle and the radius of an interval where a count lies between two borders.

    ``count`` gives the eigenvalues below a point; all must be between -8 and 8. The radius is 0 if
    no such interval is wider than ``smallest``.
    """
    # The start is lopsided, so that no point falls on a level at exactly 0.
    lower, upper = (list(balls.lift([-8.125, 8.0])) for _ in range(2))
    while (width := max(lower[1] - lower[0], upper[1] - upper[0])) > (upper[0] - lower[1]) / 8:
        if width < smallest:
            return lower[1], 0 * width
        wider = lower if lower[1] - lower[0] >= upper[1] - upper[0] else upper
        point = ((wider[0] + wider[1]) / 2).mid()
        found = count(point)
        for bracket, border in zip((lower, upper), borders, strict=True):
            if bracket[0] < point < bracket[1]:
                bracket[found > border] = point
    return ((lower[1] + upper[0]) / 2).mid(), ((upper[0] - lower[1]) / 2).mid()


def cholesky(
    column: Callable[[int], Balls], diagonal: Balls, worth: ArrayLike, tolerance: Ball
) -> tuple[Balls, list[int]]:
    """Return rows R with R^T R = a positive matrix, and the pivots that they came from.

    It stops when no diagonal entry of the remainder, times its ``worth``, is above the tolerance.
    """
    from flint import arb_mat

    rows: list[Ball] = []
    rest, pivots = midpoints(diagonal), []
    while len(rest):
        sizes = midpoints(rest * worth)
        pivot = int(np.argmax(sizes))
        if not sizes[pivot] > tolerance:
            break
        row = arb_mat([midpoints(column(pivot)).tolist()])
        for earlier in rows:
            row -= earlier * earlier[0, pivot]
        rows.append((row * rest[pivot].rsqrt()).mid())
        pivots.append(pivot)
        rest = midpoints(rest - np.array(rows[-1].entries()) ** 2)
        rest[pivot] *= 0
    return np.array([row.entries() for row in rows], dtype=object).reshape(
        len(rows), len(rest)
    ), pivots
