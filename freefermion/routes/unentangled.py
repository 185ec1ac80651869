"""The levels of a block that cannot be entangled: an empty or full chain, no sites or all."""

import numpy as np

from freefermion.routes import correlation
from freefermion.routes.levels import Levels
from freefermion.routes.request import Request, Route


def in_place_of(route: Route, request: Request) -> Route:
    """Return what answers under a route's name; its own method needs something entangled."""
    counts = request.counts
    if (
        not request.needs_modes
        or request.question.selection.summed
        or 0 in (counts.filled, counts.empty)
    ):
        return route._replace(solve=_without_work)
    if request.state.pattern is not None:
        return route._replace(solve=_site_by_site)
    # The block is the whole chain, and its filled modes have to be told from the empty ones.
    if request.method.digits and not correlation.IN_DIGITS.obstacle(request):
        return correlation.IN_DIGITS
    return route._replace(solve=_whole_chain)


def _infinite(request: Request) -> Levels:
    nothing = Levels(np.empty(0), np.empty(0), np.empty(0))
    return request.question.selection.complete(nothing, request.counts)


def _without_work(request: Request) -> Levels:
    levels = _infinite(request)
    if request.needs_modes:
        levels.modes = np.eye(request.region.size, len(levels.energies), -levels.below)
    return levels


def _site_by_site(request: Request) -> Levels:
    assert request.state.pattern is not None
    levels, sites = _infinite(request), request.region.sites
    order = np.argsort(-request.state.pattern[sites], kind="stable")
    levels.modes = np.zeros((len(sites), count := len(levels.energies)))
    levels.modes[order[levels.below :][:count], np.arange(count)] = 1.0
    return levels


def _whole_chain(request: Request) -> Levels:
    if obstacle := correlation.ROUTE.obstacle(request):
        raise ValueError(f"the modes of a whole chain need the correlation route, which {obstacle}")
    levels, modes = _infinite(request), request.state.correlations()
    assert modes is not None
    columns = slice(levels.below, levels.below + len(levels.energies))
    levels.modes = np.hstack([modes.filled, modes.empty])[request.region.sites, columns]
    levels.skew = modes.error
    return levels
