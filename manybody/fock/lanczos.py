"""The lowest eigenvalue of a large Hermitian operator, by the plain Lanczos method.

Only two vectors are kept; a second pass builds the eigenvector. ARPACK keeps twenty, and spends
more time on orthogonalising them than on the operator. The lowest level does not need that: it
converges before orthogonality is lost.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from freefermion.base import threads
from freefermion.base.arrays import Floats, Numbers
from freefermion.base.progress import progress
from manybody.fock.sector import Sector

Start: TypeAlias = Callable[[], Numbers]
"""Makes the first vector, the same each time; there is no room to keep it."""

_MOST_STEPS = 5000


@dataclass(frozen=True)
class Krylov:
    """A finished run: the lowest eigenvalue, and what it takes to build its vector."""

    sector: Sector
    start: Start
    energy: float
    weights: Floats
    """The eigenvector in the Krylov basis."""
    alphas: list[float]
    betas: list[float]
    """The norm of each vector of that basis, as it is stored."""

    def vector(self) -> Numbers:
        """Repeat the steps, and add up the unit eigenvector."""
        sector, betas = self.sector, self.betas
        current = self.start()
        other, total = np.zeros_like(current), np.zeros_like(current)
        with threads.team(), progress("its vector", len(self.weights)) as advance:
            for step, weight in enumerate(self.weights):
                if step:
                    keep = -betas[step - 1] / betas[step - 2] * (step > 1)
                    shift = self.alphas[step - 1]
                    sector.multiply(current, other, 1 / betas[step - 1], keep, shift)
                    current, other = other, current
                square = sector.add(total, weight / betas[step], current, total).real
                advance(1)
        total /= math.sqrt(square)
        return total


def lowest(
    sector: Sector,
    start: Start,
    label: str,
    tolerance: Callable[[float], float],
    *,
    without: Numbers | None = None,
) -> Krylov:
    """Run until the residual is within the tolerance, which may depend on the energy so far.

    A unit vector ``without`` is projected out at every step.
    """
    from scipy.linalg import eigh_tridiagonal

    def finish(out: Numbers, factor: complex, vector: Numbers) -> float:
        if without is not None:
            factor, vector = -sector.add(out, factor, vector, without), without
        return math.sqrt(sector.add(out, factor, vector, out).real)

    current = start()
    other = np.zeros_like(current)
    alphas: list[float] = []
    betas, shown = [finish(current, 0.0, other)], 0.0
    with threads.team(), progress(label, 1.0) as advance:
        for step in range(_MOST_STEPS):
            beta, keep = betas[-1], -betas[-1] / betas[-2] if step else 0.0
            alphas.append(sector.multiply(current, other, 1 / beta, keep) / beta)
            betas.append(finish(other, -alphas[-1] / beta, current))
            current, other = other, current
            values, vectors = eigh_tridiagonal(alphas, betas[1:-1], select="i", select_range=(0, 0))
            residual, wanted = betas[-1] * abs(vectors[-1, 0]), tolerance(float(values[0]))
            if residual <= wanted:
                return Krylov(sector, start, float(values[0]), vectors[:, 0], alphas, betas)
            share = max(shown, math.log(residual / sector.norm) / math.log(wanted / sector.norm))
            advance(share - shown)
            shown = share
    raise ValueError(
        "the lowest levels are too close together for the Lanczos method, so the ground "
        'state is nearly degenerate; use fewer sites, or freefermion with digits="auto"'
    )


def random_vector(sector: Sector, seed: int) -> Numbers:
    """Return a vector with entries between -1/2 and 1/2."""
    start = np.empty(sector.size, sector.dtype)
    parts = np.random.default_rng(seed).random(out=start.view(float))
    parts -= 0.5
    return start
