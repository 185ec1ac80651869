"""The eigenstates of a model: which of its modes are filled."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base import digits as precision
from freefermion.base.arrays import Integers, ignores_underflow
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.models.chain import Chain
from freefermion.models.counting import Pieces, borders_of
from freefermion.models.mirror import Mirror
from freefermion.models.model import Model
from freefermion.models.periodic import check_arrays
from freefermion.models.projectors import PreciseProjector
from freefermion.states import projectors
from freefermion.states.bands import Bands, Repeating
from freefermion.states.gaussian import Across, Correlations, Counts, GaussianState
from freefermion.states.sea import FermiSea

if TYPE_CHECKING:  # A bare `State` is that of a chain; Python has such defaults from 3.13.
    from typing_extensions import TypeVar

    _Model = TypeVar("_Model", bound=Model, default=Chain, covariant=True)
else:
    from typing import TypeVar

    _Model = TypeVar("_Model")


@dataclass(frozen=True, eq=False, repr=False)
class State(GaussianState, Generic[_Model]):
    """An eigenstate of a finite model without pairing; `ground_state` and `eigenstate` make one.

    A state keeps what routes compute for it alone (on the correlation route, all modes), so a
    second block costs less than the first.

    Attributes
    ----------
    chain, sites
        The model, and its size.
    particles, modes
        How many modes are filled, and which; mode 0 is the lowest.
    energy
        The sum of their energies.
    is_ground_state
        Whether they are the lowest ones.
    """

    chain: _Model
    particles: int
    _excited: Integers | None = None

    @property
    def modes(self) -> Integers:
        """The indices of the filled modes, increasing."""
        check_arrays(self.particles)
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
        if self.is_ground_state and self._fermions.periodic:
            return self._fermions.periodic.energy(self.particles)
        return self._fermions.energy_of(self.modes)

    @property
    def _fermions(self) -> Model:
        return self.chain.sector(self.known_parity)

    @property
    def is_complex(self) -> bool:  # type: ignore[override]
        return self.chain.is_complex

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.chain.sites

    @property
    def sea(self) -> FermiSea | None:
        return self._sea

    @lazy
    def _sea(self) -> FermiSea | None:
        if self.is_ground_state and self.sites <= limits.SITES and self.chain.coefficients:
            return FermiSea(self.chain.coefficients, self.chain.pair, self.particles)
        return None

    @property
    def bands(self) -> Bands | None:
        return self._bands

    @lazy
    def _bands(self) -> Bands | None:
        if self.sites > limits.SITES:
            return None
        loop = self._fermions.loop
        if not (chain := loop.chain if loop else self.chain.coefficients):
            return None
        if self._excited is None:
            borders = (self.particles,) * (0 < self.particles < self.sites)
            return Bands(chain, borders, self.particles > 0, self.particles, loop)
        borders = tuple(borders_of(self._excited, self.sites).tolist())
        return Bands(chain, borders, 0 in self._excited[:1], self.particles, loop)

    @property
    def mirror(self) -> tuple[Mirror, int] | None:
        mirror = self.is_ground_state and self.sites <= limits.SITES and self._fermions.mirror
        return (mirror, self.particles) if mirror else None

    @property
    def is_periodic(self) -> bool:
        return self.is_ground_state and self.chain.periodic is not None

    def repeating(self, block: int) -> Repeating:
        return self._repeating

    @lazy
    def _repeating(self) -> Repeating:
        assert self._fermions.periodic is not None
        if self.particles in (0, self.sites):
            return Repeating(None, self.particles)
        if (centred := self._fermions.periodic.centred(self.particles)) is None:
            raise ValueError(f"the gap of {self!r} is too small to resolve; take one particle more")
        return Repeating(centred, self.particles)

    def correlations(self) -> Correlations:
        return self._correlations

    @lazy
    def _correlations(self) -> Correlations:
        return projectors.in_doubles(self._fermions, self.modes)

    def across(self, sites: Integers) -> Across:
        return projectors.across(self._correlations, sites)

    def quick_digits(self, block: int) -> int:
        structured = self.sites <= limits.MULTIPRECISION_SITES and bool(self.chain.coefficients)
        return precision.quick_digits(self.sites, block, structured=structured)

    def precise_correlations(self, digits: int) -> PreciseProjector:
        return self._fermions.precise_projector(self.modes, digits)

    @property
    def known_parity(self) -> int:
        return -1 if self.particles % 2 else 1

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
        same = self.chain == other.chain and self.particles == other.particles
        ground = self.is_ground_state and other.is_ground_state
        return same and (ground or np.array_equal(self.modes, other.modes))

    def __hash__(self) -> int:
        return hash((self.chain, self.particles))

    def __repr__(self) -> str:
        kind = "" if self.is_ground_state else ", excited"
        return f"State({self.chain!r}, particles={self.particles}{kind})"


def __getattr__(name: str) -> Any:
    """Stored pickles may name the two functions that make a state as members of this module."""
    if name in ("ground_state", "eigenstate"):
        return getattr(sys.modules["freefermion"], name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
