"""The lowest eigenvalue of a large Hermitian operator, by the plain Lanczos method.

Only three vectors are kept; a second pass builds the eigenvector. ARPACK keeps twenty, and spends
more time on orthogonalising them than on the operator. The lowest level does not need that: it
converges before orthogonality is lost.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from freefermion.base.arrays import Floats, Numbers

_MOST_STEPS = 5000


def inner(a: Numbers, b: Numbers) -> complex:
    """Return <a|b>, summed in pairs, and without waking BLAS's threads. It is a float if real."""
    result: complex = (a.conj() * b).sum().item()
    return result


@dataclass(frozen=True)
class Lanczos:
    """The Krylov space of an operator, from a start that the seed fixes."""

    apply: Callable[[Numbers], Numbers]
    size: int
    seed: int

    def lowest(self, tolerance: float) -> tuple[float, Floats]:
        """Return the lowest eigenvalue at this residual, and its weights for `vector`."""
        from scipy.linalg import eigh_tridiagonal

        diagonal: list[float] = []
        off: list[float] = []
        for _, alpha, beta in islice(self._steps(), _MOST_STEPS):
            diagonal.append(alpha)
            values, vectors = eigh_tridiagonal(diagonal, off, select="i", select_range=(0, 0))
            if beta * abs(vectors[-1, 0]) <= tolerance:
                return float(values[0]), vectors[:, 0]
            off.append(beta)
        raise ValueError(
            "the lowest levels are too close together for the Lanczos method, so the ground "
            'state is nearly degenerate; use fewer sites, or freefermion with digits="auto"'
        )

    def vector(self, weights: Floats) -> Numbers:
        """Return the unit vector with these weights in the Krylov basis."""
        total: Numbers = np.zeros(self.size)
        for weight, (basis, _, _) in zip(weights, self._steps(), strict=False):
            total = total.astype(basis.dtype, copy=False)
            total += weight * basis
        total /= np.sqrt(inner(total, total).real)
        return total

    def _steps(self) -> Iterator[tuple[Numbers, float, float]]:
        """Yield each basis vector, with its diagonal entry and the off-diagonal one after it."""
        following = np.random.default_rng(self.seed).standard_normal(self.size)
        current, beta = np.zeros(self.size), inner(following, following).real ** 0.5
        while True:
            previous, current = current, following / beta
            following = self.apply(current)
            following -= beta * previous
            alpha = inner(current, following).real
            following -= alpha * current
            beta = inner(following, following).real ** 0.5
            yield current, alpha, beta
