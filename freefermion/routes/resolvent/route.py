"""From a request to the levels: their sizes alone if that is enough, or with signs and modes."""

import math
from functools import partial

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING
from freefermion.linalg import dense
from freefermion.routes.levels import Levels, from_occupations, with_exact_levels
from freefermion.routes.request import Detail, Request
from freefermion.routes.resolvent import entries, levels, modes, poles, signs
from freefermion.routes.resolvent.embedding import Embedding
from freefermion.routes.resolvent.zero_modes import LOWEST_POLE
from freefermion.states.gaussian import Counts, GaussianState


def state_obstacle(state: GaussianState) -> str | None:
    """Say why the route does not take a state."""
    if state.bands is None:
        return "needs a ground state or another eigenstate of an open chain"
    if len(state.bands.borders) > limits.BORDERS:
        return f"needs a ground state, or filled modes in at most {limits.BORDERS // 2} bands"
    return None


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if len(request.region.cuts) > limits.CUTS and request.region.size > limits.SEPARATE_SITES:
        return f"takes at most {limits.CUTS // 2} intervals, or {limits.SEPARATE_SITES:,} sites"
    return state_obstacle(request.state)


def solve(request: Request) -> Levels:
    """Return the levels that can be resolved, and bounds for the others."""
    question = request.question
    if len(request.region.cuts) > limits.CUTS:
        return _from_entries(request)
    if question.detail > Detail.SIZES:
        return _signed(request)
    sizes = _sizes(request)
    # A singular value near 1/2 has only half the digits of its level, which a large index feels.
    if question.feels_shifts and question.tolerance < question.error(sizes) < math.inf:
        return min(sizes, _signed(request), key=question.error)
    return sizes


def _counts(request: Request) -> Counts:
    """Count by piece, unless the chain is so long that the pieces could be too many."""
    few = request.state.sites <= limits.RESOLVENT_DIGITS_SITES
    return request.state.counts_by_piece(request.region) if few else request.counts


def _embedded(request: Request, *, signed: bool) -> Embedding:
    bands = request.state.bands
    assert bands is not None
    found = bands.remembered(poles.with_probes if signed else poles.plain)
    embedding = Embedding(found, request.region, traces=signed)
    if len(request.region.cuts) > 1 and found.radius < LOWEST_POLE / 4:
        embedding.noise = embedding.noise._replace(plain=math.inf)
    return embedding


def _sizes(request: Request) -> Levels:
    embedding = _embedded(request, signed=False)
    # Beyond the computed ones, sigma is under the noise and falls off geometrically.
    lost = np.zeros(len(embedding.poles.z) * len(request.region.cuts))
    values = np.asarray(np.linalg.svd(embedding.across(), compute_uv=False), dtype=float)
    values = np.concatenate([values, lost])[: request.counts.finite]
    return levels.of_sizes(values, embedding.noise.at(values), embedding.poles.drift)


def _signed(request: Request) -> Levels:
    embedding, counts = _embedded(request, signed=True), _counts(request)
    bands = request.state.bands
    assert bands is not None
    if request.needs_modes:
        # On the sites, the vectors have what their coordinates lack, and a random walk of ratios.
        plain = sum(embedding.noise) + ROUNDING * math.sqrt(request.region.size)
        embedding.noise = embedding.noise._replace(plain=plain)
    found, partners = signs.resolve(embedding, counts.finite)
    found = found._replace(errors=found.errors + embedding.poles.drift * (1 + abs(found.energies)))
    particles, spare = (
        embedding.particles(bands.particles),
        len(embedding.poles.z) * len(request.region.cuts),
    )
    on_sites = partial(modes.on_sites, embedding, partners)
    return levels.of_signed(request, counts, found, particles, spare, on_sites)


def _from_entries(request: Request) -> Levels:
    """Diagonalise C itself, for a block of many separate sites. That resolves half the depth."""
    bands, (filled, finite, empty) = request.state.bands, _counts(request)
    assert bands is not None
    c, error = entries.between(bands, request.region.sites)
    nu, vectors = np.linalg.eigh(-c) if request.needs_modes else (np.linalg.eigvalsh(-c), None)
    nu = np.clip(-nu[filled : filled + finite], ROUNDING, 1 - ROUNDING)
    noise = min(error + dense.skewness(len(c)), 1.0)
    found = from_occupations(np.log1p(-nu) - np.log(nu), math.log(noise))
    found.below, found.modes, found.skew = filled, vectors, noise
    return request.question.selection.keep(with_exact_levels(found, filled, empty))
