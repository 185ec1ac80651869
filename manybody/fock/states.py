"""The exact ground state."""

import bisect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Numbers, frozen, ignores_underflow
from freefermion.models.model import Model
from manybody.fock import limits, operators
from manybody.fock.mixtures import Component, FockState
from manybody.fock.operators import Operator
from manybody.fock.sector import Sector, States

if TYPE_CHECKING:
    from qutip import Qobj

_DEGENERATE = 16
"""Levels closer than so many residuals cannot be told apart."""


@dataclass(frozen=True, eq=False, repr=False)
class ExactState(FockState):
    """A state in Fock space, of fixed particle number or, with pairing, of fixed parity."""

    chain: Model
    particles: int | None
    """None with pairing."""
    energy: float
    """The energy of the fermion Hamiltonian H; for `ising` and `xy`, that of the spins."""
    states: States
    """The basis, decreasing: bit ``sites - 1 - n`` is set if site n is occupied."""
    vector: Numbers
    """The amplitude of each c+_a c+_b ... |0>, with a < b < ..."""
    error: float
    """An estimate of the norm of the vector's error."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", frozen(np.array(self.states, dtype=np.uint64)))
        kind = complex if np.iscomplexobj(self.vector) else float
        object.__setattr__(self, "vector", frozen(np.array(self.vector, dtype=kind)))

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.chain.sites

    @property
    def components(self) -> tuple[Component, ...]:
        return (Component(self.states, self.vector[:, None]),)

    @property
    def conserves(self) -> bool:
        return self.particles is not None

    @property
    def parity(self) -> int:
        """1 if the number of fermions is even, and -1 if it is odd."""
        return 1 - 2 * (int(self.states[0]).bit_count() % 2)

    @property
    def spin_energy(self) -> float:
        """The energy of the spin Hamiltonian, which is H + (1/2) sum B."""
        operator = operators.of(self.chain)
        return self.energy + (float(operator.fields.sum()) / 2 - operator.constant)

    def to_qobj(self) -> "Qobj":
        """Return the ket on the whole Fock space, in the basis of ``qutip.fdestroy``.

        Site 0 is the most significant factor, and index 0 is an empty site.
        """
        return as_ket(self.sites, self.states, self.vector)

    def __reduce__(self) -> tuple[Any, ...]:
        return ExactState, tuple(vars(self).values())

    def __repr__(self) -> str:
        sector = (
            f"parity={self.parity}" if self.particles is None else f"particles={self.particles}"
        )
        return f"ExactState({self.chain!r}, {sector}, energy={self.energy:.12g})"


def as_ket(sites: int, states: States, vector: Numbers) -> "Qobj":
    """Return amplitudes as a ket on the whole Fock space."""
    import qutip

    limits.check_full_space("to_qobj", sites, limits.VECTOR_SITES, "Use .states and .vector")
    ket = np.zeros(2**sites, dtype=complex)
    ket[states] = vector
    return qutip.Qobj(ket, dims=[[2] * sites, [1] * sites], copy=False)


@ignores_underflow
def ground_state(
    chain: Model,
    *,
    particles: int | None = None,
    filling: float | None = None,
    fermi_level: float | None = None,
    parity: int | None = None,
) -> ExactState:
    """Return the ground state of a finite model, by exact diagonalisation.

    Open chains, rings of spins, and the Ising and XY chains are built as spins; the others as
    fermions.

    Parameters
    ----------
    particles, filling, fermi_level
        At most one of: the sector; its share of the sites, rounded down; the chemical potential mu,
        0 by default, for which all sectors are searched for the lowest E - mu N.
    parity
        With pairing, in place of those: 1 or -1 for the sector. With none, both are searched.

    Raises
    ------
    ValueError
        If the ground state is degenerate within rounding, or the sector is too large.

    Examples
    --------
    >>> mb.ground_state(ff.homogeneous(8, coupling=-1))
    ExactState(homogeneous(8, coupling=-1.0, field=0.0), particles=4, energy=-4.75877048314)
    """
    operator, sites = operators.of(chain), chain.sites
    if sum(given is not None for given in (particles, filling, fermi_level)) > 1:
        raise ValueError("give at most one of particles, filling and fermi_level")
    level = 0.0 if fermi_level is None else checks.real("fermi_level", fermi_level)
    if operator.conserves:
        if parity is not None:
            raise ValueError("parity is for a model with pairing; give particles or filling")
        if filling is not None:
            particles = _sector_of_share(sites, checks.share("filling", filling))
        elif particles is None:
            limits.check_sector(sites, sites // 2)
            (particles,) = _lowest_sector(
                operator, level, {f"particles={n}": [n] for n in range(sites + 1)}
            )
        counts = [particles := checks.count("particles", particles, sites)]
        limits.check_sector(sites, particles)
    else:
        if particles is not None or filling is not None or level:
            raise ValueError(
                "pairing does not conserve the number of fermions; give parity instead"
            )
        limits.check_parity_sector(sites)
        sectors = {f"parity={1 - 2 * odd}": list(range(odd, sites + 1, 2)) for odd in (0, 1)}
        chosen = checks.parity(parity)
        counts = sectors[f"parity={chosen}"] if chosen else _lowest_sector(operator, 0.0, sectors)

    # A field common to all sites only shifts the energies of a fixed number of fermions.
    common = float(np.median(operator.fields)) * operator.conserves
    scaled, unit = operator.scaled(-common)
    sector = Sector(scaled, counts)
    lowest = sector.lowest()
    if lowest.gap <= _DEGENERATE * lowest.residual:
        what = "this parity" if particles is None else f"{particles} particles"
        raise ValueError(
            f"the ground state with {what} is degenerate within rounding; choose another number of "
            'particles, parity or boundary, or use freefermion with digits="auto"'
        )
    vector = sector.amplitudes(lowest.vector)
    vector /= np.sign(vector[np.argmax(abs(vector) > 0.999 * abs(vector).max())])
    energy = lowest.energy * unit - common * counts[0] + operator.constant
    return ExactState(chain, particles, energy, sector.states, vector, lowest.residual / lowest.gap)


def _sector_of_share(sites: int, share: float) -> int:
    """Return the most fermions whose share of the sites is not above this, beyond rounding."""
    return bisect.bisect(range(1, sites + 1), share * (1 + 1e-15), key=lambda count: count / sites)


def _lowest_sector(operator: Operator, level: float, sectors: dict[str, list[int]]) -> list[int]:
    """Compare all sectors roughly, and then the close ones to full precision."""
    scaled = operator.scaled(level)[0]
    rough = {name: Sector(scaled, counts).rough_energy() for name, counts in sectors.items()}
    ceiling = min(energy + error for energy, error in rough.values())
    close = [name for name, (energy, error) in rough.items() if energy - error <= ceiling]
    if len(close) == 1:
        return sectors[close[0]]
    levels = {name: Sector(scaled, sectors[name]).lowest() for name in close}
    best = min(levels.values(), key=lambda level: level.energy)
    tied = [
        name
        for name, level in levels.items()
        if level.energy - best.energy <= _DEGENERATE * max(level.residual, best.residual)
    ]
    if len(tied) > 1:
        raise ValueError(
            "the ground state is ambiguous: sectors are degenerate within rounding; choose "
            + " or ".join(tied)
        )
    return sectors[tied[0]]
