"""The levels in double precision, from singular values of the two factors of C."""

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Numbers, adjoint
from freefermion.routes.levels import Levels, from_projector, of_sizes, with_exact_levels
from freefermion.routes.request import Detail, Request
from freefermion.states.gaussian import GaussianState

_LARGE_BLOCK = 400


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    return size_obstacle(request.state, request.region.size)


def size_obstacle(state: GaussianState, block: int) -> str | None:
    """Say why the matrices would be too large."""
    sites, most = state.dense_sites(block), limits.dense_sites(state.is_complex)
    if state.sites == limits.ENDLESS and sites > limits.MULTIPRECISION_SITES:
        return f"takes at most {limits.MULTIPRECISION_SITES} sites of an infinite chain"
    if sites > most:
        memory = 24e-9 * (1 + state.is_complex) * sites**2
        return f"takes at most {most:,} sites, and {sites:,} would need {memory:,.0f} GB"
    return None


def solve(request: Request) -> Levels:
    """Return the levels from singular values, which resolve twice the depth that C does."""
    state, sites, question = request.state, request.region.sites, request.question
    only_sizes = question.detail is Detail.SIZES and not question.feels_shifts
    if only_sizes and len(sites) > _LARGE_BLOCK and (across := state.across(sites)):
        # One decomposition in place of two. It does not tell the signs.
        values = np.repeat(np.linalg.svd(across.matrix, compute_uv=False), across.times)
        values = values[: state.counts_by_piece(request.region).finite]
        return of_sizes(values, np.full(len(values), across.error), 0.0)
    if (modes := state.correlations()) is None:
        found = from_projector(
            *state.projector(sites), request.counts, with_modes=request.needs_modes
        )
        return question.selection.keep(found)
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


def _eigenvectors(filled_rows: Numbers, empty_rows: Numbers, negative: int) -> Numbers:
    """Return the eigenvectors of C, each from the set of modes in which its weight is small."""
    vectors = _left_vectors(filled_rows)
    if negative:
        mostly_filled = vectors[:, :negative]
        mostly_filled[:] = (
            mostly_filled @ _left_vectors(adjoint(mostly_filled) @ empty_rows)[:, ::-1]
        )
    return vectors


def _left_vectors(matrix: Numbers) -> Numbers:
    return np.linalg.svd(matrix, full_matrices=matrix.shape[0] > matrix.shape[1])[0]
