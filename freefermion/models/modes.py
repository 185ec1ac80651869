"""The energies and modes of an open chain, one by one, as a user gets them."""

import math
from typing import TypeAlias

import numpy as np

from freefermion.base import digits
from freefermion.base.arrays import ROUNDING, Floats
from freefermion.linalg import balls, dense
from freefermion.models import eigensystems
from freefermion.models.coefficients import Coefficients

Modes: TypeAlias = tuple[Floats, Floats]


def in_doubles(chain: Coefficients) -> tuple[Modes, float]:
    """Return the modes, and their error: a residual over the gap to a mode of the same piece."""
    energies, vectors, residuals = eigensystems.of_chain(chain)
    peaks = np.array([np.argmax(abs(mode)) for mode in vectors.T])
    piece = np.searchsorted(chain.piece_bounds(), peaks, side="right")
    order = np.argsort(piece, kind="stable")
    both = residuals[order][1:] + residuals[order][:-1]
    mixing = both / np.maximum(np.diff(energies[order]), both + 1e-300)
    error = mixing[np.diff(piece[order]) == 0].max(initial=0.0) + dense.skewness(chain.sites)
    vectors *= dense.leading_signs(*chain.scaled(), energies, vectors)
    unit, common = chain.scale()
    return (energies * unit - common, vectors), float(error)


def in_digits(chain: Coefficients, count: int) -> tuple[Modes, float]:
    """Return the same from multiprecision."""
    bits = digits.bits_for(count)
    with balls.working_precision(bits):
        system = eigensystems.of_chain_in_digits(chain, bits)
        vectors, log_error = system.vectors(range(chain.sites), system.norm, count)
        signs = [next((1 if x > 0 else -1 for x in vector if x != 0), 1) for vector in vectors]
        energies = np.array([mode.energy for mode in system.modes], dtype=np.float64)
    columns = np.array(vectors, dtype=np.float64).T * signs
    return (energies, columns), math.exp(min(log_error, 0.0)) + ROUNDING
