"""The levels of a block that cannot be entangled: an empty or full chain, no sites or all."""

import numpy as np

from freefermion.routes import correlation
from freefermion.routes.levels import Levels
from freefermion.routes.request import Request


def solve(request: Request) -> Levels:
    """Return levels that are all infinite."""
    counts, region = request.counts, request.region
    nothing = Levels(np.empty(0), np.empty(0), np.empty(0))
    levels = request.question.selection.complete(nothing, counts)
    if not request.needs_modes:
        return levels
    if not (counts.filled and counts.empty and len(levels.energies)):
        levels.modes = np.eye(region.size, len(levels.energies), -levels.below)
        return levels
    # The block is the whole chain, so its entanglement modes are the chain's own.
    if obstacle := correlation.ROUTE.obstacle(request):
        raise ValueError(f"the modes of a whole chain need the correlation route, which {obstacle}")
    modes = request.state.correlations()
    columns = slice(levels.below, levels.below + len(levels.energies))
    levels.modes = np.hstack([modes.filled, modes.empty])[region.sites, columns]
    levels.errors = levels.errors + modes.error
    levels.remedy = "take a smaller block with digits="
    return levels
