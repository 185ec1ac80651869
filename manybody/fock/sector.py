"""A model in a sector of fixed particle number or parity, built with QuSpin, and its lowest level.

A basis state is an integer whose bit ``sites - 1 - n`` is set if site n is up, that is, occupied.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freefermion.base.arrays import ROUNDING, Floats, Numbers
from manybody.fock import limits
from manybody.fock.lanczos import Lanczos, inner
from manybody.fock.operators import Operator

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


def spin_signs(states: States, sites: int) -> Floats:
    """Return the sign between a state of spins and c+_a c+_b ... |0>, with a < b < ..."""
    # c+_n = sz_0 ... sz_(n-1) s+_n has the sign (-1)^n on the empty chain.
    return parity(states, sum(1 << (sites - 1 - n) for n in range(1, sites, 2)))


@dataclass(frozen=True)
class Lowest:
    """The lowest level of a sector. Energies are those of H, without its constant."""

    energy: float
    vector: Numbers
    gap: float
    """The distance to the next level."""
    residual: float
    """|H v - E v|, with the rounding of H."""


class Sector:
    """H among the states with one of some numbers of fermions.

    Its coefficients must be of order 1. QuSpin drops small ones, so it is asked for each term with
    the coefficient 1.
    """

    def __init__(self, operator: Operator, counts: list[int]) -> None:
        from quspin.basis import spin_basis_1d, spinless_fermion_basis_1d
        from scipy import sparse

        sites, self._on_spins = len(operator.fields), operator.on_spins
        # For the empty sector QuSpin picks 32-bit states, which overflow on a long chain.
        basis: Any = None
        if any(counts) and operator.on_spins:
            basis = spin_basis_1d(sites, Nup=counts, pauli=-1)
        elif any(counts):
            basis = spinless_fermion_basis_1d(sites, Nf=counts)
        # A copy outlives the basis.
        self.states: States = np.array(basis.states if any(counts) else [0], dtype=np.uint64)
        self.size, self._sites = len(self.states), sites
        self.norm = operator.norm or 1.0
        self._diagonal = np.zeros(self.size)
        for site in np.flatnonzero(operator.fields).tolist():
            self._diagonal -= operator.fields[site] * occupied(self.states, sites, site)

        # Only the terms are stored, and not their adjoints. Each acts where it finds one fermion
        # on its two sites, or none.
        terms = operator.terms if any(counts) else []
        lengths = [
            sum(math.comb(sites - 2, count - needed) for count in counts if count >= needed)
            for needed in (term.kind.count("-") for term in terms)
        ]
        limits.check_entries(sum(lengths))
        values = np.empty(
            sum(lengths), np.result_type(float, *{type(x.coefficient) for x in terms})
        )
        rows, columns = np.empty((2, len(values)), dtype=np.int32)
        for (kind, pair, coefficient), end, length in zip(
            terms, accumulate(lengths), lengths, strict=True
        ):
            part = slice(end - length, end)
            signs, rows[part], columns[part] = basis.Op(kind, list(pair), 1.0, np.float64)
            values[part] = coefficient * signs
        self._left = sparse.coo_array(
            (values, (rows, columns)), shape=(self.size, self.size)
        ).tocsr()

    def apply(self, vector: Numbers) -> Numbers:
        """Return H times a vector."""
        result: Numbers = self._left @ vector
        result += (self._left.T @ vector.conj()).conj()
        result += self._diagonal * vector
        return result

    def matrix(self) -> Any:
        """Return H among the c+_a c+_b ... |0>, as a sparse matrix."""
        from scipy.sparse import diags_array

        signs = diags_array(self.amplitudes(np.ones(self.size)))
        return (
            signs @ (self._left + self._left.conj().T + diags_array(self._diagonal)) @ signs
        ).tocsr()

    def amplitudes(self, vector: Numbers) -> Numbers:
        """Return a vector's amplitude of each c+_a c+_b ... |0>, with a < b < ..."""
        if self._on_spins:
            return vector * spin_signs(self.states, self._sites)
        # QuSpin has the operators in the reverse order, which takes N (N - 1) / 2 swaps.
        return vector * (1.0 - (np.bitwise_count(self.states) & 2))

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
            values, vectors = np.linalg.eigh(upper + upper.conj().T + np.diag(self._diagonal))
            energy, vector, following = values[0], vectors[:, 0].copy(), values[1]
        else:
            space = Lanczos(self.apply, self.size, seed=0)
            energy, weights = space.lowest(4 * ROUNDING * self.norm)
            vector = space.vector(weights)
            following = self._next_energy(energy, vector)
        image = self.apply(vector)
        energy = inner(vector, image).real
        residual = float(np.linalg.norm(image - energy * vector)) + ROUNDING * self.norm
        return Lowest(energy, vector, max(float(following) - energy, 0.0), residual)

    def _next_energy(self, energy: float, vector: Numbers) -> float:
        """Find the next level from a new start, as one Lanczos run cannot see a degeneracy."""

        def without_lowest(other: Numbers) -> Numbers:
            return self.apply(other) + (2 * self.norm * inner(vector, other)) * vector

        # Only the size of the gap matters, so converge no further than a small part of it.
        for tolerance in (1e-5, 1e-9, 16 * ROUNDING):
            following = Lanczos(without_lowest, self.size, seed=1).lowest(tolerance * self.norm)[0]
            if following - energy > 100 * tolerance * self.norm:
                break
        return following
