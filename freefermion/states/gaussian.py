"""What routes may ask of a Gaussian state."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from freefermion.base import checks, digits, limits
from freefermion.base.arrays import ROUNDING, Floats, Integers, Numbers, times_adjoint
from freefermion.base.blocks import Region
from freefermion.base.memory import Memory
from freefermion.models.mirror import Mirror
from freefermion.models.model import Model
from freefermion.models.projectors import PreciseProjector
from freefermion.states.bands import Bands, Repeating
from freefermion.states.sea import FermiSea, Line

_KEPT_RUNS = 4
_KEPT_ENTRIES = 20_000
"""A state keeps P for so many values of ``digits``, or for more up to this size in all."""


class Counts(NamedTuple):
    """How many of a block's modes are always filled, may be entangled, and are always empty."""

    filled: int
    finite: int
    empty: int


class Correlations(NamedTuple):
    """P = filled filled^H and 1 - P = empty empty^H, with a row for each site.

    The two factors keep the digits of occupations near 0 and near 1, which P itself loses.
    """

    filled: Numbers
    empty: Numbers
    error: float
    """A bound on the error of either factor, up to a rotation of its columns."""
    blur: float = 0.0
    """An error of P itself, which a user's matrix has. It moves the squares of the factors."""
    skew: float = 0.0
    """How far the two squares are from adding up to 1, beyond one decomposition's rounding."""
    spread: float = 0.0
    """What the error has more in the Frobenius norm, if it lies in many modes at once."""

    def rows(self, chosen: Integers) -> "Correlations":
        """Return the factors on some sites."""
        return Correlations(self.filled[chosen], self.empty[chosen], *self[2:])

    def without_empty(self) -> "Correlations":
        """Drop the columns of the empty factor, for work that only needs P."""
        return Correlations(self.filled, self.empty[:, :0], *self[2:])

    def square(self) -> tuple[Numbers, float]:
        """Return P, and its error in the Frobenius norm."""
        error = 2 * (self.error + self.spread) + self.blur * math.sqrt(len(self.filled))
        return times_adjoint(self.filled), error


class Across(NamedTuple):
    """A matrix whose singular values, each taken so many times, are 2 sqrt(nu (1 - nu))."""

    matrix: Numbers
    times: int
    error: float


class Doubling(NamedTuple):
    """A state with pairing, as one without on twice the sites, which has each level as ±eps.

    The sites 2n and 2n + 1 stand for (c_n + s c+_n) / sqrt 2 and (c_n - s c+_n) / sqrt 2, each
    times its entry in ``signs``. s is the ``hole_sign``.
    """

    state: "GaussianState"
    signs: Floats | None = None
    hole_sign: int = 1

    def split(self, rows: Numbers, sites: Integers) -> tuple[Numbers, Numbers]:
        """Turn rows for these doubled sites into those for c and those for c+."""
        signed = rows if self.signs is None else rows * self.signs[sites, None]
        even, odd = signed[::2] / np.sqrt(2), signed[1::2] / np.sqrt(2)
        return even + odd, (even - odd) * self.hole_sign

    def blocks(self, matrix: Numbers, sites: Integers) -> tuple[Numbers, Numbers]:
        """Return the factors of c+_m c_n and of c+_m c+_n in a form on these doubled sites."""
        normal, anomalous = self.split(self.split(matrix, sites)[0].T, sites)
        return (normal.T + normal.conj()) / 2, (anomalous.T - anomalous) / 2


class GaussianState(Memory, ABC):
    """A state that its correlations define. Routes work with P_mn = <c+_n c_m>, the transpose of C.

    The abstract members are enough for every quantity, on the correlation route.
    """

    is_complex = False
    is_pure = True
    most_digits = limits.DIGITS
    has_more_digits = True
    """Whether ``digits=`` can improve on double precision."""
    cell: int | None = None
    """The number of sites after which an infinite state repeats."""

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of sites."""

    @abstractmethod
    def correlations(self) -> Correlations | None:
        """Return P in double precision. It is asked for often, so it should be kept.

        A state that has no factors on all its sites returns None, and gives `projector`.
        """

    @abstractmethod
    def precise_correlations(self, digits: int) -> PreciseProjector:
        """Return P to so many digits. flint's working precision has been set for that."""

    def kept_correlations(self, digits: int) -> PreciseProjector:
        """Return `precise_correlations`, and keep a good result for the next block."""
        kept = vars(self).setdefault("_precise", {})
        if (found := kept.get(digits)) is None:
            found = self.precise_correlations(digits)
            most = max(_KEPT_RUNS, _KEPT_ENTRIES // self.sites**2)
            if found.log_error < math.log(ROUNDING) and len(kept) < most:
                kept[digits] = found
        result: PreciseProjector = found
        return result

    def projector(self, sites: Integers) -> tuple[Numbers, float]:
        """Return P on some sites, and its error in the Frobenius norm."""
        factors = self.correlations()
        assert factors is not None
        return factors.rows(sites).square()

    def across(self, sites: Integers) -> Across | None:
        """If the state is pure, return its correlations between these sites and the others."""
        return None

    def dense_sites(self, block: int) -> int:
        """Return the size of the matrices that the correlation route works on."""
        return self.sites

    def quick_digits(self, block: int) -> int:
        """Return the most digits with which P of a block, and its levels, take about a second."""
        return digits.quick_digits(self.sites, block, structured=False)

    @property
    def doubling(self) -> Doubling | None:
        """What routes are asked in place of a state with pairing."""
        return None

    @property
    def sea(self) -> FermiSea | None:
        """The state as the lowest modes of an open chain, for the tridiagonal route."""
        return None

    @property
    def mirror(self) -> tuple[Mirror, int] | None:
        """The state as so many lowest modes of a symmetric model, for the same route."""
        return None

    @property
    def line(self) -> Line | None:
        """The state as a Fermi sea on the uniform infinite chain, for the same route."""
        return None

    @property
    def bands(self) -> Bands | None:
        """The state as runs of filled modes of a chain or ring, for the resolvent route."""
        return None

    @property
    def is_periodic(self) -> bool:
        """Whether that route should take `repeating` instead, and so needs no arrays."""
        return False

    def repeating(self, block: int) -> Repeating:
        """Return the state as a unit cell and a Fermi level, good enough for so large a block."""
        raise TypeError(f"{self!r} does not repeat a unit cell")

    @property
    def history(self) -> "History | None":
        """How the state was made, if the window route can use that."""
        return None

    @property
    def pattern(self) -> Integers | None:
        """The occupations, if each site is filled or empty."""
        return None

    def reach(self) -> float:
        """Return how far around some sites `around` has to look; infinite if it cannot."""
        return math.inf

    def around(self, sites: Integers) -> Correlations:
        """Return the factors on some increasing sites, without those on all sites."""
        raise TypeError(f"{self!r} has no finite reach")

    @property
    def known_parity(self) -> int | None:
        """(-1) to the number of fermions, if that has one value."""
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


class Step(NamedTuple):
    """exp(-i H time)."""

    model: Model
    time: float


class History(NamedTuple):
    """A state, and the evolutions that followed."""

    initial: GaussianState
    steps: tuple[Step, ...]
    """Their models are those of the fermions."""
    doubled: bool
    """Whether the result is on the sites of `Doubling`, with no signs."""


def check_state(state: object) -> None:
    """Refuse anything but a state."""
    if not isinstance(state, GaussianState):
        raise TypeError(
            "state must come from ground_state or eigenstate, or from thermal_state, "
            f"product_state, gaussian_state or evolve; got {checks.brief(state)}"
        )
