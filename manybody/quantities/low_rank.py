"""Singular values of a large matrix that has few above the noise, as a ground state does."""

import numpy as np

from freefermion.base.arrays import Floats, Numbers, adjoint

_BATCH = 48
_SHARE = 4
"""Once the rank is above this part of the size, a whole decomposition is quicker."""


def singular_values(matrix: Numbers, noise: float) -> tuple[Floats, float]:
    """Return all singular values, and the norm of what was left out, which is within the noise.

    Random combinations of the columns give a batch of directions, which are taken out of the
    matrix. What remains is measured, so chance affects only the time. The matrix is overwritten.
    """
    from scipy.linalg import svdvals

    rank, chance = min(matrix.shape), np.random.default_rng(0)
    batches: list[tuple[Numbers, Numbers]] = []
    size = float(np.linalg.norm(matrix))
    for left in reversed(range(rank // (_SHARE * _BATCH))):
        directions = np.linalg.qr(matrix @ chance.standard_normal((matrix.shape[1], _BATCH))).Q
        batches.append((directions, adjoint(directions) @ matrix))
        _add_product(matrix, -directions, batches[-1][1])
        before, size = size, float(np.linalg.norm(matrix))
        if size <= noise:
            values = np.linalg.svd(np.vstack([part for _, part in batches]), compute_uv=False)
            return np.pad(values, (0, rank - len(values))), size
        if size * (size / before) ** left > noise:  # At this rate, the batches will not do.
            break
    if not batches:
        return np.linalg.svd(matrix, compute_uv=False), 0.0
    while batches:
        _add_product(matrix, *batches.pop())
    # The transpose is in LAPACK's order, and so needs no copy.
    return svdvals(matrix.T, overwrite_a=True, check_finite=False), 0.0


def _add_product(matrix: Numbers, left: Numbers, right: Numbers) -> None:
    for start in range(0, len(matrix), _BATCH):
        matrix[start : start + _BATCH] += left[start : start + _BATCH] @ right
