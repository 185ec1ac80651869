"""The levels in double precision, from singular values of the two factors of C."""

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Floats
from freefermion.routes.levels import Levels, with_exact_levels
from freefermion.routes.request import Request


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if (sites := request.state.sites) > limits.DENSE_SITES:
        return (
            f"takes at most {limits.DENSE_SITES:,} sites, and {sites:,} would need "
            f"{24e-9 * sites**2:,.0f} GB"
        )
    return None


def solve(request: Request) -> Levels:
    """Return the levels from singular values, which resolve twice the depth that C does."""
    modes, sites = request.state.correlations(), request.region.sites
    filled_rows, empty_rows = modes.filled[sites], modes.empty[sites]
    filled, finite, empty = request.state.counts_by_piece(request.region)
    # sqrt(nu) decreases along the spectrum, and sqrt(1 - nu) increases.
    occupied = np.linalg.svd(filled_rows, compute_uv=False)[filled : filled + finite]
    vacant = np.linalg.svd(empty_rows, compute_uv=False)[empty : empty + finite][::-1]
    occupied, vacant = np.maximum(occupied, 1e-300), np.maximum(vacant, 1e-300)
    energies = 2 * (np.log(vacant) - np.log(occupied))

    small, large = np.minimum(occupied, vacant), np.maximum(occupied, vacant)
    resolved = small > 2 * modes.error
    errors = np.full(finite, np.inf)
    # eps = 2 log(large / small), and the large one is at least 1/2 even with its error.
    errors[resolved] = -2 * np.log1p(-modes.error / small[resolved]) + 2 * modes.error / 0.5
    ratio = np.maximum((large - modes.error) / (small + modes.error), 1.0)
    # A mode goes through a decomposition of each factor.
    levels = Levels(energies, errors, 2 * np.log(ratio), below=filled, skew=2 * modes.error)
    levels = with_exact_levels(levels, filled, empty)
    if request.needs_modes:
        levels.modes = _eigenvectors(filled_rows, empty_rows, int((levels.energies < 0).sum()))
    return request.question.selection.keep(levels)


def _eigenvectors(filled_rows: Floats, empty_rows: Floats, negative: int) -> Floats:
    """Return the eigenvectors of C, each from the set of modes in which its weight is small."""
    vectors = _left_vectors(filled_rows)
    if negative:
        mostly_filled = vectors[:, :negative]
        mostly_filled[:] = mostly_filled @ _left_vectors(mostly_filled.T @ empty_rows)[:, ::-1]
    return vectors


def _left_vectors(matrix: Floats) -> Floats:
    return np.linalg.svd(matrix, full_matrices=matrix.shape[0] > matrix.shape[1])[0]
