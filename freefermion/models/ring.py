"""Rings: a chain with one more bond, from its last site to the first."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from freefermion.base import checks, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, Integers, frozen
from freefermion.base.memory import lazy
from freefermion.linalg.balls import Ball
from freefermion.models import boundaries, counting, energies, terms, windows
from freefermion.models.chain import Chain
from freefermion.models.closed_form import LARGEST
from freefermion.models.coefficients import Coefficients
from freefermion.models.counting import Tie
from freefermion.models.loop import Loop
from freefermion.models.mirror import Mirror
from freefermion.models.model import Model
from freefermion.models.periodic import Periodic
from freefermion.models.recipes import Recipe

_SHORT_RING = 300
"""Up to here, all eigenvalues give the energy sooner than traces of resolvents do."""


class Ring(Model):
    """A closed chain with any real couplings and fields. It cannot be changed.

    Parameters
    ----------
    couplings
        J_n between sites n and n + 1: as many as there are sites. The last one closes the ring.
    fields
        B_n: one number for all sites, or one for each.
    boundary
        The sign of the closing term: 1 for "periodic", -1 for "antiperiodic", and for "spin" that
        of a closed chain of spins, (-1)^(particles + sites - 1).
    flux
        The closing term is J exp(i flux) c+_last c_0 + h.c., times that sign.

    Attributes
    ----------
    sites, couplings, fields, boundary, flux
        What it was made from.

    Examples
    --------
    >>> ff.Ring([1.0, 0.5, 1.0, 0.5], flux=0.3)
    Ring(4 sites, boundary='periodic', flux=0.3)
    """

    _cell: Coefficients
    """J and B of all sites, or of a unit cell."""
    _sites: int

    def __init__(
        self,
        couplings: ArrayLike,
        fields: ArrayLike = 0.0,
        *,
        boundary: str = "periodic",
        flux: float = 0.0,
    ) -> None:
        bonds = checks.reals("couplings", couplings)
        boundaries.check_ring_size(len(bonds))
        cell = Coefficients(bonds, checks.reals("fields", fields, length=len(bonds)))
        checks.choice("boundary", boundary, boundaries.RINGS)
        vars(self).update(
            vars(self._adopt(None, cell, len(bonds), *boundaries.check(boundary, flux)))
        )

    @classmethod
    def _adopt(
        cls, recipe: Recipe | None, cell: Coefficients, sites: int, boundary: str, flux: float
    ) -> Self:
        """Wrap arrays that have been checked, without copying them."""
        boundaries.check_ring_size(sites)
        couplings, fields = frozen(cell.couplings), frozen(cell.fields)
        if not (np.ptp(couplings) or np.ptp(fields)):
            cell = Coefficients(couplings[:1], fields[:1])
        ring = cls.__new__(cls)
        vars(ring).update(recipe=recipe, _cell=cell, _sites=sites, boundary=boundary, flux=flux)
        sign, angle = boundaries.phase(boundary, flux)
        vars(ring)["is_complex"] = angle != 0
        if cell.sites <= 2 and (periodic := Periodic(cell, sites, sign, angle)).is_long:
            vars(ring)["periodic"] = periodic
        if cell.sites == 1 and 1 / LARGEST < abs(couplings[0]) < LARGEST:
            vars(ring)["mirror"] = Mirror(sites, float(couplings[0]), sign, angle)
        return ring

    @lazy
    def _whole(self) -> Coefficients:
        if self._cell.sites == self.sites:
            return self._cell
        whole = Periodic(self._cell, self.sites).arrays(self.sites)
        return Coefficients(frozen(whole.couplings), frozen(whole.fields))

    @property
    def couplings(self) -> Floats:
        """J_n; the last one closes the ring, and is without the boundary's sign."""
        return self._whole.couplings

    @property
    def fields(self) -> Floats:
        """B_n."""
        return self._whole.fields

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self._sites

    @lazy
    def loop(self) -> Loop:
        assert self.boundary != "spin", "only a sector of a ring of spins is a ring of fermions"
        sign, angle = boundaries.phase(self.boundary, self.flux)
        couplings = np.append(self.couplings[:-1], sign * self.couplings[-1])
        return Loop(replace(self._whole, couplings=couplings), angle)

    @lazy
    def _sectors(self) -> dict[int, Model]:
        return {parity: self.closed(boundaries.of_spins(self.sites, parity)) for parity in (1, -1)}

    def sector(self, parity: int) -> Model:
        return self._sectors[parity] if self.boundary == "spin" else self

    def closed(self, boundary: str) -> "Ring":
        return self._adopt(None, self._cell, self.sites, boundary, self.flux)

    @property
    def speed(self) -> float:
        return windows.fastest(self._cell.couplings)

    def on_sites(self, sites: Integers) -> Model:
        couplings = windows.around(self._cell.couplings, sites, self.sites)
        fields = self._cell.fields[sites % self._cell.sites]
        if not couplings[-1]:
            return Chain(couplings[:-1], fields)
        return Ring(couplings, fields, boundary=self.boundary, flux=self.flux)

    def arrays(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields

    def terms(self) -> terms.Terms:
        closing = terms.Closing(float(self.loop.chain.couplings[-1]), self.loop.flux)
        return terms.of_bonds(self.couplings, self.fields, closing=closing)

    def count_modes(self, level: float) -> tuple[int, int]:
        return (self.periodic or self.loop).count(level)

    def first_tie(self, borders: Integers) -> Tie | None:
        if len(borders) > counting.FEW_BORDERS:
            return super().first_tie(borders)
        return counting.among(borders, (self.periodic or self.loop).around)

    def _exact_gaps(self, borders: Integers) -> list[tuple[Ball, Ball]]:
        if len(borders) > counting.FEW_BORDERS:
            return super()._exact_gaps(borders)
        return list(map(self.loop.exact_gap, borders.tolist()))

    def energy_of(self, modes: Integers) -> Estimate:
        many = len(counting.borders_of(modes, self.sites)) > limits.BORDERS
        if many or self.sites <= _SHORT_RING:
            found = self._diagonalised.energy(modes)
        else:
            found = self.loop.energy(modes)
        return energies.judged(found, len(modes) * energies.typical(self.couplings, 1.0))

    def _keywords(self) -> dict[str, Any]:
        return {"boundary": self.boundary, "flux": self.flux}
