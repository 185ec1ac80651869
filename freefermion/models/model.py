"""What states and routes may ask of a quadratic Hamiltonian."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np

from freefermion.base import checks, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Integers, Numbers
from freefermion.base.memory import Memory, lazy
from freefermion.linalg.balls import Ball
from freefermion.models import counting, diagonalised, energies, projectors
from freefermion.models.coefficients import Coefficients
from freefermion.models.counting import Pieces, Tie
from freefermion.models.eigensystems import Eigensystem
from freefermion.models.loop import Loop
from freefermion.models.mirror import Mirror
from freefermion.models.pair import Pair
from freefermion.models.periodic import Periodic
from freefermion.models.recipes import Recipe
from freefermion.models.terms import Terms


class Model(Memory, ABC):
    """An immutable Hamiltonian.

    The abstract members are enough for eigenstates and the correlation route. A model with
    structure replaces the other methods by faster ones, and sets the members that are None here.
    """

    recipe: Recipe | None = None
    """The family and its parameters, or None for a model made from arrays."""
    boundary = "open"
    flux = 0.0
    has_pairing = False
    is_complex = False
    constant = 0.0
    """What the model adds to the energy of its `terms`."""

    coefficients: Coefficients | None = None
    """H as an open chain, for the resolvent and tridiagonal routes."""
    pair: Pair | None = None
    """The bispectral pair, for the tridiagonal route."""
    loop: Loop | None = None
    """H as a ring, for the resolvent route."""
    periodic: Periodic | None = None
    """H as a unit cell, if it is infinite or too long for arrays to be the quicker way."""
    mirror: Mirror | None = None
    """The reflection that gives an interval its T."""

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of sites."""

    @abstractmethod
    def arrays(self) -> tuple[Numbers, ...]:
        """Return the arrays that define H, beside its boundary and flux."""

    @abstractmethod
    def terms(self) -> Terms:
        """Return H as matrices."""

    def sector(self, parity: int) -> "Model":
        """Return the fermions' model for one parity of their number. Only closed spins have two."""
        return self

    def closed(self, boundary: str) -> "Model | None":
        """Return a ring with another boundary."""
        return None

    @property
    def speed(self) -> float | None:
        """A bound on the sites that a particle passes in a unit of time; None for a lattice."""
        return None

    def on_sites(self, sites: Integers) -> "Model":
        """If it has a `speed`, return the model with only these sites, which must increase."""
        raise TypeError(f"{self!r} has no neighbours")

    def majorana_couplings(self) -> tuple[Numbers, int] | None:
        """If H is a chain of Majorana modes, return its couplings and the sign D / J."""
        return None

    @lazy
    def _diagonalised(self) -> diagonalised.Diagonalised:
        return diagonalised.of(self.terms())

    def eigensystem(self) -> Eigensystem:
        """Return all modes in double precision."""
        return self._diagonalised.system

    def scale(self) -> tuple[float, float]:
        """Return the unit and the zero of the energies in `eigensystem`."""
        return self._diagonalised.unit, self._diagonalised.offset

    def count_modes(self, level: float) -> tuple[int, int]:
        """Return at least and at most how many modes lie below a level, given rounding."""
        return self._diagonalised.below(level)

    def first_tie(self, borders: Integers) -> Tie | None:
        """Find a number of modes, among these, that ends between two equal ones."""
        return counting.among(borders, self._diagonalised.around)

    def energy_of(self, modes: Integers) -> Estimate:
        """Return the sum of some modes' energies."""
        system, unit, _ = self._diagonalised
        floor = len(modes) * unit * energies.typical(system.energies, 1.0)
        return energies.judged(self._diagonalised.energy(modes), floor)

    def precise_projector(self, modes: Integers, digits: int) -> projectors.PreciseProjector:
        """Return the projector on some modes. flint's working precision is set for the digits."""
        terms, borders = self.terms(), counting.borders_of(modes, self.sites)
        return projectors.from_gaps(
            terms.exact,
            self._exact_gaps(borders),
            self.sites - 1 in modes[-1:],
            digits,
        )

    def _exact_gaps(self, borders: Integers) -> list[tuple[Ball, Ball]]:
        return list(map(self._diagonalised.gap, borders.tolist()))

    def pieces(self, modes: Integers) -> Pieces | None:
        """If H is known to fall into parts, tell how many of these modes lie in each."""
        return None

    def _named(self, recipe: Recipe | None) -> Self:
        """Note the call of a family that has just made this model."""
        vars(self)["recipe"] = recipe
        return self

    def _arguments(self) -> tuple[Any, ...]:
        """Return what the constructor takes to make an equal model."""
        return self.arrays()

    def _keywords(self) -> dict[str, Any]:
        return {}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed; make a new one to set {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a model cannot be changed; {name} must stay")

    def __reduce__(self) -> tuple[Any, ...]:
        if self.recipe is not None:
            return Recipe.build, (self.recipe,)
        if keywords := self._keywords():
            return partial(type(self), **keywords), self._arguments()
        return type(self), self._arguments()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model) or type(other) is not type(self):
            return NotImplemented
        if (self.sites, self._keywords()) != (other.sites, other._keywords()):
            return False
        if self.periodic and other.periodic:
            mine, theirs = (
                (x.cell.couplings, x.cell.fields) for x in (self.periodic, other.periodic)
            )
            return all(map(np.array_equal, mine, theirs))
        return all(map(np.array_equal, self._compared(), other._compared()))

    def _compared(self) -> tuple[Any, ...]:
        return self._arguments()

    def __hash__(self) -> int:
        arrays = self.arrays() if self.sites <= limits.DENSE_SITES else ()
        return hash((self.sites, *(x for array in arrays for x in array.flat[:8])))

    def __repr__(self) -> str:
        options = "".join(
            f", {name}={value!r}" for name, value in self._keywords().items() if value
        )
        return str(self.recipe or f"{type(self).__name__}({self.sites} sites{options})")


def check_model(chain: object) -> None:
    """Refuse anything but a model."""
    if not isinstance(chain, Model):
        raise TypeError(
            "chain must be a Chain or another model, such as homogeneous(8); "
            f"got {checks.brief(chain)}"
        )
