"""The correlation matrix C and the anomalous F, measured in Fock space."""

from itertools import combinations

import numpy as np

from freefermion.base.arrays import Numbers, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.sector import occupied, parity
from manybody.fock.states import ExactState, check_exact
from manybody.quantities.schmidt import block_sites, expectation


@ignores_underflow
def correlation_matrix(exact: ExactState, block: Block | None = None) -> Numbers:
    """Return <c+_m c_n> on a block, or on the whole chain.

    Examples
    --------
    >>> mb.correlation_matrix(mb.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    return expectation("an entry of the exact C", _measured(exact, block, pairs=False), exact)


@ignores_underflow
def anomalous_correlations(exact: ExactState, block: Block | None = None) -> Numbers:
    """Return <c+_m c+_n> on a block, or on all sites."""
    return expectation("an entry of the exact F", _measured(exact, block, pairs=True), exact)


def _measured(exact: ExactState, block: Block | None, *, pairs: bool) -> Numbers:
    check_exact(exact)
    total, states, vector = exact.chain.sites, exact.states, exact.vector
    sites = block_sites(exact, total if block is None else block)
    filled = [occupied(states, total, site) for site in sites]
    matrix = np.zeros((len(sites), len(sites)), dtype=vector.dtype)
    if pairs and exact.particles is not None:
        return matrix
    if not pairs:
        np.fill_diagonal(matrix, [np.vdot(vector[here], vector[here]).real for here in filled])
    for i, j in combinations(range(len(sites)), 2):
        # A term adds the same number to every state, so sources and targets are in the same order.
        sources, targets = ~filled[i] & (filled[j] != pairs), filled[i] & (filled[j] == pairs)
        low, high = sorted((total - 1 - sites[i], total - 1 - sites[j]))
        string = parity(states[sources], (1 << high) - (2 << low))
        value = np.vdot(vector[targets], string * vector[sources])
        matrix[i, j] = -value if pairs and sites[i] > sites[j] else value
        matrix[j, i] = -matrix[i, j] if pairs else value.conjugate()
    return matrix
