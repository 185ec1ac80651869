"""All modes of a model, in double precision and in more digits."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats, Numbers
from freefermion.linalg import ball_eigen, dense, gaps
from freefermion.linalg.balls import Ball, log_size, negated
from freefermion.models.coefficients import Coefficients

_RESIDUAL_ROUNDINGS = 2
"""A residual is itself computed with rounding, relative to the sum of each row."""
_FORMULA_ROUNDINGS = 4
"""How far a family's coefficients are from their formulas, in the mean over a mode."""


class Eigensystem(NamedTuple):
    """The modes of H, in any unit and from any zero of energy."""

    energies: Floats
    vectors: Numbers
    residuals: Floats
    """A bound on |H v - energy v| for each mode, with the exact H."""


class PreciseMode(NamedTuple):
    """A mode in multiprecision. Its vector is costly, so it is computed only when called for."""

    energy: Ball
    spacing: Ball
    """The distance to the nearest mode that rounding can mix with this one."""
    vector: Callable[[], list[Ball]]


class PreciseEigensystem(NamedTuple):
    """The modes by increasing energy."""

    modes: list[PreciseMode]
    norm: Ball
    """The size of H."""
    defect: Ball
    """The measured error of the energies."""
    measure: Callable[[list[Ball], list[list[Ball]]], Ball]
    """Gives the measured error of some energies' vectors, relative to the size of H."""

    def vectors(
        self, indices: Iterable[int], gap: Ball, digits: int
    ) -> tuple[list[list[Ball]], float]:
        """Return some modes, and the logarithm of their error if no other is within ``gap``."""
        chosen = [self.modes[k] for k in indices]
        vectors = [mode.vector() for mode in chosen]
        defect = self.measure([mode.energy for mode in chosen], vectors)
        noise = max(-digits * math.log(10), log_size(defect), log_size(self.defect / self.norm))
        gap = min([gap, *(mode.spacing for mode in chosen)])
        return vectors, noise + log_size(1 + self.norm / gap)


def of_chain(chain: Coefficients) -> Eigensystem:
    """Diagonalise an open chain with LAPACK."""
    band = chain.scaled()
    energies, vectors = dense.eigensystem(*band)
    noise = _RESIDUAL_ROUNDINGS * gaps.row_sizes(*band)
    if chain.formulas is not None:
        # A family's fields were rounded before their common part was taken off.
        fields = chain.fields * (np.ptp(chain.fields) > 0) / chain.scale()[0]
        noise += _FORMULA_ROUNDINGS * gaps.row_sizes(fields, band.off)
    return Eigensystem(
        energies, vectors, dense.residuals(*band, energies, vectors, ROUNDING * noise)
    )


def of_chain_in_digits(chain: Coefficients, bits: int) -> PreciseEigensystem:
    """Diagonalise an open chain at flint's working precision, which must be ``bits``."""
    from flint import arb

    couplings, fields = chain.in_digits(bits)
    off, diagonal = [x.mid() for x in couplings], [negated(x) for x in fields]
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
    modes.sort(key=lambda mode: mode.energy)
    traces = sum(diagonal), sum(x * x for x in diagonal) + 2 * sum(x * x for x in off)
    defect = ball_eigen.trace_defect([mode.energy for mode in modes], *traces, norm)
    measure = partial(ball_eigen.vector_defect, diagonal, off, norm=norm)
    return PreciseEigensystem(modes, norm, defect, measure)
