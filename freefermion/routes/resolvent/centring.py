"""Shift H to the middle of the Fermi gap, so that the projector is (1 - sign H) / 2."""

from dataclasses import dataclass

import numpy as np

from freefermion.base.arrays import ROUNDING
from freefermion.linalg import dense, gaps
from freefermion.linalg.double_double import exact_sum
from freefermion.linalg.matrices import Band, LongBand
from freefermion.states.sea import FermiSea

_LARGEST_DRIFT = 1e-9
"""A tenth of the tolerance of an entropy; beyond it a family is evaluated to 32 digits."""


@dataclass(frozen=True)
class Centred:
    """The shifted H, scaled to entries of order 1."""

    matrix: LongBand
    radius: float
    """No eigenvalue is closer to zero than this, if that is ``proved``."""
    proved: bool
    drift: float
    """How far the rounding of a family's coefficients may move an entanglement energy."""


def centre(sea: FermiSea) -> Centred:
    """Find the gap, and subtract its middle without rounding."""
    chain = sea.chain
    high, low = chain.scaled(), Band(np.zeros(1), np.zeros(chain.sites - 1))
    gap, drift = gaps.find_gap(*high, sea.particles), 0.0
    if chain.formulas is not None and (np.ptp(chain.couplings) or np.ptp(chain.fields)):
        size = abs(chain.fields).max() / abs(chain.couplings).max() + 2
        drift = ROUNDING * size * abs(high.off).max() / gap.radius if gap.proved else np.inf
    if drift > _LARGEST_DRIFT:
        unit = dense.unit_of(*sea.centred.high)
        high, low = (Band(part.diagonal / unit, part.off / unit) for part in sea.centred)
        gap, drift = gaps.find_gap(*high, sea.particles), 0.0
    diagonal, lost = exact_sum(high.diagonal, -gap.middle)
    matrix = LongBand(Band(diagonal, high.off), Band(lost + low.diagonal, low.off))
    return Centred(matrix, gap.radius, gap.proved, drift)
