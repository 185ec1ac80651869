"""The entanglement Hamiltonian h, read off -log(rho_1)."""

import math

import numpy as np

from freefermion.base import accuracy
from freefermion.base.arrays import ROUNDING, Floats, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.sector import occupied, parity
from manybody.fock.states import ExactState
from manybody.quantities.schmidt import Part, block_sites, delivered, split

_LOG_SLOPE = 4
"""An energy is twice the logarithm of a ratio of two Schmidt values, each off by the noise."""


@ignores_underflow
def entanglement_hamiltonian(exact: ExactState, block: Block) -> Floats:
    """Return the h with -log(rho_1) = constant + sum h_mn c+_m c_n.

    It is read off K = -log(rho_1) as h_mn = <{[c_m, K], c+_n}> in the most probable Schmidt state.
    That takes only the states with one fermion more or fewer, whose weights are resolved long
    after the smallest ones have drowned in rounding.

    Raises
    ------
    ValueError
        If rho_1 is singular, so that h does not exist.

    Warns
    -----
    PrecisionWarning
        If an entry may be off by more than 1e-6.

    Examples
    --------
    >>> mb.entanglement_hamiltonian(mb.ground_state(ff.homogeneous(4)), 2)[0, 1].round(3)
    np.float64(-2.887)
    """
    sites = block_sites(exact, block)
    size, total = len(sites), exact.chain.sites
    if size > min(exact.particles, total - exact.particles, total - size):
        raise ValueError(
            f"h does not exist: with {exact.particles} fermions on {total} sites, rho_1 of {size} "
            "sites is singular. For its finite part, use freefermion.spectrum and "
            "entanglement_modes with levels="
        )
    parts = list(split(exact, sites))
    schmidt = [np.linalg.svd(part.amplitudes, full_matrices=False)[:2] for part in parts]
    top = max(range(size + 1), key=lambda count: schmidt[count][1][0])
    likeliest, largest = schmidt[top][0][:, 0], schmidt[top][1][0]

    noise = exact.error + 2 * ROUNDING
    h, error = np.zeros((size, size)), np.zeros(size)
    for change in (1, -1):
        if 0 <= top + change <= size:
            vectors, values = schmidt[top + change]
            overlaps = _ladder(parts[top], likeliest, parts[top + change], size) @ vectors
            values = np.maximum(values, 1e-300)
            h += change * (overlaps * 2 * np.log(largest / values)) @ overlaps.T
            error += overlaps**2 @ np.where(values > 2 * noise, _LOG_SLOPE * noise / values, 1e3)
    worst = error.max(initial=0.0)
    worst = worst if worst < math.e else math.inf
    return delivered("an entry of the exact h", h, worst, accuracy.ENERGY_TOLERANCE)


def _ladder(source: Part, vector: Floats, target: Part, size: int) -> Floats:
    """Return c+_n or c_n times a vector of the block, a row for each site n."""
    result = np.zeros((size, len(target.patterns)))
    for site in range(size):
        bit = 1 << (size - 1 - site)
        acts = occupied(source.patterns, size, site) == (target.particles < source.particles)
        patterns = source.patterns[acts]
        places = np.searchsorted(target.patterns, patterns ^ np.uint64(bit))
        result[site, places] = vector[acts] * parity(patterns, (1 << size) - 2 * bit)
    return result
