"""From a request to the levels: their sizes alone if that is enough, or with signs and modes."""

import math

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING, Floats
from freefermion.linalg import dense
from freefermion.routes.levels import Levels, from_occupations, with_exact_levels
from freefermion.routes.request import Detail, Request
from freefermion.routes.resolvent import entries, modes, poles, signs
from freefermion.routes.resolvent.embedding import Embedding
from freefermion.routes.resolvent.zero_modes import LOWEST_POLE
from freefermion.routes.single_level import depth_of, occupations
from freefermion.states.gaussian import GaussianState

_DENSE_FLOOR = 1e-9
"""On a long chain, the correlation route resolves no singular value below this to its tolerance."""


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
        return f"takes a block of at most {limits.CUTS // 2} intervals, or {limits.SEPARATE_SITES:,} sites"
    return state_obstacle(request.state)


def solve(request: Request) -> Levels:
    """Return the levels that can be resolved, and bounds for the others."""
    question = request.question
    if len(request.region.cuts) > limits.CUTS:
        return _from_entries(request)
    if question.detail > Detail.SIZES:
        return _signed(request)
    levels = _sizes(request)
    # A singular value near 1/2 has only half the digits of its level, which a large index feels.
    if question.feels_shifts and question.tolerance < question.error(levels) < math.inf:
        return min(levels, _signed(request), key=question.error)
    return levels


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
    noise = embedding.noise.at(values)
    energies, drift = depth_of(values), embedding.poles.drift
    errors, resolved = np.full(len(values), np.inf), values > noise
    errors[resolved] = depth_of((values - noise)[resolved]) - energies[resolved] + drift
    return Levels(energies, errors, np.maximum(depth_of(values + noise) - drift, 0.0))


def _signed(request: Request) -> Levels:
    embedding, counts = _embedded(request, signed=True), request.counts
    selection, bands = request.question.selection, request.state.bands
    assert bands is not None
    if request.needs_modes:
        # On the sites, the vectors have what their coordinates lack, and a random walk of ratios.
        plain = sum(embedding.noise) + ROUNDING * math.sqrt(request.region.size)
        embedding.noise = embedding.noise._replace(plain=plain)
    found = signs.resolve(embedding, counts.finite)
    errors = found.errors + embedding.poles.drift * (1 + abs(found.energies))

    # The mean number of particles tells how many of the lost levels are negative.
    lost = counts.finite - len(errors)
    filled = round(embedding.particles(bands.particles) - occupations(found.energies).sum())
    negative = min(max(filled - counts.filled, 0), lost)
    most = len(embedding.poles.z) * len(request.region.cuts) if selection.summed else lost
    shown = min(negative, most), min(lost - negative, most)
    floor = float(depth_of(np.array(found.beyond)))
    edge = max(floor, abs(found.energies).max(initial=0.0))
    window = Levels(
        np.concatenate([np.full(shown[0], -edge), found.energies, np.full(shown[1], edge)]),
        np.pad(errors, shown, constant_values=np.inf),
        np.pad(np.maximum(abs(found.energies) - errors, 0.0), shown, constant_values=floor),
        below=negative - shown[0],
    )
    window.is_final = found.beyond < _DENSE_FLOOR
    levels = selection.complete(window, counts)
    if request.needs_modes:
        _add_modes(levels, embedding, found, levels.below - counts.filled - negative, request)
    return levels


def _add_modes(
    levels: Levels, embedding: Embedding, found: signs.Signed, first: int, request: Request
) -> None:
    """Fill in the modes, of which the first is level ``first`` of those found, or lies before."""
    size, count = request.region.size, len(levels.energies)
    limits.check_dense("the modes", size, count, "ask for fewer levels=")
    known = slice(max(first, 0), min(first + count, len(found.energies)))
    vectors = modes.on_sites(embedding, found.partners[:, known])
    before, others = known.start - first, count - vectors.shape[1]
    rest: Floats = np.zeros((size, others))
    if others and not request.question.selection.summed:
        # The other modes lie in the complement. Nothing tells the filled ones in it from the empty.
        rest = np.linalg.qr(np.hstack([vectors, np.eye(size, others)]))[0][:, -others:]
        lower = levels.below - first
        if lower and lower + len(found.energies) < size:
            levels.skew, levels.is_final = math.inf, False
    levels.modes = np.hstack([rest[:, :before], vectors, rest[:, before:]])


def _from_entries(request: Request) -> Levels:
    """Diagonalise C itself, for a block of many separate sites. That resolves half the depth."""
    bands, (filled, finite, empty) = request.state.bands, request.counts
    assert bands is not None
    c, error = entries.between(bands, request.region.sites)
    nu, vectors = np.linalg.eigh(-c) if request.needs_modes else (np.linalg.eigvalsh(-c), None)
    nu = np.clip(-nu[filled : filled + finite], ROUNDING, 1 - ROUNDING)
    noise = min(error + dense.skewness(len(c)), 1.0)
    levels = from_occupations(np.log1p(-nu) - np.log(nu), math.log(noise))
    levels.below, levels.modes, levels.skew = filled, vectors, noise
    return request.question.selection.keep(with_exact_levels(levels, filled, empty))
