"""How many modes of an open chain lie below an energy, despite rounding."""

import bisect

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING, Integers
from freefermion.linalg import dense, gaps
from freefermion.linalg.matrices import Band
from freefermion.models.coefficients import Coefficients
from freefermion.models.model import Tie
from freefermion.models.pair import Pair

_FORMULA_ROUNDINGS = 8
"""No family's formula for omega_k has more operations, apart from those in multiprecision."""
_TIE_WINDOW = 4
"""A gap's radius is a quarter of its width, so this many radii reach past the levels around it."""
_FEW_BORDERS = 32
"""Up to here, a search for each gap is quicker than finding all eigenvalues."""
_CLEAR_GAP = 1e-10
"""A gap of the scaled H that no rounding in LAPACK can fake."""


def by_pivots(chain: Coefficients, level: float) -> tuple[int, int]:
    """Return the least and the most modes that can lie below a level, from Sturm counts."""
    if (chain.fields == -level).all():
        # Energies come in pairs around the level, and each piece of odd length has one on it.
        lengths = np.diff(chain.piece_bounds())
        return int((lengths // 2).sum()), int(((lengths + 1) // 2).sum())
    unit = dense.unit_of(chain.fields, chain.couplings, np.array([level]))
    diagonal = -chain.fields / unit - level / unit
    return gaps.count_range(diagonal, chain.couplings / unit, 0.0, 0.0)


def by_formula(chain: Coefficients, pair: Pair, level: float) -> tuple[int, int]:
    """Return the same from a family's energies, by bisection."""

    def energy(mode: int) -> float:
        return float(pair.energies([mode])[0])

    # An energy is known to a few roundings of its own size, or of a field common to all sites.
    modes = range(chain.sites)
    nearest = bisect.bisect_left(modes, level, key=energy)
    around = max(abs(energy(mode)) for mode in modes[max(nearest - 1, 0) : nearest + 1])
    slack = _FORMULA_ROUNDINGS * ROUNDING * max(abs(level), around, abs(chain.fields).min())
    return (
        bisect.bisect_left(modes, level - slack, key=energy),
        bisect.bisect_right(modes, level + slack, key=energy),
    )


def first_tie(chain: Coefficients, borders: Integers) -> Tie | None:
    """Find a number of modes, among these, that ends between equal levels of different pieces."""
    if chain.couplings.all():
        return None
    band = chain.scaled()
    if len(borders) > _FEW_BORDERS and chain.sites <= limits.DENSE_SITES:
        borders = borders[np.diff(dense.eigenvalues(*band))[borders - 1] < _CLEAR_GAP]
    elif len(borders) > _FEW_BORDERS:
        return None  # No route takes such a state, and its energy does not depend on the choice.
    ties = (_tie(band, modes) for modes in borders.tolist())
    return next(filter(None, ties), None)


def _tie(band: Band, modes: int) -> Tie | None:
    middle, radius, proved = gaps.find_gap(*band, modes)
    if proved:
        return None
    window = middle - _TIE_WINDOW * radius, middle + _TIE_WINDOW * radius
    counts = gaps.count_range(*band, *window)
    # Levels of one piece always differ, if only slightly. Halve the chain to see if they are.
    while len(breaks := np.flatnonzero(band.off == 0)):
        cut = int(breaks[len(breaks) // 2]) + 1
        halves = band.rows(0, cut), band.rows(cut, len(band.diagonal))
        holding = [half for half in halves if len(set(gaps.count_range(*half, *window))) > 1]
        if len(holding) != 1:
            return Tie(modes, *counts)
        band = holding[0]
    return None
