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
    rank, rest = min(matrix.shape), matrix
    taken, chance = [], np.random.default_rng(0)
    for _ in range(rank // (_SHARE * _BATCH)):
        directions = np.linalg.qr(rest @ chance.standard_normal((rest.shape[1], _BATCH))).Q
        taken.append(adjoint(directions) @ rest)
        square = 0.0
        for start in range(0, len(rest), _BATCH):
            rows = rest[start : start + _BATCH]
            rows -= directions[start : start + _BATCH] @ taken[-1]
            square += np.vdot(rows, rows).real
        if square <= noise**2:
            values = np.linalg.svd(np.vstack(taken), compute_uv=False)
            return np.pad(values, (0, rank - len(values))), float(square) ** 0.5
    # Each step splits M^H M into two positive parts, so together they have its singular values.
    whole = np.vstack([*taken, rest]) if taken else rest
    return np.linalg.svd(whole, compute_uv=False)[:rank], 0.0
