"""An eigenstate of a chain or ring, as the energies at which its filling changes."""

from dataclasses import dataclass

from freefermion.base.memory import Memory
from freefermion.models.coefficients import Coefficients
from freefermion.models.loop import Loop
from freefermion.models.periodic import Centred


@dataclass(frozen=True, eq=False)
class Bands(Memory):
    """A chain or ring with some runs of consecutive modes filled. A ground state has one border."""

    chain: Coefficients
    borders: tuple[int, ...]
    """The numbers of lower modes at which a run begins or ends, increasing."""
    lowest_filled: bool
    particles: int
    loop: Loop | None = None
    """If it is a ring."""


@dataclass(frozen=True, eq=False)
class Repeating(Memory):
    """A periodic model with all modes below a Fermi level filled."""

    centred: Centred | None
    """None if all modes are filled, or none."""
    particles: float
    unresolved: float = 0.0
    """The weight that the block may have on modes within the radius of the Fermi level."""
