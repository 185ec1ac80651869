"""The XX spin chain in a sector of fixed particle number, built with QuSpin, and its lowest level.

A basis state is an integer whose bit ``sites - 1 - n`` is set if site n is up, that is, occupied.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freefermion.base.arrays import ROUNDING, Floats
from manybody.fock.lanczos import Lanczos, inner

States: TypeAlias = NDArray[np.uint64]

_DENSE_STATES = 300
_DENSE_ROUNDINGS = 64
"""Four times the root of that size: what LAPACK loses of the norm, as a random walk."""


def occupied(states: States, sites: int, site: int) -> NDArray[np.bool_]:
    """Return which states have a fermion on a site."""
    result: NDArray[np.bool_] = (states & np.uint64(1 << (sites - 1 - site))) != 0
    return result


def parity(states: States, mask: int) -> Floats:
    """Return (-1) to the number of fermions under a bit mask."""
    signs: Floats = 1.0 - 2.0 * (np.bitwise_count(states & np.uint64(mask)) & 1)
    return signs


@dataclass(frozen=True)
class Lowest:
    """The lowest level of a sector. Energies are those of H, without the spin form's constant."""

    energy: float
    vector: Floats
    gap: float
    """The distance to the next level."""
    residual: float
    """|H v - E v|, with the rounding of H."""


class Sector:
    """H_spin - (1/2) sum B = -sum J_n (s+_n s-_(n+1) + h.c.) - sum B_n (1 + sz_n) / 2.

    J and B must be of order 1. QuSpin drops small coefficients, so it is asked for each hop with
    the coefficient 1.
    """

    def __init__(self, couplings: Floats, fields: Floats, particles: int) -> None:
        from quspin.basis import spin_basis_1d
        from scipy import sparse

        sites = len(fields)
        # For the empty sector QuSpin picks 32-bit states, which overflow on a long chain.
        basis: Any = spin_basis_1d(sites, Nup=particles, pauli=-1) if particles else None
        # A copy outlives the basis.
        self.states: States = np.array(basis.states if particles else [0], dtype=np.uint64)
        self.size = len(self.states)
        self.norm = float(abs(couplings).sum() + abs(fields).sum()) or 1.0
        self._diagonal = np.zeros(self.size)
        for site in np.flatnonzero(fields).tolist():
            self._diagonal -= fields[site] * occupied(self.states, sites, site)

        # Only the hops to the left are stored; the transpose has those to the right.
        bonds = np.flatnonzero(couplings).tolist() if particles else []
        each = math.comb(sites - 2, particles - 1) if bonds else 0
        values = np.empty((len(bonds), each))
        rows, columns = np.empty((2, len(bonds), each), dtype=np.int32)
        for index, bond in enumerate(bonds):
            hop, rows[index], columns[index] = basis.Op("+-", [bond, bond + 1], 1.0, np.float64)
            values[index] = -couplings[bond] * hop
        entries = values.ravel(), (rows.ravel(), columns.ravel())
        self._left = sparse.coo_array(entries, shape=(self.size, self.size)).tocsr()

    def apply(self, vector: Floats) -> Floats:
        """Return H times a vector."""
        result: Floats = self._left @ vector
        result += self._left.T @ vector
        result += self._diagonal * vector
        return result

    def rough_energy(self) -> tuple[float, float]:
        """Return the lowest energy quickly, with a bound on its error."""
        if self.size <= _DENSE_STATES or self._left.nnz == 0:
            return self.lowest().energy, _DENSE_ROUNDINGS * ROUNDING * self.norm
        return Lanczos(self.apply, self.size, seed=0).lowest(1e-5 * self.norm)[0], 1e-3 * self.norm

    def lowest(self) -> Lowest:
        """Return the lowest level. The start vectors are fixed, so every call gives the same."""
        if self._left.nnz == 0:
            first, *others = np.argsort(self._diagonal)[:2]
            energy, vector = self._diagonal[first], np.eye(1, self.size, first)[0]
            following = self._diagonal[others].min(initial=np.inf)
        elif self.size <= _DENSE_STATES:
            upper = self._left.toarray()
            values, vectors = np.linalg.eigh(upper + upper.T + np.diag(self._diagonal))
            energy, vector, following = values[0], vectors[:, 0].copy(), values[1]
        else:
            space = Lanczos(self.apply, self.size, seed=0)
            energy, weights = space.lowest(4 * ROUNDING * self.norm)
            vector = space.vector(weights)
            following = self._next_energy(energy, vector)
        image = self.apply(vector)
        energy = inner(vector, image)
        residual = float(np.linalg.norm(image - energy * vector)) + ROUNDING * self.norm
        return Lowest(energy, vector, max(float(following) - energy, 0.0), residual)

    def _next_energy(self, energy: float, vector: Floats) -> float:
        """Find the next level from a new start, as one Lanczos run cannot see a degeneracy."""

        def without_lowest(other: Floats) -> Floats:
            return self.apply(other) + (2 * self.norm * inner(vector, other)) * vector

        # Only the size of the gap matters, so converge no further than a small part of it.
        for tolerance in (1e-5, 1e-9, 16 * ROUNDING):
            following = Lanczos(without_lowest, self.size, seed=1).lowest(tolerance * self.norm)[0]
            if following - energy > 100 * tolerance * self.norm:
                break
        return following
