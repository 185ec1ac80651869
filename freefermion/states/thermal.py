"""The state of a model at a temperature."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from freefermion.base import checks, limits
from freefermion.base.arrays import ROUNDING, Floats, Integers, ignores_underflow
from freefermion.base.digits import bits_for
from freefermion.base.memory import lazy
from freefermion.linalg import ball_functions, balls, dense
from freefermion.models import boundaries
from freefermion.models.model import Model, check_model
from freefermion.models.projectors import PreciseProjector
from freefermion.states import dynamics
from freefermion.states.gaussian import Correlations, Doubling, GaussianState, History

_SLOPE = 2
"""The root of the Fermi function changes by at most this over max(T, |E - level|) from a mode."""
_GUARD_BITS = 20


@dataclass(frozen=True, repr=False)
class ThermalState(GaussianState):
    """The state exp(-(H - fermi_level M) / temperature) / Z; `thermal_state` makes one.

    Attributes
    ----------
    chain, sites, temperature
        The model, its size, and the temperature.
    fermi_level
        The chemical potential, also if a filling was given.
    """

    chain: Model
    temperature: float
    fermi_level: float
    filling: float | None = field(default=None, compare=False)
    """What the Fermi level was found from, if it was."""
    _doubled: bool = field(default=False, compare=False)

    is_pure = False

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.chain.sites * (1 + self._doubled)

    @property
    def is_complex(self) -> bool:  # type: ignore[override]
        return self.chain.is_complex

    @property
    def cell(self) -> int | None:  # type: ignore[override]
        return len(self.chain.arrays()[0]) if self.sites == limits.ENDLESS else None

    @property
    def doubling(self) -> Doubling | None:
        return self._doubling

    @lazy
    def _doubling(self) -> Doubling | None:
        paired = self.chain.has_pairing and not self._doubled
        return Doubling(replace(self, _doubled=True)) if paired else None

    @property
    def history(self) -> History:
        return History(self._plain, (), self._doubled)

    @lazy
    def _plain(self) -> "ThermalState":
        return replace(self, _doubled=False) if self._doubled else self

    @property
    def has_exact_counts(self) -> bool:
        return True

    def correlations(self) -> Correlations:
        return self._correlations

    @lazy
    def _correlations(self) -> Correlations:
        return self._of(self.chain)

    def _of(self, model: Model) -> Correlations:
        energies, vectors, residuals, unit, offset = dynamics.modes_of(model, doubled=self._doubled)
        width = max(self.temperature / unit, 1e-300)
        above = energies - min(max((self.fermi_level - offset) / unit, -1e300), 1e300)
        with np.errstate(over="ignore"):
            filled, empty = (
                vectors * np.exp(-np.logaddexp(0.0, x * above / width) / 2) for x in (1, -1)
            )
        parts = np.minimum(residuals / np.maximum(abs(above), width), 1.0)
        error = _SLOPE * math.sqrt(parts @ parts) + dense.skewness(len(above)) + 4 * ROUNDING
        return Correlations(filled, empty, min(error, 1.0))

    def reach(self) -> float:
        speed = self.chain.speed
        return math.inf if speed is None else dynamics.thermal_length(speed, self.temperature)

    def around(self, sites: Integers) -> Correlations:
        copies, closed = 1 + self._doubled, self.chain.boundary in boundaries.RINGS
        runs = dynamics.runs_of(sites[::copies] // copies)
        window = dynamics.sites_of(
            dynamics.widened(runs, int(self.reach()), self.chain.sites, closed=closed)
        )
        rows = np.searchsorted(window, sites // copies) * copies + sites % copies
        return self._of(self.chain.on_sites(window)).rows(rows)

    def precise_correlations(self, digits: int) -> PreciseProjector:
        def exponent() -> balls.Matrix:
            matrix = self.chain.terms().exact(doubled=self._doubled)
            return ((matrix - balls.identity(matrix) * self.fermi_level) / self.temperature).mid()

        lost = 2 * ball_functions.halvings(exponent()) + _GUARD_BITS
        with balls.working_precision(bits_for(digits) + lost):
            whole, log_error = ball_functions.fermi(exponent())
        return PreciseProjector(
            partial(balls.part, whole), False, max(log_error, -digits * math.log(10))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ThermalState, (self.chain, self.temperature, self.fermi_level, self.filling)

    def __repr__(self) -> str:
        level = f", fermi_level={self.fermi_level:.12g}" * (self.fermi_level != 0)
        return f"ThermalState({self.chain!r}, temperature={self.temperature:g}{level})"


@ignores_underflow
def thermal_state(
    model: Model,
    temperature: float,
    *,
    fermi_level: float | None = None,
    filling: float | None = None,
) -> ThermalState:
    """Return the grand canonical state at a temperature, which is in the units of H.

    Parameters
    ----------
    fermi_level, filling
        At most one of: the chemical potential, 0 by default; the mean number of fermions on a site.
        A filling is turned into the state's ``.fermi_level``, and errors refer to that number.

    Raises
    ------
    ValueError
        For closed spins, whose thermal state mixes two boundaries, and so is not Gaussian.

    Examples
    --------
    >>> state = ff.thermal_state(ff.homogeneous(8, coupling=-1), 0.5)
    >>> round(ff.entropy(state, 4), 10), round(ff.entropy(state, 8), 10)
    (1.5289396278, 2.5852508867)
    """
    check_model(model)
    warmth = checks.temperature(temperature)
    level = checks.fermi_level(fermi_level, filling=filling)
    if model.sector(1) is not model:
        raise ValueError(
            "the thermal state of closed spins mixes two boundaries of the fermions, so it is not "
            'Gaussian; take boundary="open", a ring of fermions, or manybody.thermal_state'
        )
    if model.has_pairing and (level or filling is not None):
        raise ValueError("pairing takes no filling or fermi_level; add a level to the field")
    if filling is not None:
        level = _level_of(model, warmth, filling := checks.share("filling", filling))
    return ThermalState(model, warmth, level, filling)


def _level_of(model: Model, temperature: float, filling: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    if filling in (0, 1) or temperature == math.inf:
        raise ValueError(
            "filling must be above 0 and below 1, at a finite temperature; otherwise use "
            "product_state, or leave it out"
        )
    if model.sites > limits.dense_sites(model.is_complex):
        raise ValueError(
            f"filling= at a temperature takes at most {limits.dense_sites(model.is_complex):,} "
            "sites; give fermi_level, which you can take from a shorter chain"
        )
    energies, _, _, unit, offset = dynamics.modes_of(model, doubled=False)
    particles = filling * model.sites
    whole = round(particles)
    rest = (particles - whole) * (abs(particles - whole) > 8 * ROUNDING * particles)
    width = max(temperature / unit, 1e-290)

    def excess(level: float) -> float:
        """Compare the particles above a whole number with the holes below, in logarithms."""
        x: Floats = (energies - level) / width
        sides = -np.logaddexp(0.0, x[whole:]), -np.logaddexp(0.0, -x[:whole])
        more, fewer = (
            logsumexp([*logs, math.log(sign * rest) if sign * rest > 0 else -math.inf])
            for logs, sign in zip(sides, (-1, 1), strict=True)
        )
        return float(more - fewer)

    margin = width * (2 - math.log(min(filling, 1 - filling))) + 1
    return (
        float(brentq(excess, energies[0] - margin, energies[-1] + margin, xtol=1e-17, maxiter=2000))
        * unit
        + offset
    )
