"""The Gaussian density matrix of given one-particle modes and occupations."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from freefermion.base.arrays import Floats, Numbers
from manybody.fock.mixtures import Component

MOST_SITES = 12
MOST_PAIRED_SITES = 8


def gaussian_state(modes: Numbers, occupations: Floats) -> Numbers:
    """Return the product of nu n + (1 - nu)(1 - n) over the modes, ordered as rho_1 is.

    Its eigenvectors fill some of the modes, and their amplitudes are minors of ``modes``.
    """
    rho = np.zeros((2 ** len(occupations),) * 2, dtype=modes.dtype)
    for states, vectors in components(modes, occupations):
        rho[np.ix_(states, states)] = vectors @ vectors.conj().T
    return rho


def components(modes: Numbers, occupations: Floats) -> Iterator[Component]:
    """Yield that state for each number of fermions."""
    size = len(occupations)
    bits = (np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1).astype(bool)
    weights = np.where(bits, occupations, 1 - occupations).prod(axis=1)
    for count in range(size + 1):
        index = np.flatnonzero(bits.sum(axis=1) == count)[::-1]
        subsets = np.nonzero(bits[index])[1].reshape(len(index), count)
        minors = np.array(
            [np.linalg.det(modes[sites][:, subsets].transpose(1, 0, 2)) for sites in subsets]
        )
        yield Component(index.astype(np.uint64), minors * np.sqrt(weights[index]))


def paired_state(u: Numbers, v: Numbers, occupations: Floats) -> Numbers:
    """Return the same product for the modes b+ = sum_n u_n c+_n + v_n c_n."""
    size, rho = len(u), np.eye(2 ** len(u))
    string, raising = np.diag([1.0, -1.0]), np.array([[0.0, 0.0], [1.0, 0.0]])
    up = [
        reduce(np.kron, [*[string] * n, raising, np.eye(2 ** (size - 1 - n))]) for n in range(size)
    ]
    for particle, hole, nu in zip(u.T, v.T, occupations, strict=True):
        b = np.tensordot(particle, up, 1) + np.tensordot(hole, up, 1).T
        rho = rho @ (nu * b @ b.conj().T + (1 - nu) * b.conj().T @ b)
    return rho
