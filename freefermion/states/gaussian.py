"""What routes may ask of a Gaussian state."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from freefermion.base import checks
from freefermion.base.arrays import Floats
from freefermion.base.blocks import Region
from freefermion.base.memory import Memory
from freefermion.linalg.balls import Ball
from freefermion.states.bands import Bands
from freefermion.states.sea import FermiSea


class Counts(NamedTuple):
    """How many of a block's modes are always filled, may be entangled, and are always empty."""

    filled: int
    finite: int
    empty: int


class Correlations(NamedTuple):
    """C = filled filled^T and 1 - C = empty empty^T, with a row for each site.

    The two factors keep the digits of occupations near 0 and near 1, which C itself loses.
    """

    filled: Floats
    empty: Floats
    error: float
    """A bound on the error of either factor, up to a rotation of its columns."""


class PreciseCorrelations(NamedTuple):
    """One factor of `Correlations` in multiprecision, as a list of columns."""

    columns: list[list[Ball]]
    of_holes: bool
    """Whether it is the factor of 1 - C."""
    log_error: float
    """The logarithm of a bound on the error of C."""


class GaussianState(Memory, ABC):
    """A state that its correlations C_mn = <c+_m c_n> define.

    The abstract members are enough for every quantity, on the correlation route.
    """

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of sites."""

    @abstractmethod
    def correlations(self) -> Correlations:
        """Return C in double precision. It is asked for often, so it should be kept."""

    @abstractmethod
    def precise_correlations(self, digits: int) -> PreciseCorrelations:
        """Return C to so many digits. flint's working precision has been set for that."""

    @property
    def sea(self) -> FermiSea | None:
        """The state as the lowest modes of an open chain, which the tridiagonal route needs."""
        return None

    @property
    def bands(self) -> Bands | None:
        """The state as runs of filled modes of an open chain, which the resolvent route needs."""
        return None

    @property
    def has_exact_counts(self) -> bool:
        """Whether it is certain that `counts_by_piece` misses no infinite level."""
        return False

    def level_counts(self, region: Region) -> Counts:
        """Count the levels of a block that are infinite for its size alone. This is quick."""
        return Counts(0, region.size, 0)

    def counts_by_piece(self, region: Region) -> Counts:
        """Count those too that are infinite because the model falls into pieces."""
        return self.level_counts(region)


def check_state(state: object) -> None:
    """Refuse anything but a state."""
    if not isinstance(state, GaussianState):
        raise TypeError(
            f"state must come from ground_state or eigenstate; got {checks.brief(state)}"
        )
