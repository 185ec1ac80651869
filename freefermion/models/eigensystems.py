"""All modes of a model, in double precision and in more digits."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import ball_eigen, dense
from freefermion.linalg.balls import Ball
from freefermion.models.coefficients import Coefficients


class Eigensystem(NamedTuple):
    """The modes of H, in any unit and from any zero of energy."""

    energies: Floats
    vectors: Floats
    norm: float
    """The size of the numbers whose rounding the modes feel."""


class PreciseMode(NamedTuple):
    """A mode in multiprecision. Its vector is costly, so it is computed only when called for."""

    energy: Ball
    spacing: Ball
    """The distance to the nearest mode that rounding can mix with this one."""
    vector: Callable[[], list[Ball]]


class PreciseEigensystem(NamedTuple):
    """The modes by increasing energy, and the size of H."""

    modes: list[PreciseMode]
    norm: Ball


def of_chain(chain: Coefficients) -> Eigensystem:
    """Diagonalise an open chain with LAPACK."""
    energies, vectors = dense.eigensystem(*chain.scaled())
    norm = abs(energies).max()
    if chain.formulas is not None and np.ptp(chain.fields) > 0:
        # A family's fields were rounded before their common part was taken off.
        left = np.ptp(chain.fields) + abs(chain.couplings).max()
        norm *= max(1.0, abs(chain.fields).max() / left)
    return Eigensystem(energies, vectors, norm)


def of_chain_in_digits(chain: Coefficients, bits: int) -> PreciseEigensystem:
    """Diagonalise an open chain at flint's working precision, which must be ``bits``."""
    from flint import arb

    couplings, fields = chain.in_digits(bits)
    off, diagonal = [x.mid() for x in couplings], [(-x).mid() for x in fields]
    norm = max(arb(1e-300), *(abs(x).mid() for x in off + diagonal))
    tiny = (norm * arb(2) ** -bits).mid()

    def vector(start: int, stop: int, energy: Ball) -> list[Ball]:
        part = ball_eigen.eigenvector(diagonal[start:stop], off[start : stop - 1], energy, tiny)
        return [arb(0)] * start + part + [arb(0)] * (chain.sites - stop)

    # A zero coupling splits the chain. Within a piece, no two energies are equal.
    modes: list[PreciseMode] = []
    for start, stop in pairwise(chain.piece_bounds()):
        values = sorted(ball_eigen.eigenvalues(diagonal[start:stop], off[start : stop - 1], tiny))
        spacings = [norm, *((b - a).mid() for a, b in pairwise(values)), norm]
        modes += [
            PreciseMode(energy, min(spacings[k : k + 2]), partial(vector, start, stop, energy))
            for k, energy in enumerate(values)
        ]
    return PreciseEigensystem(sorted(modes, key=lambda mode: mode.energy), norm)
