"""The projector as a sum over poles: 1 - 2 pi = constant + sum_j w_j Re (H - z_j)^-1."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import ROUNDING, Complexes, Floats
from freefermion.base.compiled import LANES
from freefermion.base.memory import lazy
from freefermion.linalg import balls, dense, fractions, gaps, rings, zolotarev
from freefermion.linalg.balls import Ball
from freefermion.linalg.cells import Repeated
from freefermion.linalg.matrices import Band, LongBand
from freefermion.routes.resolvent import zero_modes
from freefermion.routes.resolvent.zero_modes import ZeroModes
from freefermion.states.bands import Bands, Repeating
from freefermion.states.gaussian import GaussianState

_LARGEST_DRIFT = 1e-9
"""A tenth of the tolerance of an entropy; beyond it a family is evaluated to 32 digits."""
_UNSEEN_DRIFT = 1e-12
_ROWS_BETWEEN_JUMPS = 10_000
_CORNER_BITS = 200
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
    corner: Ball | None = None
    """The entry that closes a ring. The passes and the stretches are those of the open chain."""
    flux: float = 0.0
    repeated: Repeated | None = None
    """If given, ``matrix`` is only one cell of this, and energies count from the Fermi level."""
    unresolved: float = 0.0
    """The block's weight on modes within the radius, in an infinite chain."""

    @property
    def sites(self) -> int:
        return self.repeated.rows if self.repeated else len(self.matrix.high.diagonal)

    @property
    def walked(self) -> int:
        """About how many rows a result has gathered its roundings in."""
        return _ROWS_BETWEEN_JUMPS if self.repeated else self.sites

    @property
    def is_complex(self) -> bool:
        return self.corner is not None and (self.flux != 0 or self.corner.imag != 0)

    def window(self, first: int, last: int) -> tuple[LongBand, int]:
        """Return a matrix that has these sites, and the site of its first row."""
        if not self.repeated:
            return self.matrix, 0
        rows = np.arange(first, last + 1) % len(self.repeated.off)
        return LongBand(*(Band(x.diagonal[rows], x.off[rows]) for x in self.matrix)), first

    def bonds(self, first: int, last: int) -> Floats:
        """Return the couplings between two sites."""
        matrix, origin = self.window(first, last)
        return matrix.high.off[first - origin : last - origin]

    @lazy
    def y(self) -> Floats:
        return self.z.imag.copy()

    @lazy
    def zero_weights(self) -> Floats:
        """The factor of each zero mode's projector in 1 - 2 pi."""
        own = self.z.real == 0
        return self.zero_modes.weights(self.y[own], self.w[own])


class Centred(NamedTuple):
    """The scaled H, and where its filling changes."""

    matrix: LongBand
    gaps: list[gaps.Gap]
    drift: float
    zero: ZeroModes = zero_modes.NONE


def of(state: GaussianState, block: int, *, probes: bool = False) -> Poles:
    """Return the poles for so large a block. Some mode must be filled, and some empty."""
    if state.is_periodic:
        return state.repeating(block).remembered(_repeating_with_probes if probes else _repeating)
    assert state.bands is not None
    return state.bands.remembered(_with_probes if probes else plain)


def plain(bands: Bands, *, probes: bool = False, exact: bool = False) -> Poles:
    """Return Zolotarev's poles for each border of the filling; with ``probes``, more in between."""
    found = _poles(
        bands.remembered(_exact_centre if exact else centre), bands.lowest_filled, probes=probes
    )
    if bands.loop is None:
        return found
    with balls.working_precision(_CORNER_BITS):
        corner = rings.corner_entry(bands.loop.band.off[-1], bands.loop.flux)
    return replace(found, corner=corner, flux=bands.loop.flux)


def without_drift(state: GaussianState, block: int) -> Poles:
    """Return them with probes, and a family's coefficients to 32 digits if their rounding shows."""
    found = of(state, block, probes=True)
    if found.drift <= _UNSEEN_DRIFT or state.bands is None:
        return found
    return state.bands.remembered(_exact_with_probes)


def _repeating(state: Repeating, *, probes: bool = False) -> Poles:
    assert state.centred is not None
    matrix, _, radius, error = state.centred
    with balls.working_precision(_CORNER_BITS):
        high, low = zip(
            *(balls.split(np.array(x)) for x in (matrix.diagonal, matrix.off)), strict=True
        )
    cell = Centred(LongBand(Band(*high), Band(*low)), [gaps.Gap(0.0, radius, True)], 0.0)
    found = _poles(cell, True, probes=probes)
    return replace(
        found,
        batches=[batch._replace(chiral=False) for batch in found.batches],
        error=found.error + error,
        corner=matrix.corner,
        repeated=matrix,
        unresolved=state.unresolved,
    )


_with_probes = partial(plain, probes=True)
_exact_with_probes = partial(plain, probes=True, exact=True)
_repeating_with_probes = partial(_repeating, probes=True)


def _poles(centred: Centred, lowest_filled: bool, *, probes: bool) -> Poles:
    matrix, found, drift, zero = centred
    low, high = matrix.high.diagonal.min(), matrix.high.diagonal.max()
    hopping = 2 * abs(matrix.high.off).max()
    z: list[complex] = []
    w: list[float] = []
    batches, sign = [], 1.0 if lowest_filled else -1.0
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
        constant_of(lowest_filled, len(found)),
        batches,
        error + zero.error,
        radius,
        zero,
        drift,
    )


def constant_of(lowest_filled: bool, borders: int) -> float:
    """Return the constant. Far below all borders, each sign function is -1, and pi is known."""
    return (-1.0 if lowest_filled else 1.0) * (1 - borders % 2)


def centre(bands: Bands, most_drift: float = _LARGEST_DRIFT) -> Centred:
    """Find the gaps, with a family's coefficients in as many digits as those need."""
    chain = bands.chain
    high, low = chain.scaled(), Band(np.zeros(chain.sites), np.zeros(len(chain.couplings)))
    gap = bands.loop.gap if bands.loop else partial(gaps.find_gap, *high)
    if (half := chain.sites / 2) in bands.borders and not (chain.formulas or high.diagonal.any()):
        radius, zero = zero_modes.split_off(bands) or (0.0, None)
        if zero and zero.error < _LARGEST_DRIFT:
            found = [gaps.Gap(0.0, radius, True) if x == half else gap(x) for x in bands.borders]
            return Centred(LongBand(high, low), found, 0.0, zero)
    found, drift = list(map(gap, bands.borders)), 0.0
    if chain.formulas is not None and (np.ptp(chain.couplings) or np.ptp(chain.fields)):
        size = abs(chain.fields).max() / abs(chain.couplings).max() + 2
        radius = min(gap.radius * gap.proved for gap in found)
        drift = ROUNDING * size * abs(high.off).max() / radius if radius else np.inf
        if drift > most_drift:
            exact = chain.formulas.centred(bands.borders[0])
            unit = dense.unit_of(*exact.high)
            high, low = (Band(part.diagonal / unit, part.off / unit) for part in exact)
            found, drift = [gaps.find_gap(*high, border) for border in bands.borders], 0.0
    return Centred(LongBand(high, low), found, drift)


_exact_centre = partial(centre, most_drift=0.0)
