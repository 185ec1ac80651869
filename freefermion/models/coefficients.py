"""H of an open chain as a tridiagonal matrix, in double precision and in more digits."""

from dataclasses import dataclass

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import balls, dense
from freefermion.linalg.matrices import Band
from freefermion.models.closed_form import ClosedForm


def common_part(values: Floats) -> float:
    """Return what can be taken off all values without rounding, or 0."""
    low, high = float(values.min()), float(values.max())
    # Within a factor of two of each other, floats subtract exactly.
    return low if (low > 0 and high / 2 <= low) or (high < 0 and low / 2 >= high) else 0.0


@dataclass(frozen=True, eq=False)
class Coefficients:
    """J and B. The matrix has the diagonal -B and the off-diagonal J.

    A ring, or a unit cell, has one more J: that from its last site to the next.
    """

    couplings: Floats
    fields: Floats
    formulas: ClosedForm | None = None
    """What the arrays are the rounded values of; None if they are exact as they stand."""

    @property
    def sites(self) -> int:
        return len(self.fields)

    def scale(self) -> tuple[float, float]:
        """Return the unit of `scaled`, and the uniform field that it leaves out."""
        extremes = np.array([self.fields.min(), self.fields.max()])
        common = common_part(extremes)
        return dense.unit_of(extremes - common, self.couplings), common

    def scaled(self) -> Band:
        """Return H with entries under 2, and without a uniform field."""
        unit, common = self.scale()
        return Band((common - self.fields) / unit, self.couplings / unit)

    def in_digits(self, bits: int) -> tuple[balls.Balls, balls.Balls]:
        """Return J and B to at least so many bits."""
        if self.formulas is not None:
            return self.formulas.exact(bits)
        return balls.lift(self.couplings), balls.lift(self.fields)

    def piece_bounds(self) -> list[int]:
        """Return where the pieces that zero couplings leave begin, and where the last one ends."""
        return [0, *(np.flatnonzero(self.couplings == 0) + 1).tolist(), self.sites]
