"""The exact ground state."""

import bisect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Floats, frozen, ignores_underflow
from freefermion.models.chain import Chain
from freefermion.models.model import check_model
from manybody.fock import limits
from manybody.fock.sector import Lowest, Sector, States, parity

if TYPE_CHECKING:
    from qutip import Qobj

_DEGENERATE = 16
"""Levels closer than so many residuals cannot be told apart."""


@dataclass(frozen=True, eq=False, repr=False)
class ExactState:
    """A state of fixed particle number in Fock space."""

    chain: Chain
    particles: int
    energy: float
    """The energy of the fermion Hamiltonian H."""
    states: States
    """The basis, decreasing: bit ``sites - 1 - n`` is set if site n is occupied."""
    vector: Floats
    """The amplitude of each c+_a c+_b ... |0>, with a < b < ..."""
    error: float
    """An estimate of the norm of the vector's error."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", frozen(np.array(self.states, dtype=np.uint64)))
        object.__setattr__(self, "vector", frozen(np.array(self.vector, dtype=float)))

    @property
    def spin_energy(self) -> float:
        """The energy of the spin Hamiltonian, which is H + (1/2) sum B."""
        return self.energy + float(self.chain.fields.sum()) / 2

    def to_qobj(self) -> "Qobj":
        """Return the ket on the whole Fock space, in the basis of ``qutip.fdestroy``.

        Site 0 is the most significant factor, and index 0 is an empty site.
        """
        import qutip

        sites = self.chain.sites
        limits.check_full_space("to_qobj", sites, limits.VECTOR_SITES, "Use .states and .vector")
        ket = np.zeros(2**sites, dtype=complex)
        ket[self.states] = self.vector
        return qutip.Qobj(ket, dims=[[2] * sites, [1] * sites], copy=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return ExactState, tuple(vars(self).values())

    def __repr__(self) -> str:
        return f"ExactState({self.chain!r}, particles={self.particles}, energy={self.energy:.12g})"


@ignores_underflow
def ground_state(
    chain: Chain,
    *,
    particles: int | None = None,
    filling: float | None = None,
    fermi_level: float | None = None,
) -> ExactState:
    """Return the ground state of the spin chain, by exact diagonalisation.

    Parameters
    ----------
    particles, filling, fermi_level
        At most one of: the sector; its share of the sites, rounded down; the chemical potential mu,
        0 by default, for which all sectors are searched for the lowest E - mu N.

    Raises
    ------
    ValueError
        If the ground state is degenerate within rounding, or the sector is too large.

    Examples
    --------
    >>> mb.ground_state(ff.homogeneous(8, coupling=-1))
    ExactState(homogeneous(8, coupling=-1.0, field=0.0), particles=4, energy=-4.75877048314)
    """
    check_model(chain, Chain)
    sites = chain.sites
    if sum(given is not None for given in (particles, filling, fermi_level)) > 1:
        raise ValueError("give at most one of particles, filling and fermi_level")
    if filling is not None:
        particles = _sector_of_share(sites, checks.share("filling", filling))
    elif particles is None:
        limits.check_sector(sites, sites // 2)
        level = 0.0 if fermi_level is None else checks.real("fermi_level", fermi_level)
        particles = _lowest_sector(chain, level)
    particles = checks.count("particles", particles, sites)
    limits.check_sector(sites, particles)

    # A field common to all sites only shifts the sector's energies.
    common = float(np.median(chain.fields))
    couplings, fields, unit = _scaled(chain.couplings, chain.fields - common)
    sector = Sector(couplings, fields, particles)
    lowest = sector.lowest()
    if lowest.gap <= _DEGENERATE * lowest.residual:
        raise ValueError(
            f"the ground state with {particles} particles is degenerate within rounding; choose "
            'another number of particles, or use freefermion with digits="auto"'
        )
    # c+_n = sz_0 ... sz_(n-1) s+_n has the sign (-1)^n on the empty chain.
    odd_sites = sum(1 << (sites - 1 - n) for n in range(1, sites, 2))
    vector = lowest.vector * parity(sector.states, odd_sites)
    vector *= np.sign(vector[np.argmax(abs(vector) > 0.999 * abs(vector).max())])
    energy = lowest.energy * unit - common * particles
    return ExactState(chain, particles, energy, sector.states, vector, lowest.residual / lowest.gap)


def check_exact(exact: object) -> None:
    """Refuse anything but an `ExactState`."""
    if not isinstance(exact, ExactState):
        raise TypeError(f"exact must come from manybody.ground_state; got {checks.brief(exact)}")


def _scaled(couplings: Floats, fields: Floats) -> tuple[Floats, Floats, float]:
    unit = float(max(abs(couplings).max(initial=0.0), abs(fields).max())) or 1.0
    return couplings / unit, fields / unit, unit


def _sector_of_share(sites: int, share: float) -> int:
    """Return the most fermions whose share of the sites is not above this, beyond rounding."""
    return bisect.bisect(range(1, sites + 1), share * (1 + 1e-15), key=lambda count: count / sites)


def _lowest_sector(chain: Chain, level: float) -> int:
    """Compare all sectors roughly, and then the close ones to full precision."""
    couplings, fields, _ = _scaled(chain.couplings, chain.fields + level)
    rough = [Sector(couplings, fields, count).rough_energy() for count in range(chain.sites + 1)]
    ceiling = min(energy + error for energy, error in rough)
    close = [count for count, (energy, error) in enumerate(rough) if energy - error <= ceiling]
    if len(close) == 1:
        return close[0]
    levels: dict[int, Lowest] = {n: Sector(couplings, fields, n).lowest() for n in close}
    best = min(levels.values(), key=lambda level: level.energy)
    tied = [
        count
        for count, level in levels.items()
        if level.energy - best.energy <= _DEGENERATE * max(level.residual, best.residual)
    ]
    if len(tied) > 1:
        raise ValueError(
            "the ground state is ambiguous: sectors are degenerate within rounding; choose "
            + " or ".join(f"particles={count}" for count in tied)
        )
    return tied[0]
