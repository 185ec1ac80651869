"""The exponential and the Fermi function of a Hermitian matrix, at flint's working precision.

Each halves its argument until that is small, and then doubles it back. A doubling may double the
error too, so the caller adds `halvings` guard bits.
"""

import math

from freefermion.linalg import balls
from freefermion.linalg.balls import Matrix


def halvings(matrix: Matrix) -> int:
    """Return how often a matrix must be halved for a norm under 1."""
    return max(math.ceil(balls.log_size(balls.norm(matrix) + 1) / math.log(2)), 1)


def unitary(matrix: Matrix) -> tuple[Matrix, float]:
    """Return exp(-i matrix), and the logarithm of its measured distance from a unitary matrix."""
    from flint import acb, acb_mat

    count = halvings(matrix)
    result = (acb_mat(matrix) * acb(0, -1) / 2**count).mid().exp().mid()
    for _ in range(count):
        result = (result * result).mid()
    defect = balls.norm(result * balls.adjoint(result) - balls.identity(result))
    return result, balls.log_size(defect)


def fermi(matrix: Matrix) -> tuple[Matrix, float]:
    """Return 1 / (1 + exp(matrix)), and the logarithm of its measured commutator with the matrix.

    This goes through tanh(2x) = 2 tanh x / (1 + tanh^2 x), which inverts nothing ill-conditioned.
    """
    count, one = halvings(matrix), balls.identity(matrix)
    small = (matrix / 2**count).mid().exp().mid()
    tanh = (small + one).solve(small - one, algorithm="approx").mid()
    for _ in range(count):
        tanh = (one + tanh * tanh).mid().solve(tanh * 2, algorithm="approx").mid()
    turned = tanh * matrix
    defect = balls.norm(turned - balls.adjoint(turned))
    return ((one - (tanh + balls.adjoint(tanh)) / 2) / 2).mid(), balls.log_size(defect)
