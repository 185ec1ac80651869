"""Bases of Fock space, the signs between their conventions, and QuSpin's operators on them.

A basis state is an integer whose bit ``sites - 1 - n`` is set if site n is up, that is, occupied.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freefermion.base.arrays import Floats, Numbers

States: TypeAlias = NDArray[np.uint64]

_CHUNK = 1 << 16


def chunks(size: int) -> list[slice]:
    """Divide a long vector, so that the temporary arrays of a formula stay small."""
    return [slice(start, start + _CHUNK) for start in range(0, size, _CHUNK)]


def dimension(sites: int, counts: Sequence[int]) -> int:
    """Return how many states have one of these numbers of fermions."""
    return sum(math.comb(sites, count) for count in counts if count >= 0)


def occupied(states: States, sites: int, site: int) -> NDArray[np.bool_]:
    """Return which states have a fermion on a site."""
    result: NDArray[np.bool_] = (states & np.uint64(1 << (sites - 1 - site))) != 0
    return result


def parity(states: States, mask: int) -> Floats:
    """Return (-1) to the number of fermions under a bit mask."""
    signs: Floats = 1.0 - 2.0 * (np.bitwise_count(states & np.uint64(mask)) & 1)
    return signs


def spin_signs(states: States, sites: int) -> Floats:
    """Return the sign between a state of spins and c+_a c+_b ... |0>, with a < b < ..."""
    # c+_n = sz_0 ... sz_(n-1) s+_n has the sign (-1)^n on the empty chain.
    return parity(states, sum(1 << (sites - 1 - n) for n in range(1, sites, 2)))


def reversal_signs(states: States) -> Floats:
    """Return the sign of reversing M creation operators, which takes M (M - 1) / 2 swaps."""
    signs: Floats = 1.0 - (np.bitwise_count(states) & 2)
    return signs


def from_quspin(vector: Numbers, states: States, sites: int, on_spins: bool) -> Numbers:
    """Turn QuSpin's amplitudes, in place, into those of c+_a c+_b ... |0>, with a < b < ..."""
    for part in chunks(len(states)):
        # QuSpin's fermions have their string to the right, so their order is the reverse.
        vector[part] *= (
            spin_signs(states[part], sites) if on_spins else reversal_signs(states[part])
        )
    return vector


class Space:
    """QuSpin's basis of the states with one of some numbers of fermions, decreasing."""

    def __init__(self, sites: int, counts: Sequence[int], on_spins: bool = True) -> None:
        from quspin.basis import spin_basis_1d, spinless_fermion_basis_1d

        # For the empty sector QuSpin picks 32-bit states, which overflow on a long chain.
        self._basis: Any = None
        if any(counts) and on_spins:
            self._basis = spin_basis_1d(sites, Nup=list(counts), pauli=-1)
        elif any(counts):
            self._basis = spinless_fermion_basis_1d(sites, Nf=list(counts))
        # A copy outlives the basis.
        self.states: States = np.array(self._basis.states if any(counts) else [0], dtype=np.uint64)

    def entries(self, kind: str, sites: Sequence[int]) -> tuple[Floats, Numbers, Numbers]:
        """Return the signs, rows and columns of a product such as "+-" within this space.

        QuSpin drops small coefficients, so it is only ever given the coefficient 1.
        """
        if self._basis is None:
            return np.zeros(0), np.zeros(0, int), np.zeros(0, int)
        signs, rows, columns = self._basis.Op(kind, list(sites), 1.0, np.float64)
        return signs, rows, columns
