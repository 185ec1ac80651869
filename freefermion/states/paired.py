"""The lowest state of each parity in a model with pairing."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from freefermion.base import accuracy
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, frozen, ignores_underflow
from freefermion.base.memory import lazy
from freefermion.models import boundaries, energies
from freefermion.models.chain import Chain
from freefermion.models.model import Model
from freefermion.models.projectors import PreciseProjector
from freefermion.models.ring import Ring
from freefermion.states.eigenstates import State
from freefermion.states.gaussian import Correlations, Doubling, GaussianState
from freefermion.states.quasiparticles import Quasiparticles, modes_of


class _Majoranas(NamedTuple):
    """A model of Ising type as a chain or ring, in the gauge where its inner bonds are positive."""

    model: Model
    signs: Floats
    hole_sign: int
    parity: int
    """That of its ground state."""


@dataclass(frozen=True, repr=False)
class PairedState(GaussianState):
    """The lowest state of one parity in a model with pairing; `ground_state` makes one.

    Attributes
    ----------
    chain, sites
        The model, and its size.
    parity
        1 for an even number of fermions, and -1 for an odd one.
    energy
        That of the fermions; for `ising` and `xy`, that of the spins.
    """

    chain: Model
    parity: int

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.chain.sites

    @property
    def energy(self) -> float:
        """The energy of the model's own formula: for `ising` and `xy`, that of the spins."""
        return accuracy.deliver(self._energy)

    @lazy
    @ignores_underflow
    def _energy(self) -> Estimate:
        fermions = self.chain.sector(self.parity)
        if (doubled := self._in_a_chain) is None:
            found = fermions.remembered(modes_of).energy(self.parity)
            return replace(found, value=found.value + self.chain.constant)
        found, (couplings, _) = accuracy.estimate(getattr, doubled, "energy"), _couplings(fermions)
        # The doubled chain has each E twice. If it had to be closed, that bond is no part of H.
        closing = doubled.chain.sites - 1 == len(couplings) and doubled.chain.boundary != "open"
        trace = float(couplings[::2].sum())
        value = (found.value + closing * abs(couplings).max()) / 2 + (
            trace / 2 + self.chain.constant
        )
        error = found.error + math.log2(2 * self.sites) * ROUNDING * float(
            abs(couplings[::2]).sum()
        )
        return energies.judged(
            Estimate(float(value), error, found.route),
            self.sites * energies.typical(couplings, 1.0),
        )

    @lazy
    def _majoranas(self) -> _Majoranas | None:
        return _as_chain(self.chain.sector(self.parity), self.parity)

    @lazy
    def _in_a_chain(self) -> State[Model] | None:
        if self._majoranas is None:
            return None
        if self._majoranas.parity == self.parity:
            return State(self._majoranas.model, self.sites)
        swapped = frozen(np.append(np.arange(self.sites - 1), self.sites))
        return State(self._majoranas.model, self.sites, swapped)

    @property
    def doubling(self) -> Doubling:
        return self._doubling

    @lazy
    def _doubling(self) -> Doubling:
        if self._majoranas is None or self._in_a_chain is None:
            return Doubling(Quasiparticles(self.chain.sector(self.parity), self.parity))
        return Doubling(self._in_a_chain, self._majoranas.signs, self._majoranas.hole_sign)

    @property
    def known_parity(self) -> int:
        return self.parity

    def _is_unique(self) -> bool:
        if (doubled := self._in_a_chain) is None:
            return self.chain.sector(self.parity).remembered(modes_of).is_unique(self.parity)
        above = np.array([self.sites + 1] * (self.sites > 1))
        return doubled.is_ground_state or not doubled.chain.first_tie(above)

    def correlations(self) -> Correlations | None:
        return self.doubling.state.correlations()

    def precise_correlations(self, digits: int) -> PreciseProjector:
        return self.doubling.state.precise_correlations(digits)

    def __reduce__(self) -> tuple[Any, ...]:
        return PairedState, (self.chain, self.parity)

    def __repr__(self) -> str:
        return f"PairedState({self.chain!r}, parity={self.parity})"


def lowest(model: Model, parity: int | None) -> PairedState:
    """Return the lowest state of a parity, or of all, unless that is not unique."""
    states = _candidates(model, parity)
    if len(states) == 1 and states[0]._is_unique():
        return states[0]
    options = [f"parity={x}" for x in (1, -1) if PairedState(model, x)._is_unique()]
    for name in boundaries.RINGS[:2]:
        closed = None if options or name == model.boundary else model.closed(name)
        if closed and len(found := _candidates(closed, parity)) == 1 and found[0]._is_unique():
            options.append(f'boundary="{name}"')
    cause = (
        "the two parities" if len(states) > 1 else f"several states of parity {states[0].parity}"
    )
    remedy = f"choose {' or '.join(options)}" if options else "add a small field"
    raise ValueError(
        f"the ground state is ambiguous: {cause} are degenerate within rounding; {remedy}"
    )


def _candidates(model: Model, parity: int | None) -> list[PairedState]:
    """Return the states, of the parities allowed, that may be the lowest."""
    if parity is not None:
        return [PairedState(model, parity)]
    both = [PairedState(model, 1), PairedState(model, -1)]
    of_fermions = model.sector(1) is model
    if (found := model.majorana_couplings()) is not None:
        if model.boundary == "open" or not of_fermions:
            # In the basis of sx, the field flips single spins. So the ground state has all of them
            # along the field in the mean (Perron and Frobenius), however small the splitting is.
            signs = np.sign(found[0][::2])
            return [both[int(signs.prod() < 0)]] if signs.all() else both
        majoranas = both[0]._majoranas
        return both if majoranas is None else [both[majoranas.parity < 0]]
    if of_fermions:
        modes = model.remembered(modes_of)
        return both if modes.is_ambiguous() else [both[modes.parity < 0]]
    even, odd = (state._energy for state in both)
    tied = abs(even.value - odd.value) <= even.error + odd.error
    return both if tied else [both[even.value > odd.value]]


def _couplings(fermions: Model) -> tuple[Floats, int]:
    found = fermions.majorana_couplings()
    assert found is not None
    return found


def _as_chain(fermions: Model, parity: int) -> _Majoranas | None:
    """Return the chain of Majorana modes, if there is one, and it has no level at exactly 0."""
    if fermions.majorana_couplings() is None:
        return None
    (couplings, hole_sign), inner = _couplings(fermions), 2 * fermions.sites - 1
    steps = np.where(couplings[:inner] < 0, -1.0, 1.0)
    signs, own = np.append(1.0, np.cumprod(steps)), int(steps[::2].prod())
    if len(couplings) > inner:
        closing = couplings[-1] * signs[-1]
    elif couplings[::2].all():
        return _Majoranas(Chain(abs(couplings)), signs, hole_sign, own)
    elif fermions.sites > 1 and couplings[1::2].all() and not couplings[::2].any():
        # Without a field, the end modes sit on the end sites. A bond between them picks the parity.
        closing = abs(couplings).max() * parity * (-1) ** (fermions.sites + 1)
    else:
        return None
    ring = Ring(
        np.append(abs(couplings[:inner]), abs(closing)), boundary=boundaries.RINGS[int(closing < 0)]
    )
    if (determinant := ring.loop.log_determinant) is None:
        return None
    return _Majoranas(ring, signs, hole_sign, own * round(math.cos(determinant.imag)))
