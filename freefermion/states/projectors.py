"""The correlations of an eigenstate: the projector on its filled modes."""

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.base.blocks import Region
from freefermion.models.model import Model
from freefermion.states.gaussian import Correlations, Counts, PreciseCorrelations

_ROUNDINGS = 4
"""LAPACK's modes are those of a matrix that is off by about so many roundings of its norm."""


def in_doubles(model: Model, modes: Integers) -> Correlations:
    """Diagonalise H. Rounding mixes a filled with an empty mode by |H| over their gap."""
    energies, vectors, norm = model.eigensystem()
    filled = np.zeros(model.sites, dtype=bool)
    filled[modes] = True
    gap = np.diff(energies)[filled[1:] != filled[:-1]].min(initial=np.inf)
    error = _ROUNDINGS * ROUNDING * (norm / max(gap, 1e-200) + np.sqrt(model.sites) + 2)
    if filled[: len(modes)].all():  # Slices share the memory, which is 3 GB at the limit.
        return Correlations(vectors[:, : len(modes)], vectors[:, len(modes) :], min(error, 1.0))
    return Correlations(vectors[:, filled], vectors[:, ~filled], min(error, 1.0))


def in_digits(model: Model, modes: Integers, bits: int) -> PreciseCorrelations:
    """Return the filled or the empty modes, whichever are fewer."""
    from flint import arb

    spectrum, norm = model.precise_eigensystem(bits)
    holes = 2 * len(modes) > model.sites
    wanted = np.isin(np.arange(model.sites), modes, invert=holes)
    chosen = [spectrum[k] for k in np.flatnonzero(wanted)]
    borders = np.flatnonzero(np.diff(wanted))
    gaps = [(spectrum[k + 1].energy - spectrum[k].energy).mid() for k in borders]
    gap = max(min(gaps + [mode.spacing for mode in chosen]), (norm * arb(2) ** -bits).mid())
    log_condition = float((1 + norm / gap).log())
    return PreciseCorrelations([mode.vector() for mode in chosen], holes, log_condition)


def level_counts(sites: int, block: int, particles: int) -> Counts:
    """Count the levels that the rank of the projector leaves finite."""
    filled = max(0, block + particles - sites)
    finite = min(block, sites - block, particles, sites - particles)
    return Counts(filled, finite, block - filled - finite)


def counts_by_piece(pieces: Integers, region: Region, particles: int, density: Floats) -> Counts:
    """Add up `level_counts` over the pieces that H does not connect."""
    sizes = np.bincount(pieces)
    shares = np.bincount(pieces, density).round().astype(int)
    if shares.sum() != particles:  # The modes are too inaccurate to tell.
        return level_counts(region.total, region.size, particles)
    blocks = np.bincount(pieces[region.sites], minlength=len(sizes))
    counts = map(level_counts, sizes.tolist(), blocks.tolist(), shares.tolist())
    return Counts(*map(sum, zip(*counts, strict=True)))
