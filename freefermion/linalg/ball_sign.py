"""The sign function of a dense Hermitian matrix, at flint's working precision."""

import math

from freefermion.linalg import balls
from freefermion.linalg.balls import Ball, Matrix

_MOST_STEPS = 60
"""Twelve steps bring a range of 1e300 down to 2, and each later one doubles the digits."""


def sign(matrix: Matrix, near: Ball, far: Ball) -> tuple[Matrix, float]:
    """Return the sign of a matrix whose eigenvalues have sizes between two bounds.

    This is Newton's iteration, scaled to map both bounds to the same value. The second result is
    the logarithm of the measured error: how far the sign is from squaring to 1, and from commuting.
    """
    from flint import ctx

    one, x, low, high = balls.identity(matrix), matrix, near, far
    for _ in range(_MOST_STEPS):
        scale = (1 / (low * high).sqrt()).mid()
        inverse = x.solve(one, algorithm="approx", nonstop=True)
        x = ((x * scale + inverse / scale) / 2).mid()
        low, high = balls.lift(1), ((high * scale + 1 / (high * scale)) / 2).mid()
        if balls.log_size(high - 1) < (8 - ctx.prec) * math.log(2):
            break
    x = ((x + balls.adjoint(x)) / 2).mid()
    turned = x * matrix
    defect = balls.norm(x * x - one) + balls.norm(turned - balls.adjoint(turned)) / near
    return x, balls.log_size(defect)
