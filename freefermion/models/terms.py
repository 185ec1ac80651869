"""H as matrices, which is how a model without structure is diagonalised."""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Floats, Numbers
from freefermion.linalg import balls, hermitian, rings
from freefermion.linalg.balls import Balls, Matrix
from freefermion.linalg.hermitian import AnyMatrix


class Closing(NamedTuple):
    """The terms from the last site to the first. They stay apart, as their phase is no float."""

    coupling: float
    flux: float = 0.0
    pairing: float = 0.0


@dataclass(frozen=True, eq=False)
class Terms:
    """H = sum hopping_mn c+_m c_n + 1/2 sum (pairing_mn c+_m c+_n + h.c.)."""

    hopping: AnyMatrix
    pairing: AnyMatrix | None = None
    closing: Closing | None = None

    def in_doubles(self) -> tuple[AnyMatrix, AnyMatrix | None]:
        """Return the two matrices with the closing terms."""
        from scipy import sparse

        if self.closing is None:
            return self.hopping, self.pairing
        (coupling, flux, delta), size = self.closing, self.hopping.shape[0]
        corner = sparse.csr_array(([1.0], ([size - 1], [0])), shape=(size, size))
        hop = corner * (coupling * cmath.exp(1j * flux) if flux else coupling)
        pairing = None if self.pairing is None else self.pairing + delta * (corner - corner.T)
        return self.hopping + hop + hop.conj().T, pairing

    def in_digits(self) -> tuple[Balls, Balls]:
        """Return them at flint's working precision; without pairing, the second is 0."""
        hopping = np.array(balls.matrix(hermitian.dense(self.hopping)).tolist())
        pairing = 0 * hopping
        if self.pairing is not None:
            pairing = np.array(balls.matrix(hermitian.dense(self.pairing)).tolist())
        if self.closing is not None:
            coupling, flux, delta = self.closing
            k = rings.corner_entry(coupling, flux) if flux else coupling
            hopping[-1, 0], hopping[0, -1] = hopping[-1, 0] + k, hopping[0, -1] + k.conjugate()
            pairing[-1, 0], pairing[0, -1] = pairing[-1, 0] + delta, pairing[0, -1] - delta
        return hopping, pairing

    def exact(self, *, doubled: bool = False) -> Matrix:
        """Return the hopping, or the matrix of `doubled`, at flint's working precision."""
        from flint import acb

        hopping, pairing = self.in_digits()
        if not doubled:
            return balls.matrix(hopping)
        plus, minus = hopping + pairing, hopping - pairing
        unit = acb(0, 1) if balls.is_complex(balls.matrix(plus)) else 0
        parts = (
            balls.imag(plus) * unit,
            balls.real(minus),
            balls.real(plus),
            balls.imag(minus) * unit,
        )
        return balls.matrix(interleaved(*parts))


def doubled(hopping: AnyMatrix, pairing: AnyMatrix | None) -> Numbers:
    """Return H between the (c_n + c+_n) / sqrt 2 and (c_n - c+_n) / sqrt 2, as sites 2n, 2n + 1."""
    plus, minus = (
        hermitian.dense(hopping if pairing is None else hopping + x * pairing) for x in (1, -1)
    )
    unit = 1j if np.iscomplexobj(plus) else 0
    return interleaved(unit * plus.imag, minus.real, plus.real, unit * minus.imag)


def interleaved(*blocks: Numbers) -> Numbers:
    """Join the even-even, even-odd, odd-even and odd-odd parts of a matrix."""
    size = len(blocks[0])
    return np.reshape(blocks, (2, 2, size, size)).transpose(2, 0, 3, 1).reshape(2 * size, 2 * size)


def of_bonds(
    couplings: Floats,
    fields: Floats,
    pairings: Floats | None = None,
    closing: Closing | None = None,
) -> Terms:
    """Return the terms of a chain, from the bonds between its sites."""
    from scipy.sparse import diags_array

    bonds, shape = couplings[: len(fields) - 1], (len(fields), len(fields))
    hopping = diags_array([bonds, -fields, bonds], offsets=[-1, 0, 1], shape=shape, format="csr")
    if pairings is None:
        return Terms(hopping, None, closing)
    bonds = pairings[: len(fields) - 1]
    return Terms(
        hopping, diags_array([-bonds, bonds], offsets=[-1, 1], shape=shape, format="csr"), closing
    )
