"""An interval that a reflection keeps: the levels of its even and of its odd chain together."""

import math

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Floats, Numbers
from freefermion.base.blocks import region
from freefermion.linalg import dense
from freefermion.models.mirror import Mirror, Sector
from freefermion.routes.levels import Levels
from freefermion.routes.request import Request
from freefermion.routes.tridiagonal import window
from freefermion.states.projectors import level_counts
from freefermion.states.sea import FermiSea


def solve(mirror: Mirror, particles: int, request: Request) -> Levels:
    """Return the levels that the question selects."""
    size, start = request.region.size, mirror.start(request.region)
    assert start is not None
    sectors = [each for each in mirror.sectors(size, particles) if each.block]
    parts = [_levels(each, request) for each in sectors]
    order = np.argsort(np.concatenate([part.energies for part in parts]), kind="stable")
    levels = Levels(
        np.concatenate([part.energies for part in parts])[order],
        np.concatenate([part.errors for part in parts])[order],
        np.concatenate([part.depths for part in parts])[order],
        below=sum(part.below for part in parts),
        tail=sum(part.tail for part in parts),
        skew=max(part.skew for part in parts) + dense.skewness(1),
    )
    if request.needs_modes:
        places = (request.region.sites - start) % mirror.sites
        r = places - (size - 1) / 2
        modes = [_unfolded(part, each, r) for part, each in zip(parts, sectors, strict=True)]
        levels.modes = np.hstack(modes)[:, order] * mirror.phases(places, start, particles)[:, None]
    return request.question.selection.keep(levels)


def _levels(sector: Sector, request: Request) -> Levels:
    sites = sector.formulas.sites
    counts, question = level_counts(sites, sector.block, sector.particles), request.question
    if counts.finite:
        sea = FermiSea(*sector.chain(), sector.particles)
        return window.at_end(sea, region(sector.block, sites), counts, question)
    levels = question.selection.complete(Levels(np.empty(0), np.empty(0), np.empty(0)), counts)
    if request.needs_modes:
        levels.modes = np.eye(sector.block, len(levels.energies), -levels.below)
        if counts.filled and counts.empty and len(levels.energies):  # The block is all of it.
            limits.check_dense("the modes", sites, sites, "take a smaller block")
            vectors = dense.eigensystem(*sector.chain()[0].scaled())[1]
            levels.modes = vectors[:, levels.below :][:, : len(levels.energies)]
            levels.skew = dense.skewness(sites) * sites**2  # Over the gap at the band's edge.
    return levels


def _unfolded(levels: Levels, sector: Sector, r: Numbers) -> Floats:
    """Return a sector's modes at signed distances from the mirror."""
    assert levels.modes is not None
    factors = np.where(r == 0, sector.parity > 0, np.where(r < 0, sector.parity, 1) / math.sqrt(2))
    first = abs(r).max() - (sector.block - 1)
    modes: Floats = levels.modes[np.maximum(abs(r) - first, 0).astype(int)] * factors[:, None]
    return modes
