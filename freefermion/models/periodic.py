"""A chain or ring that repeats a unit cell, or an infinite one, without its arrays."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from freefermion.base import limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING
from freefermion.base.memory import lazy
from freefermion.linalg import balls, cells, rings, traces
from freefermion.linalg.balls import Ball
from freefermion.models import energies
from freefermion.models.coefficients import Coefficients

BITS = 768
"""A pole at 1e-45 costs twice its digits, and a slope by differences those of its step."""

LONG_CHAIN = 1_000_000
_LONG_RING = 100_000
"""Beyond these, the closed form is quicker than a pass over the sites."""
_SMALLEST_GAP = 1e-45
_SLACK = 0.25
"""A count in a gap is an integer; this is far above its error, and far below the next one."""
_WEAK_LINK = 1e-17
_LEVEL_ROUNDINGS = 8


class Centred(NamedTuple):
    """The scaled H, measured from a Fermi level."""

    matrix: cells.Repeated
    level: Ball
    radius: float
    """No mode is nearer to the Fermi level, apart from a share that the caller has allowed."""
    error: float = 0.0
    """How far the projector of this matrix is from the model's."""


@dataclass(frozen=True, eq=False)
class Periodic:
    """Site n has the J and B of site n mod p in the cell."""

    cell: Coefficients
    sites: int
    sign: float = 0.0
    """The factor of the closing bond: 0 without one."""
    flux: float = 0.0

    @property
    def is_long(self) -> bool:
        """Whether the routes should do without the arrays."""
        return self.sites > (_LONG_RING if self.sign else LONG_CHAIN)

    def arrays(self, bonds: int) -> Coefficients:
        """Return so many J, and all B."""
        check_arrays(self.sites)
        times = -(-self.sites // self.cell.sites)
        couplings, fields = (np.tile(x, times) for x in (self.cell.couplings, self.cell.fields))
        return Coefficients(couplings[:bonds], fields[: self.sites])

    def matrix(self) -> cells.Repeated:
        """Return `Coefficients.scaled`. A zero coupling becomes one below the working precision."""
        from flint import ctx

        (diagonal, off), tiny = self.cell.scaled(), balls.lift(2) ** -ctx.prec
        bonds = [balls.lift(bond) if bond else tiny for bond in off]
        if not self.sign:
            return cells.Repeated(list(balls.lift(diagonal)), bonds, self.sites)
        corner = rings.corner_entry(self.sign * off[(self.sites - 1) % len(off)], self.flux)
        return cells.Repeated(list(balls.lift(diagonal)), bonds, self.sites, corner)

    def scaled(self, level: float) -> Ball:
        """Return an energy in the terms of `matrix`."""
        unit, common = self.cell.scale()
        return ((balls.lift(level) + common) / unit).mid()

    def count(self, level: float) -> tuple[int, int]:
        """Return at least and at most how many modes of a finite one lie below a level."""
        half, fields = self.sites // 2, self.cell.fields
        if (fields == -level).all() and self.sites % 2 == 0:
            return self.around(half)
        doubt = _LEVEL_ROUNDINGS * ROUNDING * max(abs(level), *abs(fields)) / self.cell.scale()[0]
        with balls.working_precision(BITS):
            return self._counts(self.scaled(level), doubt + _SMALLEST_GAP)

    def around(self, border: int) -> tuple[int, int]:
        """Return the nearest numbers of modes, from this one down and up, that end at a gap."""
        if self.centred(border):
            return border, border
        with balls.working_precision(BITS):
            return self._counts(self._centred(self.matrix(), border).level, 1000 * _SMALLEST_GAP)

    def _counts(self, level: Ball, doubt: float) -> tuple[int, int]:
        blur = balls.lift(_SMALLEST_GAP / limits.PERIODIC_SITES / 1000)
        least, most = (
            cells.count_below(self.matrix(), (level + x).mid(), blur) for x in (-doubt, doubt)
        )
        return round(float(least)), round(float(most))

    @lazy
    def _found(self) -> dict[int, Centred | None]:
        return {}

    def centred(self, particles: int) -> Centred | None:
        """Find the gap above so many modes of a finite one, or None if there is none."""
        if particles not in self._found:
            with balls.working_precision(BITS):
                found = self._centred(self.matrix(), particles)
                self._found[particles] = found if found.radius else self._linked(particles)
        return self._found[particles]

    def _centred(self, matrix: cells.Repeated, particles: int) -> Centred:
        level, radius = cells.find_gap(matrix, *balls.lift([particles, _SLACK, _SMALLEST_GAP]))
        return Centred(matrix.shifted(level), level, float(radius))

    def _linked(self, particles: int) -> Centred | None:
        """Split two end modes ±E further, by a link between the ends that no other mode feels."""
        diagonal, off = self.cell.scaled()
        if self.sign or diagonal.any() or not off.all() or self.sites != 2 * particles:
            return None
        beyond = self._centred(self.matrix(), particles + 1)
        # With this sign, the link adds to the determinant between even and odd sites, and so to E.
        negative = sum(
            len(range(n, self.sites - 1, len(off))) for n in np.flatnonzero(off < 0).tolist()
        )
        link = (-1.0) ** (negative + particles + 1) * _WEAK_LINK * beyond.radius
        found = self._centred(
            self.matrix()._replace(corner=rings.corner_entry(link, 0.0)), particles
        )
        return found._replace(error=_WEAK_LINK) if found.radius else None

    def energy(self, particles: int) -> Estimate:
        """Return the energy of the lowest modes of a finite one."""
        if particles in (0, self.sites):
            return self.energy_below(None, particles)
        with balls.working_precision(BITS):
            return self.energy_below(self._centred(self.matrix(), particles), particles)

    def energy_below(self, found: Centred | None, particles: float) -> Estimate:
        """Return the energy under a Fermi level, which is None if all modes are filled, or none.

        For an infinite chain, the particles and the result are those for each site.
        """
        (unit, common), diagonal = self.cell.scale(), self.cell.scaled().diagonal
        size = 1 if self.sites == limits.ENDLESS else self.sites
        whole = size * math.fsum(diagonal) / len(diagonal)
        if self.sites != limits.ENDLESS:
            whole += math.fsum(diagonal[: size % len(diagonal)] - diagonal.mean())
        total, error = whole * (particles > 0), 0.0
        if found is not None:
            with balls.working_precision(BITS):
                absolute, error = traces.of_absolute_value_in_cells(found.matrix, found.radius)
                total = float(found.level * (2 * particles - size) + whole - absolute) / 2
        error += _LEVEL_ROUNDINGS * ROUNDING * (size * abs(diagonal).max() + abs(total))
        error = error * unit + _LEVEL_ROUNDINGS * ROUNDING * particles * abs(common)
        value = Estimate(total * unit - common * particles, float(error), "resolvent")
        return energies.judged(value, size * energies.typical(self.cell.couplings, unit))


def check_arrays(sites: int) -> None:
    """Refuse to make arrays that are too long."""
    if sites > limits.SITES:
        raise ValueError(
            f"this needs an array over all sites, and so at most {limits.SITES:,} of them; got "
            f"{sites:,}. Entropies, levels near zero, and C of a block do without"
        )
