"""The number of fermions in a block, from its distribution in the exact state."""

import numpy as np

from freefermion.base import accuracy
from freefermion.base.arrays import ROUNDING, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.states import ExactState
from manybody.quantities.schmidt import block_sites, delivered


@ignores_underflow
def particle_number(exact: ExactState, block: Block) -> tuple[float, float]:
    """Return the mean and the variance."""
    sites = block_sites(exact, block)
    mask = sum(1 << (exact.chain.sites - 1 - site) for site in sites)
    counts, weights = np.bitwise_count(exact.states & np.uint64(mask)), abs(exact.vector) ** 2
    mean = float((weights * counts).sum())
    variance = float((weights * (counts - mean) ** 2).sum())
    # Both are expectation values, of operators with a norm of at most this square.
    error = 2 * (exact.error + ROUNDING) * (1 + int(counts.max())) ** 2
    return delivered(
        "the exact particle number", (mean, variance), error, accuracy.ENTROPY_TOLERANCE
    )
