"""The correlation matrix C, measured in Fock space."""

from itertools import combinations

import numpy as np

from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.sector import occupied, parity
from manybody.fock.states import ExactState, check_exact
from manybody.quantities.schmidt import block_sites, expectation


@ignores_underflow
def correlation_matrix(exact: ExactState, block: Block | None = None) -> Floats:
    """Return <c+_m c_n> on a block, or on the whole chain.

    Examples
    --------
    >>> mb.correlation_matrix(mb.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    check_exact(exact)
    total, states, vector = exact.chain.sites, exact.states, exact.vector
    sites = block_sites(exact, total if block is None else block)
    filled = [occupied(states, total, site) for site in sites]
    matrix = np.diag(np.array([vector[here] @ vector[here] for here in filled], dtype=float))
    for i, j in combinations(range(len(sites)), 2):
        # A hop adds the same number to every state, so sources and targets are in the same order.
        sources, targets = filled[j] & ~filled[i], filled[i] & ~filled[j]
        low, high = sorted((total - 1 - sites[i], total - 1 - sites[j]))
        string = parity(states[sources], (1 << high) - (2 << low))
        matrix[i, j] = matrix[j, i] = vector[targets] @ (string * vector[sources])
    return expectation("an entry of the exact C", matrix, exact)
