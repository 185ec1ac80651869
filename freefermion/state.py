"""States: which modes of a chain are filled."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, SupportsIndex, TypeVar

import numpy as np

from freefermion import checks, limits
from freefermion.arrays import ROUNDING, Floats, Integers, frozen
from freefermion.chain import BispectralChain, Chain
from freefermion.linalg import dense, gaps

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """An eigenstate of a chain; `ground_state` and `eigenstate` make one.

    A state keeps what routes compute for it alone (on the correlation route, all modes), so a
    second block costs less than the first.
    """

    chain: Chain
    particles: int
    _excited: Integers | None = None
    _memory: dict[Callable[["State"], Any], Any] = field(default_factory=dict, init=False)

    @property
    def modes(self) -> Integers:
        """The indices of the filled modes, increasing."""
        return np.arange(self.particles) if self._excited is None else self._excited.copy()

    @property
    def is_ground_state(self) -> bool:
        """Whether the filled modes are the lowest ones."""
        return self._excited is None

    @cached_property
    def energy(self) -> float:
        """The sum of the filled omega_k."""
        chain = self.chain
        if isinstance(chain, BispectralChain):
            return float(chain._energies_of(self.modes).sum())
        if chain.sites**2 > limits.LEVEL_WORK // 10:
            raise ValueError(
                f"the energy needs all modes' energies, which takes a chain of at most "
                f"{math.isqrt(limits.LEVEL_WORK // 10):,} sites, or a bispectral one; "
                f"got {chain.sites:,}"
            )
        return float(dense.eigenvalues(-chain.fields, chain.couplings)[self.modes].sum())

    def _remembered(self, compute: Callable[["State"], _Value]) -> _Value:
        """Return ``compute(self)``, computed once."""
        if compute not in self._memory:
            self._memory[compute] = compute(self)
        value: _Value = self._memory[compute]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (self.chain, self.particles, self._excited)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, State):
            return NotImplemented
        return self.chain == other.chain and np.array_equal(self.modes, other.modes)

    def __hash__(self) -> int:
        return hash((self.chain, self.particles))

    def __repr__(self) -> str:
        kind = "" if self.is_ground_state else ", excited"
        return f"State({self.chain!r}, particles={self.particles}{kind})"


def ground_state(
    chain: Chain,
    *,
    particles: int | None = None,
    filling: float | None = None,
    fermi_level: float | None = None,
) -> State:
    """Return the state with the lowest modes filled.

    Parameters
    ----------
    particles, filling, fermi_level
        At most one of: the number of fermions; their share of the sites, rounded down; the energy
        below which every mode is filled. With none, every mode below 0 is filled.

    Raises
    ------
    ValueError
        If a mode lies at the Fermi level, so that the state is not unique.

    Examples
    --------
    >>> ff.ground_state(ff.krawtchouk(100), filling=0.29)
    State(krawtchouk(100, p=0.5), particles=29)
    """
    check_chain(chain)
    if (particles is not None) + (filling is not None) + (fermi_level is not None) > 1:
        raise ValueError("give at most one of particles, filling and fermi_level")
    if particles is not None:
        state = State(chain, checks.count("particles", particles, chain.sites))
    elif filling is not None:
        state = State(chain, share_of(chain.sites, filling, "filling"))
    else:
        level = 0.0 if fermi_level is None else checks.real("fermi_level", fermi_level)
        return State(chain, _modes_below(chain, level))
    if not isinstance(chain, BispectralChain) and not chain.couplings.all():
        _check_unique(state)
    return state


def eigenstate(chain: Chain, modes: Iterable[SupportsIndex]) -> State:
    """Return the state with the given modes filled; mode 0 is the lowest.

    Examples
    --------
    >>> round(ff.entropy(ff.eigenstate(ff.homogeneous(12), range(3, 9)), 5), 9)
    1.163901958
    """
    check_chain(chain)
    filled = np.sort(checks.indices("modes", modes, chain.sites, "mode"))
    if len(filled) == 0 or filled[-1] == len(filled) - 1:
        return ground_state(chain, particles=len(filled))
    return State(chain, len(filled), frozen(filled))


def check_chain(chain: object) -> None:
    """Refuse anything but a chain."""
    if not isinstance(chain, Chain):
        raise TypeError(f"chain must be a Chain, such as homogeneous(8); got {checks.brief(chain)}")


def check_state(state: object) -> None:
    """Refuse anything but a state."""
    if not isinstance(state, State):
        raise TypeError(
            f"state must come from ground_state or eigenstate; got {checks.brief(state)}"
        )


def share_of(sites: int, fraction: object, name: str) -> int:
    """Return floor(fraction * sites), so that 0.29 of 100 is 29 although 0.29 is rounded down."""
    value = checks.real(name, fraction)
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be between 0 and 1; got {value}")
    if isinstance(fraction, np.float32):
        value = float(str(fraction))
    return math.floor(value * sites * (1 + 8 * ROUNDING))


def scaled_hamiltonian(chain: Chain) -> tuple[Floats, Floats]:
    """Return H as (diagonal, off-diagonal), with entries under 2 and without a uniform field."""
    low, high = chain.fields.min(), chain.fields.max()
    # Within a factor of two of each other, floats subtract exactly.
    close = (low > 0 and high / 2 <= low) or (high < 0 and low / 2 >= high)
    diagonal = (low if close else 0.0) - chain.fields
    unit = dense.unit_of(diagonal, chain.couplings)
    return diagonal / unit, chain.couplings / unit


def fermi_gap(state: State) -> tuple[float, float, bool]:
    """Return `gaps.find_gap` for the scaled Hamiltonian of a ground state."""
    return gaps.find_gap(*scaled_hamiltonian(state.chain), state.particles)


def fermi_level(state: State) -> float:
    """Return (omega_K + omega_(K+1)) / 2 of a bispectral chain."""
    assert isinstance(state.chain, BispectralChain)
    last, first = state.chain._energies_of([state.particles - 1, state.particles]).tolist()
    return float(last / 2 + first / 2)


def precise_coefficients(state: State) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a family's J and g to 32 digits, as (J, J_low, g, g_low)."""
    assert state.chain._closed_form is not None
    return state.chain._closed_form.centred(state.particles)


def _modes_below(chain: Chain, level: float) -> int:
    if isinstance(chain, BispectralChain) and chain._closed_form is not None:
        least, most = _count_energies(chain, level)
    elif (chain.fields == -level).all():
        # Energies come in pairs around the level, and each piece of odd length has one on it.
        lengths = np.diff([-1, *np.flatnonzero(chain.couplings == 0), chain.sites - 1])
        least, most = int((lengths // 2).sum()), int(((lengths + 1) // 2).sum())
    else:
        unit = dense.unit_of(chain.fields, chain.couplings, np.array([level]))
        diagonal = -chain.fields / unit - level / unit
        least, most = gaps.count_range(diagonal, chain.couplings / unit, 0.0, 0.0)
    if least != most:
        raise ValueError(
            f"the ground state is ambiguous: a mode lies at the Fermi level {level:g}, within "
            f"rounding; choose particles={least} or particles={most}"
        )
    return least


def _count_energies(chain: BispectralChain, level: float) -> tuple[int, int]:
    def energy(mode: int) -> float:
        return float(chain._energies_of([mode])[0])

    # An energy is known to a few roundings of its own size, or of a field common to all sites.
    modes = range(chain.sites)
    nearest = bisect.bisect_left(modes, level, key=energy)
    around = max(abs(energy(mode)) for mode in modes[max(nearest - 1, 0) : nearest + 1])
    slack = 8 * ROUNDING * max(abs(level), around, abs(chain.fields).min())
    return (
        bisect.bisect_left(modes, level - slack, key=energy),
        bisect.bisect_right(modes, level + slack, key=energy),
    )


def _check_unique(state: State) -> None:
    """Refuse a filling that ends between equal levels of different pieces of the chain."""
    if not 0 < state.particles < state.chain.sites:
        return
    middle, radius, proved = state._remembered(fermi_gap)
    if proved:
        return
    diagonal, off = scaled_hamiltonian(state.chain)
    window = middle - 4 * radius, middle + 4 * radius
    least, most = gaps.count_range(diagonal, off, *window)
    # Levels of one piece always differ, if only slightly. Halve the chain to see if they are.
    while len(breaks := np.flatnonzero(off == 0)):
        cut = int(breaks[len(breaks) // 2]) + 1
        halves = (diagonal[:cut], off[: cut - 1]), (diagonal[cut:], off[cut:])
        holding = [half for half in halves if len(set(gaps.count_range(*half, *window))) > 1]
        if len(holding) != 1:
            raise ValueError(
                f"the ground state with {state.particles} particles is ambiguous: separate pieces "
                f"of the chain have the same level; choose particles={least} or particles={most}"
            )
        diagonal, off = holding[0]
