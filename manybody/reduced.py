"""The reduced density matrix rho_1 of a block, one particle number at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from freefermion import checks, precision
from freefermion.arrays import ROUNDING, Floats
from freefermion.blocks import Block, region
from manybody import limits
from manybody.exact import ExactState, check_exact
from manybody.sector import States, occupied, parity

if TYPE_CHECKING:
    from qutip import Qobj

REMEDY = 'use freefermion, with digits="auto" if it warns too'


@dataclass(frozen=True)
class Part:
    """The amplitudes with a given number of fermions in the block."""

    particles: int
    patterns: States
    """The block's states, increasing; its first listed site is the highest bit."""
    amplitudes: Floats
    """A row for each pattern, and a column for each state of the other sites."""


def block_sites(exact: ExactState, block: Block) -> list[int]:
    """Check a state and a block, and list the block's sites."""
    check_exact(exact)
    sites: list[int] = region(block, exact.chain.sites).sites.tolist()
    return sites


def split(exact: ExactState, sites: list[int], statistics: str = "fermion") -> Iterator[Part]:
    """Write the state as a matrix between the block and the rest."""
    total, states = exact.chain.sites, exact.states
    fermions = checks.choice("statistics", statistics, ("fermion", "spin")) == "fermion"
    amplitudes, pattern = exact.vector.copy(), np.zeros_like(states)
    rest = (1 << total) - 1
    for site in sites:
        here = occupied(states, total, site)
        pattern = pattern << np.uint64(1) | here
        rest &= ~(1 << (total - 1 - site))
        passed = rest >> (total - site) << (total - site)
        if fermions and passed:
            # The site's c+ moves to the front, past the earlier sites that have not moved yet.
            amplitudes[here] *= parity(states[here], passed)
    inside = np.bitwise_count(pattern)
    for count in np.unique(inside).tolist():
        chosen = inside == count
        patterns, rows = np.unique(pattern[chosen], return_inverse=True)
        others, columns = np.unique(states[chosen] & np.uint64(rest), return_inverse=True)
        matrix = np.zeros((len(patterns), len(others)))
        matrix[rows, columns] = amplitudes[chosen]
        yield Part(count, patterns, matrix)


def reduced_density_matrix(
    exact: ExactState, block: Block, *, statistics: str = "fermion"
) -> "Qobj":
    """Return rho_1. The first listed site is the most significant, and index 0 an empty site.

    Parameters
    ----------
    statistics
        "fermion" includes the signs of reordering the sites; "spin" is the plain partial trace of
        `ExactState.to_qobj`. Their spectra differ only on separate sites.

    Examples
    --------
    >>> exact = mb.ground_state(ff.homogeneous(4), particles=1)
    >>> mb.reduced_density_matrix(exact, [0, 1]).diag().round(4)
    array([0.5   , 0.3618, 0.1382, 0.    ])
    """
    import qutip
    from scipy import sparse

    sites = block_sites(exact, block)
    size, remedy = len(sites), "entropy and schmidt_weights do without it"
    limits.check_full_space("rho_1", size, limits.VECTOR_SITES, remedy)
    counts = range(max(0, exact.particles + size - exact.chain.sites), exact.particles + 1)
    if (entries := sum(math.comb(size, count) ** 2 for count in counts)) > limits.MATRIX_ENTRIES:
        raise ValueError(
            f"rho_1 would have {entries:,} entries and need "
            f"{limits.gigabytes(math.log(50 * entries))} of memory, over the limit of "
            f"{limits.MATRIX_ENTRIES:,} entries; {remedy}"
        )
    values, rows, columns = [], [], []
    for part in split(exact, sites, statistics):
        index = part.patterns.astype(np.int32)
        values.append((part.amplitudes @ part.amplitudes.T).ravel())
        rows.append(np.repeat(index, len(index)))
        columns.append(np.tile(index, len(index)))
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_matrix((np.concatenate(values), places), shape=(2**size, 2**size))
    warn_if_rough("rho_1", exact)
    # QuTiP's sparse arithmetic drops small entries, so a small matrix is handed over dense.
    dims = [[2] * size or [1]] * 2
    return qutip.Qobj(matrix.toarray() if size <= 10 else matrix, dims=dims, isherm=True)


def schmidt_weights(exact: ExactState, block: Block, *, statistics: str = "fermion") -> Floats:
    """Return the eigenvalues of rho_1 that particle number allows, decreasing, without forming it.

    Examples
    --------
    >>> mb.schmidt_weights(mb.ground_state(ff.homogeneous(2)), 1).round(6)
    array([0.5, 0.5])
    """
    values = _schmidt_values(exact, block, statistics)
    warn_if_rough("a Schmidt weight", exact)
    return values**2


def entropy(
    exact: ExactState,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    statistics: str = "fermion",
) -> float:
    """Return the entropy of a block, from the Schmidt values of the state.

    Warns
    -----
    PrecisionWarning
        If the result may be off by more than 1e-8, as it is for a small Rényi index.

    Examples
    --------
    >>> exact = mb.ground_state(ff.homogeneous(4))
    >>> [round(mb.entropy(exact, [0, 2], statistics=kind), 6) for kind in ("fermion", "spin")]
    [1.386294, 1.202262]
    """
    index, unit = checks.renyi_index(renyi), checks.log_base(base)
    values = _schmidt_values(exact, block, statistics)
    if len(values) == 1:
        return 0.0
    value = _entropy(values, index)
    # The state's error moves the Schmidt values by no more than its norm, all together. The worst
    # way is along the slope of the entropy; the decomposition adds its own rounding to each.
    slope = np.maximum(values, ROUNDING) ** (2 * min(index, 0.9) - 1)
    moved = exact.error * slope / np.linalg.norm(slope) + 2 * ROUNDING
    moved[0] = -min(exact.error, 0.5 * values[0])
    error = max(
        abs(_entropy(np.maximum(values + sign * moved, 0.0), index) - value) for sign in (1, -1)
    )
    if (error := max(error, exact.error)) > precision.ENTROPY_TOLERANCE:
        precision.warn(f"the exact entropy may be off by {error / unit:.1e}; {REMEDY}")
    return value / unit


def _schmidt_values(exact: ExactState, block: Block, statistics: str) -> Floats:
    parts = split(exact, block_sites(exact, block), statistics)
    values = [np.linalg.svd(part.amplitudes, compute_uv=False) for part in parts]
    return np.sort(np.concatenate(values))[::-1]


def _entropy(values: Floats, index: float) -> float:
    logs = 2 * np.log(values[values > 0] / np.linalg.norm(values))
    weights, top = np.exp(logs), float(logs.max())
    if index == 1:
        value = -float(weights @ logs)
    elif abs(index - 1) < 0.25:  # Here sum w^index is close to 1.
        value = math.log1p(weights @ np.expm1((index - 1) * logs)) / (1 - index)
    elif index > 1e17:
        value = -top
    else:
        value = (index * top + math.log(np.exp(index * (logs - top)).sum())) / (1 - index)
    return max(0.0, value)


def warn_if_rough(what: str, exact: ExactState) -> None:
    if exact.error > precision.ENERGY_TOLERANCE:
        precision.warn(
            f"{what} may be off by {exact.error:.1e}, as the ground state is nearly degenerate; "
            + REMEDY
        )
