"""The projector as a sum over poles: 1 - 2 pi = constant + sum_j w_j Re (H - z_j)^-1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import ROUNDING, Complexes, Floats
from freefermion.base.memory import lazy
from freefermion.linalg import dense, fractions, gaps, zolotarev
from freefermion.linalg.compiled import LANES
from freefermion.linalg.matrices import Band, LongBand
from freefermion.routes.resolvent import zero_modes
from freefermion.routes.resolvent.zero_modes import ZeroModes
from freefermion.states.bands import Bands

_LARGEST_DRIFT = 1e-9
"""A tenth of the tolerance of an entropy; beyond it a family is evaluated to 32 digits."""
_POLES_PER_PROBE = 6
"""The probes are then a factor of 5 apart, so every mode has one near its own energy."""


class Batch(NamedTuple):
    """Poles with the same real part that go through a kernel together."""

    columns: slice
    shift: float
    chiral: bool


@dataclass(frozen=True)
class Poles:
    """H, scaled to entries of order 1, and the poles for one state."""

    matrix: LongBand
    z: Complexes
    w: Floats
    """The weights. A pole of weight 0 is a *probe*, which helps to tell the levels' signs."""
    constant: float
    batches: list[Batch]
    error: float
    """The error of the sum, in norm; infinite if a gap could not be proved."""
    radius: float
    """The least distance of a mode from the real part of a pole, apart from the zero modes."""
    zero_modes: ZeroModes
    drift: float
    """How far the rounding of a family's coefficients may move an entanglement energy."""

    @property
    def sites(self) -> int:
        return len(self.matrix.high.diagonal)

    @lazy
    def y(self) -> Floats:
        return self.z.imag.copy()

    @lazy
    def zero_weights(self) -> Floats:
        """The factor of each zero mode's projector in 1 - 2 pi."""
        return self.zero_modes.weights(self.y, self.w)


class Centred(NamedTuple):
    """The scaled H, and where its filling changes."""

    matrix: LongBand
    gaps: list[gaps.Gap]
    drift: float
    zero: ZeroModes = zero_modes.NONE


def plain(bands: Bands) -> Poles:
    """Return Zolotarev's poles for each border of the filling."""
    return _poles(bands, probes=False)


def with_probes(bands: Bands) -> Poles:
    """Return them with probes in between."""
    return _poles(bands, probes=True)


def _poles(bands: Bands, *, probes: bool) -> Poles:
    matrix, found, drift, zero = bands.remembered(centre)
    low, high = matrix.high.diagonal.min(), matrix.high.diagonal.max()
    hopping = 2 * abs(matrix.high.off).max()
    z: list[complex] = []
    w: list[float] = []
    batches, sign = [], 1.0 if bands.lowest_filled else -1.0
    for middle, radius, _ in found:
        y, weights = zolotarev.sign_poles(radius, max(high - middle, middle - low) + hopping)
        if probes:
            between = (np.sqrt(y[:-1]) * np.sqrt(y[1:]))[1::_POLES_PER_PROBE]
            y, weights = np.append(y, between), np.append(weights, 0 * between)
        starts, chiral = range(len(z), len(z) + len(y), LANES), fractions.is_chiral(matrix, middle)
        batches += [Batch(slice(at, min(at + LANES, starts.stop)), middle, chiral) for at in starts]
        z += (middle + 1j * y).tolist()
        w += (sign * weights).tolist()
        sign = -sign
    error = zolotarev.ERROR * len(found) if all(gap.proved for gap in found) else np.inf
    radius = min(gap.radius for gap in found)
    return Poles(
        matrix,
        np.array(z),
        np.array(w),
        constant_of(bands),
        batches,
        error + zero.error,
        radius,
        zero,
        drift,
    )


def constant_of(bands: Bands) -> float:
    """Return the constant. Far below all borders, each sign function is -1, and pi is known."""
    return (-1.0 if bands.lowest_filled else 1.0) * (1 - len(bands.borders) % 2)


def centre(bands: Bands) -> Centred:
    """Find the gaps, with a family's coefficients in as many digits as those need."""
    chain = bands.chain
    high, low = chain.scaled(), Band(np.zeros(chain.sites), np.zeros(chain.sites - 1))
    half_filled = bands.lowest_filled and bands.borders == (chain.sites / 2,)
    if half_filled and not (chain.formulas or high.diagonal.any()):
        radius, zero = zero_modes.split_off(high.off) or (0.0, None)
        if zero and zero.error < _LARGEST_DRIFT:
            return Centred(LongBand(high, low), [gaps.Gap(0.0, radius, True)], 0.0, zero)
    found, drift = [gaps.find_gap(*high, border) for border in bands.borders], 0.0
    if chain.formulas is not None and (np.ptp(chain.couplings) or np.ptp(chain.fields)):
        size = abs(chain.fields).max() / abs(chain.couplings).max() + 2
        radius = min(gap.radius * gap.proved for gap in found)
        drift = ROUNDING * size * abs(high.off).max() / radius if radius else np.inf
        if drift > _LARGEST_DRIFT:
            exact = chain.formulas.centred(bands.borders[0])
            unit = dense.unit_of(*exact.high)
            high, low = (Band(part.diagonal / unit, part.off / unit) for part in exact)
            found, drift = [gaps.find_gap(*high, border) for border in bands.borders], 0.0
    return Centred(LongBand(high, low), found, drift)
