"""An eigenstate of an open chain, as the energies at which its filling changes."""

from dataclasses import dataclass

from freefermion.base.memory import Memory
from freefermion.models.coefficients import Coefficients


@dataclass(frozen=True, eq=False)
class Bands(Memory):
    """An open chain with some runs of consecutive modes filled. A ground state has one border."""

    chain: Coefficients
    borders: tuple[int, ...]
    """The numbers of lower modes at which a run begins or ends, increasing."""
    lowest_filled: bool
    particles: int
