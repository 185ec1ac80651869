"""The eigenstates of a model: which of its modes are filled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import ROUNDING, Floats, Integers, frozen
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.models.chain import Chain
from freefermion.models.model import Model, check_model
from freefermion.states import projectors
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

    @lazy
    def energy(self) -> float:
        """The sum of the filled omega_k."""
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

    def correlations(self) -> Correlations:
        return self._correlations

    @lazy
    def _correlations(self) -> Correlations:
        return projectors.in_doubles(self.chain, self.modes)

    def precise_correlations(self, bits: int) -> PreciseCorrelations:
        return projectors.in_digits(self.chain, self.modes, bits)

    def level_counts(self, region: Region, density: Floats | None = None) -> Counts:
        if density is None:
            return projectors.level_counts(region.total, region.size, self.particles)
        return projectors.counts_by_piece(self.chain.pieces(), region, self.particles, density)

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
            raise ValueError(
                f"the ground state is ambiguous: a mode lies at the Fermi level {level:g}, within "
                f"rounding; choose particles={least} or particles={most}"
            )
        return State(chain, least)
    if ties := chain.count_ties(count):
        raise ValueError(
            f"the ground state with {count} particles is ambiguous: separate pieces of the chain "
            f"have the same level; choose particles={ties[0]} or particles={ties[1]}"
        )
    return State(chain, count)


def eigenstate(chain: _Given, modes: Iterable[SupportsIndex]) -> State[_Given]:
    """Return the state with the given modes filled; mode 0 is the lowest.

    Examples
    --------
    >>> round(ff.entropy(ff.eigenstate(ff.homogeneous(12), range(3, 9)), 5), 9)
    1.163901958
    """
    check_model(chain)
    filled = np.sort(checks.indices("modes", modes, chain.sites, "mode"))
    if len(filled) == 0 or filled[-1] == len(filled) - 1:
        return ground_state(chain, particles=len(filled))
    return State(chain, len(filled), frozen(filled))


def share_of(sites: int, fraction: object, name: str) -> int:
    """Return floor(fraction * sites), so that 0.29 of 100 is 29 although 0.29 is rounded down."""
    value = checks.real(name, fraction)
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be between 0 and 1; got {value}")
    if isinstance(fraction, np.float32):
        value = float(str(fraction))
    return math.floor(value * sites * (1 + _SHARE_ROUNDINGS * ROUNDING))
