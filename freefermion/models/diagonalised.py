"""All that a state asks of a model without structure, from its eigenvalues and residuals."""

from typing import NamedTuple

import numpy as np

from freefermion.base import limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.linalg import balls, dense, hermitian
from freefermion.linalg.balls import Ball
from freefermion.models.coefficients import common_part
from freefermion.models.eigensystems import Eigensystem
from freefermion.models.terms import Terms

_CLUSTER_MARGIN = 4
"""The residuals of a cluster bound its eigenvalues only together; LAPACK's stay under this."""


class Diagonalised(NamedTuple):
    """The modes of (H - offset) / unit."""

    system: Eigensystem
    unit: float
    offset: float

    def below(self, level: float) -> tuple[int, int]:
        """Return at least and at most how many modes lie below a level."""
        energies, doubt = self.system.energies, doubt_of(self.system.residuals)
        least, most = np.searchsorted(
            energies, (level - self.offset) / self.unit + doubt * np.array([-1, 1])
        )
        return self.around(int(least))[0], self.around(int(most))[1]

    def around(self, border: int) -> tuple[int, int]:
        """Return the nearest numbers of modes, from this one down and up, that end at a gap."""
        energies, doubt = self.system.energies, doubt_of(self.system.residuals)
        clear = np.flatnonzero(np.diff(energies, prepend=-np.inf, append=np.inf) > 4 * doubt)
        return int(clear[clear <= border][-1]), int(clear[clear >= border][0])

    def gap(self, border: int) -> tuple[Ball, Ball]:
        """Return the middle and a radius of the gap above so many modes."""
        low, high = balls.lift(self.system.energies[border - 1 : border + 1])
        return (low + high) / 2 * self.unit + self.offset, (high - low) / 4 * self.unit

    def energy(self, modes: Integers) -> Estimate:
        """Return the sum of some modes' energies."""
        energies, common = self.system.energies[modes], self.offset * len(modes)
        error = _CLUSTER_MARGIN * float(self.system.residuals[modes].sum()) * self.unit
        value = float(energies.sum()) * self.unit + common
        return Estimate(value, error + ROUNDING * (abs(common) + abs(value)), "correlation")


def doubt_of(residuals: Floats) -> float:
    """Return a bound on the error of any eigenvalue."""
    return _CLUSTER_MARGIN * float(residuals.max())


def of(terms: Terms) -> Diagonalised:
    """Diagonalise the hopping, without a field that is common to all sites."""
    from scipy.sparse import eye_array

    matrix = terms.in_doubles()[0]
    size, is_complex = matrix.shape[0], np.iscomplexobj(matrix)
    if size > limits.dense_sites(is_complex):
        raise ValueError(
            f"this takes all modes, and so at most {limits.dense_sites(is_complex):,} sites in a "
            f"{'complex' if is_complex else 'real'} model; got {size:,}. A Chain or a Ring with a "
            "few bands of filled modes may be longer"
        )
    if offset := common_part(matrix.diagonal().real):
        matrix = matrix - offset * eye_array(size)
    unit = dense.unit_of(np.array([abs(matrix).max()]))
    system = Eigensystem(*hermitian.eigensystem(matrix / unit))
    if size == 2 and terms.closing and terms.closing.flux:  # Its rounded term may cancel the bond.
        system.residuals[:] += 2 * ROUNDING * abs(terms.closing.coupling) / unit
    return Diagonalised(system, unit, offset)
