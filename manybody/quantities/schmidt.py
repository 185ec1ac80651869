"""The Schmidt decomposition of an exact state, one particle number or parity at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from freefermion.base import accuracy, checks
from freefermion.base.arrays import ROUNDING, Floats, Numbers, ignores_underflow
from freefermion.base.blocks import Block, region
from manybody.fock.mixtures import Component, FockState, check_exact
from manybody.fock.sector import States, occupied, parity

REMEDY = 'use freefermion, with digits="auto" if it warns too'
_PRODUCT_ROUNDINGS = 8
"""For the norm of the state and for each term; the sum adds a random walk."""

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Part:
    """The amplitudes with a given number of fermions in the block; with pairing, modulo 2."""

    particles: int
    patterns: States
    """The block's states, increasing; its first listed site is the highest bit."""
    amplitudes: Numbers
    """A row for each pattern, and a column for each state of the other sites in each vector."""


def block_sites(exact: FockState, block: Block) -> list[int]:
    """Check a state and a block, and list the block's sites."""
    check_exact(exact)
    sites: list[int] = region(block, exact.sites).sites.tolist()
    return sites


def split(exact: FockState, sites: list[int], statistics: str = "fermion") -> Iterator[Part]:
    """Write the state as a matrix between the block and the rest."""
    fermions = checks.choice("statistics", statistics, ("fermion", "spin")) == "fermion"
    found: dict[int, list[Part]] = {}
    for component in exact.components:
        for part in _parts(exact, component, sites, fermions):
            found.setdefault(part.particles, []).append(part)
    for count, (first, *others) in sorted(found.items()):
        joined = np.hstack([x.amplitudes for x in (first, *others)]) if others else first.amplitudes
        yield Part(count, first.patterns, joined)


def _parts(
    exact: FockState, component: Component, sites: list[int], fermions: bool
) -> Iterator[Part]:
    total, states = exact.sites, component.states
    amplitudes, pattern = component.vectors.copy(), np.zeros_like(states)
    rest = (1 << total) - 1
    for site in sites:
        here = occupied(states, total, site)
        pattern = pattern << np.uint64(1) | here
        rest &= ~(1 << (total - 1 - site))
        passed = rest >> (total - site) << (total - site)
        if fermions and passed:
            # The site's c+ moves to the front, past the earlier sites that have not moved yet.
            amplitudes[here] *= parity(states[here], passed)[:, None]
    inside = np.bitwise_count(pattern) % (total + 1 if exact.conserves else 2)
    for count in np.unique(inside).tolist():
        chosen = inside == count
        patterns, rows = np.unique(pattern[chosen], return_inverse=True)
        others, columns = np.unique(states[chosen] & np.uint64(rest), return_inverse=True)
        matrix = np.zeros((len(patterns), len(others), amplitudes.shape[1]), dtype=amplitudes.dtype)
        matrix[rows, columns] = amplitudes[chosen]
        yield Part(count, patterns, matrix.reshape(len(patterns), -1))


@ignores_underflow
def schmidt_weights(exact: FockState, block: Block, *, statistics: str = "fermion") -> Floats:
    """Return the eigenvalues of rho_1 that the sector allows, decreasing, without forming it.

    Examples
    --------
    >>> mb.schmidt_weights(mb.ground_state(ff.homogeneous(2)), 1).round(6)
    array([0.5, 0.5])
    """
    values = schmidt_values(exact, block, statistics)
    return expectation("an exact Schmidt weight", values**2, exact)


def schmidt_values(exact: FockState, block: Block, statistics: str) -> Floats:
    """Return the roots of the eigenvalues of rho_1, decreasing."""
    parts = split(exact, block_sites(exact, block), statistics)
    values = [np.linalg.svd(part.amplitudes, compute_uv=False) for part in parts]
    return np.sort(np.concatenate(values))[::-1]


def delivered(what: str, value: _Value, error: float, tolerance: float) -> _Value:
    """Return a result, with a warning if its error is beyond the tolerance."""
    warning = None if error <= tolerance else f"{what} {accuracy.off_by(error)}; {REMEDY}"
    return accuracy.deliver(accuracy.Estimate(value, float(error), "exact", warning))


def expectation(what: str, value: _Value, exact: FockState) -> _Value:
    """Return expectation values of operators of norm 1, which have the state on both sides."""
    terms = sum(part.vectors.size for part in exact.components)
    error = 2 * exact.error + ROUNDING * (math.sqrt(terms) + _PRODUCT_ROUNDINGS)
    return delivered(what, value, error, accuracy.ENERGY_TOLERANCE)
