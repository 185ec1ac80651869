"""What states and routes may ask of a quadratic Hamiltonian."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from freefermion.base import checks
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, Integers
from freefermion.models.coefficients import Coefficients
from freefermion.models.eigensystems import Eigensystem, PreciseEigensystem
from freefermion.models.pair import Pair
from freefermion.models.recipes import Recipe


class Tie(NamedTuple):
    """The lowest ``modes`` end amid equal ones, which go from ``least`` up to ``most``."""

    modes: int
    least: int
    most: int


class Pieces(NamedTuple):
    """The parts of a model that H does not connect."""

    labels: Integers
    """The piece of each site."""
    particles: Integers
    """The number of filled modes in each piece."""


class Model(ABC):
    """An immutable Hamiltonian.

    The abstract members are enough for eigenstates and the correlation route. The others are None
    unless a model has the structure that a faster route needs.
    """

    recipe: Recipe | None = None
    """The family and its parameters, or None for a model made from arrays."""
    coefficients: Coefficients | None = None
    """H as an open chain, for the resolvent and tridiagonal routes."""
    pair: Pair | None = None
    """The bispectral pair, for the tridiagonal route."""

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of sites."""

    @abstractmethod
    def arrays(self) -> tuple[Floats, ...]:
        """Return the arrays that define H."""

    @abstractmethod
    def eigensystem(self) -> Eigensystem:
        """Return all modes in double precision."""

    @abstractmethod
    def precise_eigensystem(self, bits: int) -> PreciseEigensystem:
        """Return all modes at flint's working precision, which is ``bits``."""

    @abstractmethod
    def count_modes(self, level: float) -> tuple[int, int]:
        """Return at least and at most how many modes lie below a level, given rounding."""

    @abstractmethod
    def first_tie(self, borders: Integers) -> Tie | None:
        """Find a number of modes, among these, that ends between two equal ones."""

    @abstractmethod
    def energy_of(self, modes: Integers) -> Estimate:
        """Return the sum of some modes' energies."""

    def pieces(self, modes: Integers) -> Pieces | None:
        """If H falls into parts, tell how many of these modes lie in each."""
        return None

    def _arguments(self) -> tuple[Any, ...]:
        """Return what the constructor takes to make an equal model."""
        return self.arrays()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a chain cannot be changed; make a new one to set {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a chain cannot be changed; {name} must stay")

    def __reduce__(self) -> tuple[Any, ...]:
        if self.recipe is not None:
            return Recipe.build, (self.recipe,)
        return type(self), self._arguments()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model) or type(other) is not type(self):
            return NotImplemented
        return all(map(np.array_equal, self._arguments(), other._arguments()))

    def __hash__(self) -> int:
        return hash((self.sites, *(x for array in self.arrays() for x in array.flat[:8])))

    def __repr__(self) -> str:
        return str(self.recipe or f"{type(self).__name__}({self.sites} sites)")


def check_model(chain: object, kind: type[Model] = Model) -> None:
    """Refuse anything but a model of this kind."""
    if not isinstance(chain, kind):
        raise TypeError(f"chain must be a Chain, such as homogeneous(8); got {checks.brief(chain)}")
