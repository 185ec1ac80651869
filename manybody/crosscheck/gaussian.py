"""The Gaussian density matrix of given one-particle modes and occupations."""

import numpy as np

from freefermion.base.arrays import Floats

MOST_SITES = 12


def gaussian_state(modes: Floats, occupations: Floats) -> Floats:
    """Return the product of nu n + (1 - nu)(1 - n) over the modes, ordered as rho_1 is.

    Its eigenvectors fill some of the modes, and their amplitudes are minors of ``modes``.
    """
    size = len(occupations)
    bits = (np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1).astype(bool)
    weights = np.where(bits, occupations, 1 - occupations).prod(axis=1)
    rho = np.zeros((2**size, 2**size))
    for count in range(size + 1):
        index = np.flatnonzero(bits.sum(axis=1) == count)
        subsets = np.nonzero(bits[index])[1].reshape(len(index), count)
        minors = np.array(
            [np.linalg.det(modes[sites][:, subsets].transpose(1, 0, 2)) for sites in subsets]
        )
        rho[np.ix_(index, index)] = (minors * weights[index]) @ minors.T
    return rho
