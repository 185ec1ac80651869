"""The entanglement Hamiltonian h and its pairing part, read off -log(rho_1)."""

import math

import numpy as np

from freefermion.base import accuracy
from freefermion.base.arrays import ROUNDING, Numbers, ignores_underflow
from freefermion.base.blocks import Block
from manybody.fock.mixtures import FockState
from manybody.fock.sector import occupied, parity
from manybody.quantities.schmidt import Part, block_sites, delivered, split

_LOG_SLOPE = 4
"""An energy is twice the logarithm of a ratio of two Schmidt values, each off by the noise."""


@ignores_underflow
def entanglement_hamiltonian(exact: FockState, block: Block) -> Numbers:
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
    h, _, error = _read_off(exact, block)
    return delivered("an entry of the exact h", h, error, accuracy.ENERGY_TOLERANCE)


@ignores_underflow
def entanglement_pairing(exact: FockState, block: Block) -> Numbers:
    """Return the g of the term 1/2 sum (g_mn c+_m c+_n + h.c.) in K, as <{[c_m, K], c_n}>."""
    _, g, error = _read_off(exact, block)
    return delivered("an entry of the exact g", g, error, accuracy.ENERGY_TOLERANCE)


def _read_off(exact: FockState, block: Block) -> tuple[Numbers, Numbers, float]:
    sites = block_sites(exact, block)
    size, parts = len(sites), list(split(exact, sites))
    if sum(min(part.amplitudes.shape) for part in parts) < 2**size:
        raise ValueError(
            f"h does not exist: rho_1 of {size} of these {exact.sites} sites is singular. For its "
            "finite part, use freefermion.spectrum and entanglement_modes with levels="
        )
    schmidt = [np.linalg.svd(part.amplitudes, full_matrices=False)[:2] for part in parts]
    top = max(range(len(parts)), key=lambda count: schmidt[count][1][0])
    likeliest, largest = schmidt[top][0][:, 0], schmidt[top][1][0]
    noise, error = exact.error + 2 * ROUNDING, np.zeros(size)
    # For c+_n and for c_n times that state: its overlaps with the Schmidt states, times the root
    # of K - K_top in each.
    roots = dict.fromkeys((1, -1), np.zeros((size, 0)))
    for change in roots:
        target = top + change if exact.conserves else 1 - top
        if 0 <= target < len(parts):
            vectors, values = schmidt[target]
            overlaps = _ladder(parts[top], likeliest, parts[target], size, change) @ vectors.conj()
            values = np.maximum(values, 1e-300)
            roots[change] = overlaps * np.sqrt(2 * np.log(largest / values))
            error += abs(overlaps) ** 2 @ np.where(
                values > 2 * noise, _LOG_SLOPE * noise / values, 1e3
            )
    h = roots[1].conj() @ roots[1].T - roots[-1] @ roots[-1].conj().T
    g = 0 * abs(h) if exact.conserves else roots[1].conj() @ roots[-1].T
    worst = error.max(initial=0.0)
    return h, g - g.T, worst if worst < math.e else math.inf


def _ladder(source: Part, vector: Numbers, target: Part, size: int, change: int) -> Numbers:
    """Return c+_n or c_n times a vector of the block, a row for each site n."""
    result = np.zeros((size, len(target.patterns)), dtype=vector.dtype)
    for site in range(size):
        bit = 1 << (size - 1 - site)
        acts = occupied(source.patterns, size, site) == (change < 0)
        patterns = source.patterns[acts]
        places = np.searchsorted(target.patterns, patterns ^ np.uint64(bit))
        result[site, places] = vector[acts] * parity(patterns, (1 << size) - 2 * bit)
    return result
