"""H in a sector of fixed particle number or parity: what a solver asks of it; the plain form."""

from abc import ABC, abstractmethod
from itertools import accumulate
from typing import Any

import numpy as np

from freefermion.base.arrays import Floats, Numbers
from manybody.fock import limits
from manybody.fock.operators import Operator
from manybody.fock.spaces import Space, States, dimension, from_quspin, occupied


class Sector(ABC):
    """H among the states with one of some numbers of fermions, with QuSpin's signs.

    Its coefficients must be of order 1. All products work in place, to save memory.
    """

    def __init__(self, operator: Operator, counts: list[int]) -> None:
        self.operator, self.sites = operator, len(operator.fields)
        self.counts, self.size = counts, dimension(self.sites, counts)
        self.norm = operator.norm or 1.0
        self.dtype = np.dtype(complex if operator.is_complex else float)

    @property
    @abstractmethod
    def states(self) -> States:
        """The basis, decreasing."""

    @abstractmethod
    def multiply(
        self, vector: Numbers, out: Numbers, scale: float, keep: float, shift: float = 0.0
    ) -> float:
        """Set out = scale (H - shift) vector + keep out. Return the real part of <vector|out>."""

    @abstractmethod
    def add(self, out: Numbers, factor: complex, vector: Numbers, bra: Numbers) -> complex:
        """Add factor times vector to out, and return <bra|out>. It is a float if they are real."""


class PlainSector(Sector):
    """H as one sparse matrix."""

    def __init__(self, operator: Operator, counts: list[int]) -> None:
        from scipy import sparse

        super().__init__(operator, counts)
        self.space = Space(self.sites, counts, operator.on_spins)
        self.diagonal: Floats = np.zeros(self.size)
        for site in np.flatnonzero(operator.fields).tolist():
            self.diagonal -= operator.fields[site] * occupied(self.states, self.sites, site)
        for m, n in operator.bonds:
            aligned = occupied(self.states, self.sites, m) == occupied(self.states, self.sites, n)
            self.diagonal += operator.interaction * np.where(aligned, 0.25, -0.25)

        # Only the terms are stored, and not their adjoints. Each acts where it finds one fermion
        # on its two sites, or none.
        lengths = [
            dimension(self.sites - 2, [count - term.kind.count("-") for count in counts])
            for term in operator.terms
        ]
        limits.check_entries(sum(lengths))
        values = np.empty(sum(lengths), self.dtype)
        rows, columns = np.empty((2, len(values)), dtype=np.int32)
        for (kind, pair, coefficient), end, length in zip(
            operator.terms, accumulate(lengths), lengths, strict=True
        ):
            part = slice(end - length, end)
            signs, rows[part], columns[part] = self.space.entries(kind, pair)
            values[part] = coefficient * signs
        shape = (self.size, self.size)
        self._terms = sparse.coo_array((values, (rows, columns)), shape=shape).tocsr()

    @property
    def states(self) -> States:
        return self.space.states

    def multiply(
        self, vector: Numbers, out: Numbers, scale: float, keep: float, shift: float = 0.0
    ) -> float:
        image = self._terms @ vector
        image += (self._terms.T @ vector.conj()).conj()
        image += (self.diagonal - shift) * vector
        out *= keep
        return self.add(out, scale, image, vector).real

    def add(self, out: Numbers, factor: complex, vector: Numbers, bra: Numbers) -> complex:
        out += factor * vector
        # This sums in pairs, and does not wake BLAS's threads.
        product: complex = (bra.conj() * out).sum().item()
        return product

    def with_quspin_signs(self) -> Any:
        """Return H as a sparse matrix, in the basis of `multiply`."""
        from scipy.sparse import diags_array

        return (self._terms + self._terms.conj().T + diags_array(self.diagonal)).tocsr()

    def matrix(self) -> Any:
        """Return H among the c+_a c+_b ... |0>, as a sparse matrix."""
        from scipy.sparse import diags_array

        signs = diags_array(
            from_quspin(np.ones(self.size), self.states, self.sites, self.operator.on_spins)
        )
        return (signs @ self.with_quspin_signs() @ signs).tocsr()
