"""H of a ring with its boundary decided, and what follows from it without its modes."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Integers
from freefermion.base.memory import lazy
from freefermion.linalg import balls, rings, traces
from freefermion.linalg.balls import Ball
from freefermion.linalg.gaps import Gap
from freefermion.linalg.matrices import Band
from freefermion.models import energies
from freefermion.models.coefficients import Coefficients

_TIE_WINDOW = 8
"""An unproved gap is narrower than so many of its radii."""
_LOG_ROUNDINGS = 8
"""For each logarithm in a sum, relative to its size."""


@dataclass(frozen=True, eq=False)
class Loop:
    """A ring of fermions. Its last coupling has the sign of the boundary."""

    chain: Coefficients
    flux: float
    """The angle of that coupling; exactly 0 if H is real."""

    @lazy
    def band(self) -> Band:
        """`Coefficients.scaled`."""
        return self.chain.scaled()

    @lazy
    def _gaps(self) -> dict[int, Gap]:
        return {}

    def gap(self, border: int) -> Gap:
        """Return the gap of `band` above so many modes."""
        if border not in self._gaps:
            self._gaps[border] = rings.find_gap(self.band, self.flux, border)
        return self._gaps[border]

    def is_chiral(self, border: int) -> bool:
        """Whether the modes come in pairs ±E around this border."""
        return self.chain.sites == 2 * border and not self.band.diagonal.any()

    @lazy
    def log_determinant(self) -> complex | None:
        """log det of the part of `band` from even to odd sites; None if that may be 0."""
        off = self.band.off
        with np.errstate(divide="ignore"):
            logs = np.log(abs(off))
        sizes = [float(logs[start::2].sum()) for start in (0, 1)]
        signs = [
            np.prod(np.sign(off[::2])),
            -np.prod(-np.sign(off[1::2])) * cmath.exp(1j * self.flux),
        ]
        if (top := max(sizes)) == -math.inf:
            return None
        total = sum(sign * math.exp(size - top) for sign, size in zip(signs, sizes, strict=True))
        doubt = _LOG_ROUNDINGS * ROUNDING * (1 + abs(logs[np.isfinite(logs)]).sum())
        return top + cmath.log(total) if abs(total) > 2 * doubt else None

    def around(self, border: int) -> tuple[int, int]:
        """Return the nearest numbers of modes, from this one down and up, that end at a gap."""
        if self.is_chiral(border) and self.log_determinant is not None:
            return border, border  # However small the gap is.
        middle, radius, proved = self.gap(border)
        if proved:
            return border, border
        least, most = rings.count_range(self.band, self.flux, middle, _TIE_WINDOW * radius)
        return min(least, border - 1), max(most, border + 1)

    def count(self, level: float) -> tuple[int, int]:
        """Return at least and at most how many modes lie below a level."""
        (unit, common), half = self.chain.scale(), self.chain.sites // 2
        if level == -common and self.is_chiral(half):
            return self.around(half)
        return rings.count_range(self.band, self.flux, min(max((level + common) / unit, -16), 16))

    def exact_gap(self, border: int) -> tuple[Ball, Ball]:
        """Return the middle and a radius of a gap of H itself."""
        (middle, radius, proved), (unit, common) = self.gap(border), self.chain.scale()
        least = balls.lift(radius)
        if not proved and self.log_determinant is not None:
            # The positive levels multiply up to the determinant, and none is above 4.
            least = balls.lift(self.log_determinant.real - border * math.log(4)).exp()
        return balls.lift(middle) * unit - common, least * unit

    def energy(self, modes: Integers) -> Estimate:
        """Return the sum of a few bands of modes."""

        def absolute(border: int) -> tuple[float, float, float]:
            gap = self.gap(border)
            return gap.middle, *traces.of_absolute_value_in_ring(self.band, self.flux, gap)

        return energies.from_absolute_values(self.chain, modes, absolute)
