"""The levels in double precision, from singular values of the two factors of C."""

import numpy as np

from freefermion.base import limits
from freefermion.routes.factors import LARGE_BLOCK, of_factors
from freefermion.routes.levels import Levels, from_projector, of_sizes
from freefermion.routes.request import Detail, Request
from freefermion.states.gaussian import GaussianState


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    return size_obstacle(request.state, request.region.size)


def size_obstacle(state: GaussianState, block: int) -> str | None:
    """Say why the matrices would be too large."""
    sites, most = state.dense_sites(block), limits.dense_sites(state.is_complex)
    if sites == limits.ENDLESS:
        return "takes no infinite chain at a temperature"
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
    if only_sizes and len(sites) > LARGE_BLOCK and (across := state.across(sites)):
        # One decomposition in place of two. It does not tell the signs.
        values = np.repeat(np.linalg.svd(across.matrix, compute_uv=False), across.times)
        values = values[: state.counts_by_piece(request.region).finite]
        return of_sizes(values, np.full(len(values), across.error), 0.0)
    if (modes := state.correlations()) is None:
        found = from_projector(
            *state.projector(sites), request.counts, with_modes=request.needs_modes
        )
        return question.selection.keep(found)
    return of_factors(modes.rows(sites), state.counts_by_piece(request.region), question)
