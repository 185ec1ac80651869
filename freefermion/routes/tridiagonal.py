"""The tridiagonal route: which levels of the `Ladder` a request needs, and in what precision."""

import math

import numpy as np

from freefermion import limits
from freefermion.arrays import ROUNDING, Floats
from freefermion.chain import BispectralChain
from freefermion.linalg.compiled import LANES
from freefermion.routes.ladder import Ladder
from freefermion.routes.levels import (
    Levels,
    Request,
    level_counts,
    nearest_zero,
    with_exact_levels,
)

_TAIL = 1e-12
"""The share of the entropy that the levels outside the window may hold."""


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if not isinstance(request.state.chain, BispectralChain):
        return "needs a bispectral chain"
    if not request.state.is_ground_state:
        return "needs a ground state"
    if len(request.region.cuts) > 1:
        return "needs a block at one end of the chain"
    return None


def solve(request: Request) -> Levels:
    """Return the levels in double precision or, where that loses digits, in double-double."""
    state, region = request.state, request.region
    chain = state.chain
    filled, finite, empty = level_counts(chain.sites, region.size, state.particles)
    # Formulas that cancel too much for doubles do so again in g, on rows that no estimate sees.
    delicate = chain._closed_form is not None and chain._closed_form.guard_bits > 0
    ladder = Ladder(state, region.cuts[0], region.holds_first_site, precise=delicate)
    levels = _window(ladder, request, finite)
    if not (delicate or chain._closed_form is None or _well_conditioned(levels, request)):
        del ladder  # Its arrays are as long as the chain.
        ladder = Ladder(state, region.cuts[0], region.holds_first_site, precise=True)
        levels = _window(ladder, request, finite)

    if request.renyi is None:
        most = region.size if request.levels is None else request.levels
        reaches_top = levels.below + len(levels.energies) == finite
        levels = with_exact_levels(
            levels, min(filled, most) * (levels.below == 0), min(empty, most) * reaches_top
        ).nearest(request.levels)
    if request.modes:
        limits.check_dense("the modes", region.size, len(levels.energies), "ask for fewer levels=")
        modes = ladder.modes(levels.below, levels.below + len(levels.energies))
        levels.modes = modes[region.sites - (0 if region.holds_first_site else region.cuts[0])]
    levels.below += filled
    return levels


def _well_conditioned(levels: Levels, request: Request) -> bool:
    """Whether the errors are as small as is usual at this size; near a band edge they are not."""
    usual = min(max(1e-11, 400 * ROUNDING * request.state.chain.sites), request.tolerance)
    if levels.errors.max() <= 0.1 * usual:
        return True
    if request.renyi is not None:
        return levels.error(request) <= usual
    allowed = np.minimum(usual * np.maximum(abs(levels.energies), 1.0), request.tolerance)
    return bool((levels.errors <= allowed).all())


def _window(ladder: Ladder, request: Request, finite: int) -> Levels:
    """Start from the levels around t = 0, and widen each side until it has enough."""
    sites = request.state.chain.sites
    if request.renyi is not None:
        # Levels near zero are about 2 pi^2 / log(size) apart.
        wanted = 3.4 * (math.log(finite) + 1.0) / min(request.renyi, 1.0)
    else:
        wanted = finite if request.levels is None else min(request.levels + 4, finite)
    width = min(LANES * math.ceil(min(wanted, finite) / LANES), finite)
    if width * sites > limits.LEVEL_WORK:
        raise ValueError(
            f"{width:,} levels of {sites:,} sites are over the limit of {limits.LEVEL_WORK:.0e} "
            "for their product; ask for "
            + ("fewer with levels=" if request.renyi is None else "a larger renyi")
        )
    start = 0 if width == finite else min(max(ladder.negative() - width // 2, 0), finite - width)
    stop = start + width
    found = ladder.levels(start, stop)
    while stop - start < finite and np.isfinite(found[1]).all():
        lower, higher = _needs_more(found[0], request)
        lower, higher = lower and start > 0, higher and stop < finite
        if not (lower or higher):
            break
        more = LANES * (1 + (stop - start) // (4 * LANES))
        if lower:
            start, end = max(start - more, 0), start
            found = np.concatenate([ladder.levels(start, end), found], axis=1)
        if higher:
            end, stop = stop, min(stop + more, finite)
            found = np.concatenate([found, ladder.levels(end, stop)], axis=1)

    energies, errors, worst_case = found
    if request.renyi is not None and stop - start < finite and np.isfinite(errors).all():
        # Roundings that push the same way shift the whole ladder, which a sum over close levels
        # on both sides of zero does not feel. Only their random part is left.
        near = energies[nearest_zero(energies, 3)]
        if near[0] < 0 < near[-1] and near[-1] - near[0] < 3.0 and request.renyi <= 2:
            errors = errors - 0.98 * worst_case
    levels = Levels(energies, errors, np.maximum(abs(energies) - errors, 0.0), start)
    if request.renyi is not None and stop - start < finite:
        levels.tail = 4 * _TAIL * levels.entropy(request.renyi)[0]
    return levels


def _needs_more(energies: Floats, request: Request) -> tuple[bool, bool]:
    """Return whether levels below the window, and above it, may matter."""
    if request.renyi is None:
        kept = nearest_zero(energies, request.levels or len(energies))
        return kept.start == 0, kept.stop == len(energies)
    rate, nearest = min(request.renyi, 1.0), float(abs(energies).min())

    def matters(depth: float, spacing: float) -> bool:
        # The spacing only grows outwards, so a geometric series bounds the rest.
        if depth <= nearest or spacing <= 0:
            return True
        series = math.exp(-rate * spacing) / -math.expm1(-rate * spacing)
        return (1 + rate * depth) * math.exp(rate * (nearest - depth)) * series > _TAIL

    return (
        matters(-energies[0], energies[1] - energies[0]),
        matters(energies[-1], energies[-1] - energies[-2]),
    )
