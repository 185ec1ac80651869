"""The entanglement contour of an exact state, from the correlations measured in it."""

import math

import numpy as np

from freefermion.base import accuracy
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.mixtures import FockState
from manybody.quantities.correlations import anomalous_correlations, correlation_matrix
from manybody.quantities.schmidt import delivered


@ignores_underflow
def entanglement_contour(exact: FockState, block: Block) -> Floats:
    """Return the diagonal of -C log C - (1 - C) log(1 - C), which is its definition.

    With pairing, the correlations of the c and the c+ together take the place of C.
    """
    from scipy.special import entr

    c = accuracy.estimate(correlation_matrix, exact, block)
    matrix = c.value
    if not exact.conserves:
        f = accuracy.estimate(anomalous_correlations, exact, block).value
        matrix = np.block([[matrix, f], [f.conj().T, np.eye(len(f)) - matrix.T]])
    values, vectors = np.linalg.eigh(matrix)
    nu = values.clip(0.0, 1.0)
    # That function is steepest at 0, where an error e of C becomes e (1 + log(1 / e)).
    slip = min(c.error * max(len(nu), 1), 1.0)
    contour: Floats = abs(vectors[: len(c.value)]) ** 2 @ (entr(nu) + entr(1 - nu))
    return delivered(
        "the exact contour", contour, 2 * slip * (1 - math.log(slip)), accuracy.ENTROPY_TOLERANCE
    )
