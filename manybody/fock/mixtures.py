"""What the referee's quantities may ask of a state in Fock space."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from freefermion.base import checks
from freefermion.base.arrays import Numbers
from manybody.fock.spaces import States


class Component(NamedTuple):
    """The part of rho in one whole sector, as vectors @ vectors^H."""

    states: States
    """The basis, decreasing: bit ``sites - 1 - n`` is set if site n is occupied."""
    vectors: Numbers
    """A row for each c+_a c+_b ... |0>, with a < b < ..."""


class FockState(ABC):
    """A pure or mixed state. A pure one has one component, with one column."""

    error: float
    """An estimate of the norm of the error of all vectors together."""

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of sites."""

    @property
    @abstractmethod
    def components(self) -> tuple[Component, ...]:
        """The state, sector by sector."""

    @property
    @abstractmethod
    def period(self) -> int:
        """Each component has one number of fermions, modulo this.

        It is ``sites + 1`` if the number itself is fixed, 2 if its parity is, and otherwise 1.
        """

    @property
    @abstractmethod
    def is_free(self) -> bool:
        """Whether it is known to be a state of free fermions."""

    @property
    def conserves(self) -> bool:
        """Whether each component has one number of fermions."""
        return self.period > self.sites


def check_exact(exact: object) -> None:
    """Refuse anything but a state of the referee."""
    if not isinstance(exact, FockState):
        raise TypeError(
            "exact must come from manybody.ground_state, or from its thermal_state, product_state, "
            f"evolve or from_vector; got {checks.brief(exact)}"
        )
