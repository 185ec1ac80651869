"""The ground state of an infinite chain.

It may have no gap. The poles then stop at a small distance from the Fermi level, which is chosen
so that the block has next to no weight on the modes within it.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base import digits as precision
from freefermion.base.arrays import ROUNDING, Integers, Numbers, ignores_underflow
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.linalg import balls, cells, dense, zolotarev
from freefermion.linalg.balls import Ball, Matrix
from freefermion.models.model import Model
from freefermion.models.periodic import BITS, Centred, Periodic
from freefermion.models.projectors import PreciseProjector
from freefermion.states.bands import Repeating
from freefermion.states.gaussian import Counts, GaussianState
from freefermion.states.sea import Line

_UNRESOLVED = 1e-25
"""This weight moves the square of a singular value, so levels up to 40 keep six digits."""
_FLAT = 1e-10
"""At a band edge, a share s of the modes spans s^2 of the band. A band this narrow is flat."""
_GAPLESS = 1e-20
_SHARE_ROUNDINGS = 8
_DOUBLE_DIGITS = 18
_SECONDS_PER_POLE_AND_SITE = 6e-6
_SITES_PER_POLE = 60
"""What it costs to set a pole up, in sites."""


@dataclass(frozen=True, repr=False)
class InfiniteState(GaussianState):
    """The ground state of an `InfiniteChain`; `ground_state` makes one.

    Attributes
    ----------
    chain
        The model.
    filling, energy_per_site
        The mean number of fermions and the mean energy of a site.
    """

    chain: Model
    _share: float | None
    """The filling, if that was given."""
    _level: float = 0.0
    """Otherwise the Fermi level."""

    @property
    def sites(self) -> int:
        """``math.inf``."""
        return limits.ENDLESS

    @lazy
    def filling(self) -> float:
        """The mean number of fermions on a site."""
        with balls.working_precision(BITS):
            share = float(self._filling())
        return share if share > _UNRESOLVED else 0.0

    @property
    def energy(self) -> float:
        """This is infinite, so it raises an error that names `energy_per_site`."""
        raise AttributeError("the energy of an infinite chain is infinite; use .energy_per_site")

    @property
    @ignores_underflow
    def energy_per_site(self) -> float:
        """The mean energy of a site."""
        return accuracy.deliver(
            self._periodic.energy_below(self.repeating(1).centred, self.filling)
        )

    @property
    def _periodic(self) -> Periodic:
        assert self.chain.periodic is not None
        return self.chain.periodic

    def _filling(self) -> Ball:
        """Return it at the working precision. Within rounding of a whole band, it is that band."""
        from flint import ctx

        if self._share is None:
            blur = balls.lift(2) ** (-ctx.prec // 3)  # An edge state costs twice its digits.
            return cells.count_below(
                self._periodic.matrix(), self._periodic.scaled(self._level), blur
            )
        size = self._periodic.cell.sites
        bands = round(self._share * size)
        whole = abs(self._share * size - bands) <= _SHARE_ROUNDINGS * ROUNDING * bands
        return (balls.lift(bands) / size).mid() if whole else balls.lift(self._share)

    def _centred(self, digits: float) -> Centred:
        """Find the Fermi level, and a radius that holds 10^-digits of a mode for each cell."""
        # The search resolves the cube of that share, and loses the square of a distance.
        with balls.working_precision(max(precision.bits_for(math.ceil(7 * digits) + 50), BITS)):
            slack = (balls.lift(10) ** -digits / (2 * self._periodic.cell.sites)).mid()
            matrix, smallest = self._periodic.matrix(), (slack**2 * _FLAT).mid()
            level, radius = cells.find_gap(matrix, self._filling(), slack, smallest)
            return Centred(matrix.shifted(level), level, float(radius))

    @property
    def is_periodic(self) -> bool:
        return True

    @lazy
    def _kept(self) -> dict[int, Repeating]:
        return {}

    def repeating(self, block: int) -> Repeating:
        if self.filling in (0, 1):
            return Repeating(None, self.filling)
        decades = 3 * max(math.ceil(math.log10(max(block, 1)) / 3), 1)
        if decades not in self._kept:
            centred = self._centred(decades - math.log10(_UNRESOLVED))
            self._kept[decades] = Repeating(centred, self.filling, _UNRESOLVED)
        return self._kept[decades]

    @property
    def line(self) -> Line | None:
        cell = self._periodic.cell
        return Line(float(cell.couplings[0]), self._line_filling) if cell.sites == 1 else None

    def _line_filling(self) -> Ball:
        if self._share is not None or self.filling in (0, 1):
            return balls.lift(self.filling)
        cell = self._periodic.cell
        cosine = -(balls.lift(self._level) + cell.fields[0].item()) / (
            2 * abs(cell.couplings[0].item())
        )
        return cosine.acos() / cosine.pi()

    @property
    def cell(self) -> int:  # type: ignore[override]
        return len(self.chain.arrays()[0])

    @property
    def most_digits(self) -> int:  # type: ignore[override]
        return limits.DIGITS if self.line else limits.ENDLESS_DIGITS

    def dense_sites(self, block: int) -> int:
        return block

    def quick_digits(self, block: int) -> int:
        most = precision.quick_digits(0, block)
        if self.line:
            return most
        seconds = _SECONDS_PER_POLE_AND_SITE * (block + _SITES_PER_POLE * self._periodic.cell.sites)
        centred = self.repeating(1).centred
        if centred is not None and centred.radius < _GAPLESS:
            return min(most, int(math.sqrt(2 / seconds)))  # D digits take D^2 / 2 poles.
        poles = zolotarev.count_for(
            centred.radius if centred else 1.0, 8.0, math.pi**2 / math.log(10)
        )
        return min(most, int(1 / (poles * seconds)), self.most_digits)

    def correlations(self) -> None:
        return None

    def projector(self, sites: Integers) -> tuple[Numbers, float]:
        with balls.working_precision(precision.bits_for(_DOUBLE_DIGITS)):
            return balls.rounded(self._on(_DOUBLE_DIGITS, sites.tolist())), dense.skewness(
                len(sites)
            )

    def precise_correlations(self, digits: int) -> PreciseProjector:
        return PreciseProjector(partial(self._on, digits), False, -digits * math.log(10))

    def _on(self, digits: int, sites: list[int]) -> Matrix:
        listed = np.array(sites, dtype=np.int64)
        distances, places = np.unique(abs(np.subtract.outer(listed, listed)), return_inverse=True)
        reach, places = distances.tolist(), places.reshape(len(sites), len(sites))
        if self.filling in (0, 1) or not sites:
            return balls.matrix(self.filling * np.eye(len(sites)))
        digits += len(str(len(sites)))
        if line := self.line:
            with balls.working_precision(precision.bits_for(digits + len(str(reach[-1])))):
                signs = np.where(distances % 2, -np.sign(line.coupling), 1)
                return balls.matrix((balls.midpoints(line.kernel(reach)) * signs)[places])
        matrix, _, radius, _ = self._centred(digits)
        with balls.working_precision(precision.bits_for(digits + 15) - 2 * math.frexp(radius)[1]):
            poles = zolotarev.precise_sign_poles(radius, 8.0, 10.0**-digits)
            sums = cells.resolvent_sum(matrix, *poles, reach)
            signs = sums[np.minimum.outer(listed, listed) % len(sums), places]
            return balls.matrix((np.eye(len(sites)) - signs) / 2).mid()

    @property
    def has_exact_counts(self) -> bool:
        # As the limit of a connected chain, if a band is partly filled.
        return self.line is not None

    def level_counts(self, region: Region) -> Counts:
        filled, empty = (region.size * (self.filling == share) for share in (1, 0))
        return Counts(filled, region.size - filled - empty, empty)

    def __reduce__(self) -> tuple[Any, ...]:
        return InfiniteState, (self.chain, self._share, self._level)

    def __repr__(self) -> str:
        return f"InfiniteState({self.chain!r}, filling={self.filling:.12g})"


def lowest(chain: Model, filling: float | None, level: float) -> InfiniteState:
    """Return the state, unless its Fermi level lies in a flat band."""
    state = InfiniteState(chain, filling, level)
    if (centred := state.repeating(1).centred) is not None and not centred.radius:
        size = state._periodic.cell.sites
        with balls.working_precision(BITS):
            sides = ((centred.level + x * _FLAT**4).mid() for x in (-1, 1))
            counts = (
                cells.count_below(state._periodic.matrix(), x, balls.lift(_FLAT**6)) for x in sides
            )
            least, most = (round(float(count) * size) / size for count in counts)
        raise ValueError(
            "the ground state is ambiguous: the Fermi level lies in a flat band; choose "
            f"filling={least!r} or filling={most!r}"
        )
    return state
