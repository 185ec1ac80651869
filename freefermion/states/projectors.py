"""The correlations of an eigenstate: the projector on its filled modes."""

import math

import numpy as np
from numpy.typing import NDArray

from freefermion.base.arrays import Floats, Integers, adjoint
from freefermion.base.blocks import Region
from freefermion.linalg import dense
from freefermion.models.counting import Pieces
from freefermion.models.model import Model
from freefermion.states.gaussian import Across, Correlations, Counts


def in_doubles(model: Model, modes: Integers) -> Correlations:
    """Diagonalise H, and measure how far the filled modes are mixed with the empty ones."""
    energies, vectors, residuals = model.eigensystem()
    filled = np.zeros(model.sites, dtype=bool)
    filled[modes] = True
    mixing = max(_mixing(energies, residuals, side) for side in (filled, ~filled))
    error = min(mixing + dense.skewness(model.sites), 1.0)
    if filled[: len(modes)].all():  # Slices share the memory, which is 3 GB at the limit.
        return Correlations(vectors[:, : len(modes)], vectors[:, len(modes) :], error)
    return Correlations(vectors[:, filled], vectors[:, ~filled], error)


def _mixing(energies: Floats, residuals: Floats, chosen: NDArray[np.bool_]) -> float:
    """Bound the part of the chosen modes that lies among the others (Davis and Kahan).

    For one mode, that is its residual over its distance from the other modes' true energies.
    """
    below = np.maximum.accumulate(np.where(chosen, -np.inf, energies + residuals))
    above = np.minimum.accumulate(np.where(chosen, np.inf, energies - residuals)[::-1])[::-1]
    distances = np.minimum(energies - below, above - energies)
    parts = (residuals / np.maximum(distances, residuals))[chosen]
    return math.sqrt(parts @ parts)


def across(factors: Correlations, sites: Integers) -> Across:
    """Return twice the projector between some sites and all others."""
    fewer = min(factors.filled, factors.empty, key=lambda factor: factor.shape[1])
    return Across(2 * fewer[sites] @ adjoint(np.delete(fewer, sites, axis=0)), 1, 4 * factors.error)


def level_counts(sites: int, block: int, particles: int) -> Counts:
    """Count the levels that the rank of the projector leaves finite."""
    filled = max(0, block + particles - sites)
    finite = min(block, sites - block, particles, sites - particles)
    return Counts(filled, finite, block - filled - finite)


def counts_by_piece(pieces: Pieces, region: Region) -> Counts:
    """Add up `level_counts` over the pieces that H does not connect."""
    sizes = np.bincount(pieces.labels)
    blocks = np.bincount(pieces.labels[region.sites], minlength=len(sizes))
    counts = map(level_counts, sizes.tolist(), blocks.tolist(), pieces.particles.tolist())
    return Counts(*map(sum, zip(*counts, strict=True)))
