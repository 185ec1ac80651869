"""The eigenstates of a model: which of its modes are filled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex

import numpy as np

from freefermion.base import accuracy, checks
from freefermion.base.arrays import ROUNDING, Integers, frozen, ignores_underflow
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.models.chain import Chain
from freefermion.models.counting import borders_of
from freefermion.models.model import Model, Pieces, Tie, check_model
from freefermion.states import projectors
from freefermion.states.bands import Bands
from freefermion.states.gaussian import Correlations, Counts, GaussianState, PreciseCorrelations
from freefermion.states.sea import FermiSea

if TYPE_CHECKING:  # A bare `State` is that of a chain; Python has such defaults from 3.13.
    from typing_extensions import TypeVar

    _Model = TypeVar("_Model", bound=Model, default=Chain, covariant=True)
else:
    from typing import TypeVar

    _Model = TypeVar("_Model")
_Given = TypeVar("_Given", bound=Model)

_SHARE_ROUNDINGS = 8
"""More than a decimal fraction and its product with the sites lose, and far less than one site."""
_KEPT_RUNS = 4
"""A state keeps its modes for so many values of ``digits``, for the next block to use."""


@dataclass(frozen=True, eq=False, repr=False)
class State(GaussianState, Generic[_Model]):
    """An eigenstate of a chain; `ground_state` and `eigenstate` make one.

    A state keeps what routes compute for it alone (on the correlation route, all modes), so a
    second block costs less than the first.
    """

    chain: _Model
    particles: int
    _excited: Integers | None = None

    @property
    def modes(self) -> Integers:
        """The indices of the filled modes, increasing."""
        return np.arange(self.particles) if self._excited is None else self._excited.copy()

    @property
    def is_ground_state(self) -> bool:
        """Whether the filled modes are the lowest ones."""
        return self._excited is None

    @property
    def energy(self) -> float:
        """The sum of the filled omega_k."""
        return accuracy.deliver(self._energy)

    @lazy
    @ignores_underflow
    def _energy(self) -> accuracy.Estimate:
        return self.chain.energy_of(self.modes)

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.chain.sites

    @property
    def sea(self) -> FermiSea | None:
        return self._sea

    @lazy
    def _sea(self) -> FermiSea | None:
        if self.is_ground_state and self.chain.coefficients:
            return FermiSea(self.chain.coefficients, self.chain.pair, self.particles)
        return None

    @property
    def bands(self) -> Bands | None:
        return self._bands

    @lazy
    def _bands(self) -> Bands | None:
        if not self.chain.coefficients:
            return None
        if self._excited is None:
            borders = (self.particles,) * (0 < self.particles < self.sites)
            return Bands(self.chain.coefficients, borders, self.particles > 0, self.particles)
        borders = tuple(borders_of(self._excited, self.sites).tolist())
        return Bands(self.chain.coefficients, borders, 0 in self._excited[:1], self.particles)

    def correlations(self) -> Correlations:
        return self._correlations

    @lazy
    def _correlations(self) -> Correlations:
        return projectors.in_doubles(self.chain, self.modes)

    def precise_correlations(self, digits: int) -> PreciseCorrelations:
        kept = self._precise
        if (found := kept.get(digits)) is None:
            found = projectors.in_digits(self.chain, self.modes, digits)
            if found.log_error < math.log(ROUNDING) and len(kept) < _KEPT_RUNS:
                kept[digits] = found
        return found

    @lazy
    def _precise(self) -> dict[int, PreciseCorrelations]:
        return {}

    @property
    def has_exact_counts(self) -> bool:
        # The lowest modes of a connected chain are a Chebyshev system, and so are the highest
        # (Gantmacher and Krein): their rows on any block have full rank.
        return self.sea is not None

    def level_counts(self, region: Region) -> Counts:
        return projectors.level_counts(region.total, region.size, self.particles)

    def counts_by_piece(self, region: Region) -> Counts:
        if self._pieces is None:
            return self.level_counts(region)
        return projectors.counts_by_piece(self._pieces, region)

    @lazy
    def _pieces(self) -> Pieces | None:
        return self.chain.pieces(self.modes)

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (self.chain, self.particles, self._excited)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, State):
            return NotImplemented
        return self.chain == other.chain and np.array_equal(self.modes, other.modes)

    def __hash__(self) -> int:
        return hash((self.chain, self.particles))

    def __repr__(self) -> str:
        kind = "" if self.is_ground_state else ", excited"
        return f"State({self.chain!r}, particles={self.particles}{kind})"


@ignores_underflow
def ground_state(
    chain: _Given,
    *,
    particles: int | None = None,
    filling: float | None = None,
    fermi_level: float | None = None,
) -> State[_Given]:
    """Return the state with the lowest modes filled.

    Parameters
    ----------
    particles, filling, fermi_level
        At most one of: the number of fermions; their share of the sites, rounded down; the energy
        below which every mode is filled. With none, every mode below 0 is filled.

    Raises
    ------
    ValueError
        If a mode lies at the Fermi level, so that the state is not unique.

    Examples
    --------
    >>> ff.ground_state(ff.krawtchouk(100), filling=0.29)
    State(krawtchouk(100, p=0.5), particles=29)
    """
    check_model(chain)
    if (particles is not None) + (filling is not None) + (fermi_level is not None) > 1:
        raise ValueError("give at most one of particles, filling and fermi_level")
    if particles is not None:
        count = checks.count("particles", particles, chain.sites)
    elif filling is not None:
        count = share_of(chain.sites, filling, "filling")
    else:
        level = 0.0 if fermi_level is None else checks.real("fermi_level", fermi_level)
        least, most = chain.count_modes(level)
        if least != most:
            # Most families have omega_0 = 0, and whoever gave no filling hardly meant none.
            at_edge = fermi_level is None and (least == 0 or most == chain.sites)
            half = "filling=0.5 for a half-filled chain, or " * (
                at_edge and not _tie(chain, chain.sites // 2)
            )
            raise ValueError(
                f"the ground state is ambiguous: a mode lies at the Fermi level {level:g}, within "
                f"rounding; choose {half}particles={least} or particles={most}"
            )
        return State(chain, least)
    if tie := _tie(chain, count):
        raise ValueError(
            f"the ground state with {count} particles is ambiguous: separate pieces of the chain "
            f"have the same level; choose particles={tie.least} or particles={tie.most}"
        )
    return State(chain, count)


@ignores_underflow
def eigenstate(chain: _Given, modes: Iterable[SupportsIndex]) -> State[_Given]:
    """Return the state with the given modes filled; mode 0 is the lowest.

    Raises
    ------
    ValueError
        If a filled and an empty mode have the same energy, so that the state is not unique.

    Examples
    --------
    >>> round(ff.entropy(ff.eigenstate(ff.homogeneous(12), range(3, 9)), 5), 9)
    1.163901958
    """
    check_model(chain)
    filled = np.sort(checks.indices("modes", modes, chain.sites, "mode"))
    if len(filled) == 0 or filled[-1] == len(filled) - 1:
        return ground_state(chain, particles=len(filled))
    if tie := chain.first_tie(borders_of(filled, chain.sites)):
        raise ValueError(
            f"the eigenstate is ambiguous: separate pieces of the chain give modes {tie.least} to "
            f"{tie.most - 1} the same energy; fill all of them, or none"
        )
    return State(chain, len(filled), frozen(filled))


def _tie(chain: Model, particles: int) -> Tie | None:
    return chain.first_tie(np.array([particles])) if 0 < particles < chain.sites else None


def share_of(sites: int, fraction: object, name: str) -> int:
    """Return floor(fraction * sites), so that 0.29 of 100 is 29 although 0.29 is rounded down."""
    value = checks.share(name, fraction)
    return math.floor(value * sites * (1 + _SHARE_ROUNDINGS * ROUNDING))
