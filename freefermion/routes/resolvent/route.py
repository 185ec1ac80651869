"""From a request to the levels: their sizes alone if that is enough, or with signs and modes."""

import math

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING, Numbers
from freefermion.routes.levels import Levels, from_projector, of_sizes
from freefermion.routes.request import Detail, Request
from freefermion.routes.resolvent import closing, entries, levels, modes, poles, signs
from freefermion.routes.resolvent.embedding import Embedding
from freefermion.states.gaussian import Counts, GaussianState

TOO_MANY_CUTS = f"takes at most {limits.CUTS // 2} intervals, or {limits.SEPARATE_SITES:,} sites"


def state_obstacle(state: GaussianState) -> str | None:
    """Say why the route does not take a state."""
    if state.is_periodic:
        return None
    if state.bands is None:
        return "needs a ground state or another eigenstate of a chain, a ring or an Ising chain"
    if len(state.bands.borders) > limits.BORDERS:
        return f"needs a ground state, or filled modes in at most {limits.BORDERS // 2} bands"
    return None


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if len(request.region.cuts) > limits.CUTS and request.region.size > limits.SEPARATE_SITES:
        return TOO_MANY_CUTS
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


def _embedded(request: Request, *, signed: bool) -> tuple[Embedding, Numbers | float]:
    """Also return the factors that its modes need, if a ring has been turned."""
    found = poles.of(request.state, request.region.size, probes=signed)
    found, region, phases = closing.opened_at(found, request.region)
    return Embedding(found, region, traces=signed), phases


def _sizes(request: Request) -> Levels:
    embedding, _ = _embedded(request, signed=False)
    # Beyond the computed ones, sigma is under the noise and falls off geometrically.
    lost = np.zeros(len(embedding.poles.z) * len(request.region.cuts))
    values = np.asarray(np.linalg.svd(embedding.across(), compute_uv=False), dtype=float)
    values = np.concatenate([values, lost])[: request.counts.finite]
    return of_sizes(values, embedding.noise.at(values), embedding.poles.drift)


def _signed(request: Request) -> Levels:
    (embedding, phases), counts = _embedded(request, signed=True), _counts(request)
    if request.needs_modes:
        # On the sites, the vectors have what their coordinates lack, and a random walk of ratios.
        plain = sum(embedding.noise) + ROUNDING * math.sqrt(request.region.size)
        embedding.noise = embedding.noise._replace(plain=plain)
    found, _, partners = signs.resolve(embedding, counts.finite)
    found = found._replace(errors=found.errors + embedding.poles.drift * (1 + abs(found.energies)))
    particles, spare = (
        embedding.particles(total_particles(request.state, request.region.size)),
        len(embedding.poles.z) * len(request.region.cuts),
    )

    def on_sites(chosen: slice) -> Numbers:
        rows = modes.on_sites(embedding, partners[:, chosen])
        listed: Numbers = rows[np.argsort(np.argsort(embedding.region.sites))] * phases
        return listed

    return levels.of_signed(request, counts, found, particles, spare, on_sites)


def total_particles(state: GaussianState, block: int) -> float:
    """Return the number in all; in an infinite chain it does not enter."""
    if state.is_periodic:
        return state.repeating(block).particles
    assert state.bands is not None
    return state.bands.particles


def _from_entries(request: Request) -> Levels:
    """Diagonalise C itself, for a block of many separate sites."""
    found = entries.between(request.state, request.region.sites)
    return request.question.selection.keep(
        from_projector(*found, _counts(request), with_modes=request.needs_modes)
    )
