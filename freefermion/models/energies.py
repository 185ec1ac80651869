"""The sum of some modes' energies in an open chain, with its error."""

import math
from collections.abc import Callable

import numpy as np

from freefermion.base import accuracy, digits, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.linalg import balls, dense, gaps, traces
from freefermion.models import counting, eigensystems
from freefermion.models.coefficients import Coefficients
from freefermion.models.pair import Pair

_FORMULA_ROUNDINGS = 16
"""The operations in a family's omega_k, and the levels of a pairwise sum that matter."""
_LONG_CHAIN = 1000
"""Beyond this, traces of resolvents are quicker than all eigenvalues."""
_QL_ROUNDINGS = 8
"""LAPACK's eigenvalues are off by at most this, plus twice the root of the size, in roundings of
the norm: each of about 2 N sweeps rounds them anew."""


def total(chain: Coefficients, pair: Pair | None, modes: Integers) -> Estimate:
    """Take the cheapest method that is right to the tolerance."""
    norm = float(abs(chain.fields).max() + 2 * abs(chain.couplings).max(initial=0.0))
    floor = len(modes) * typical(chain.couplings, norm)

    def enough(found: Estimate) -> bool:
        return judged(found, floor).warning is None

    if not len(modes) or norm == 0:
        return Estimate(0.0, 0.0, "formula")
    if pair:
        found = _from_pair(chain, pair, modes, norm)
    elif (
        chain.sites > _LONG_CHAIN and len(counting.borders_of(modes, chain.sites)) <= limits.BORDERS
    ):
        found = from_traces(chain, modes)
    else:
        found = _by_lapack(chain, modes, norm)
    if not enough(found) and len(modes) * chain.sites <= limits.LEVEL_WORK // 10:
        found = _by_bisection(chain, modes)
    if chain.sites <= limits.MULTIPRECISION_SITES:
        for more in digits.doubling(0, limits.DIGITS):
            if not enough(found):
                found = _in_digits(chain, modes, more)
    return judged(found, floor, digits.none_at_this_size(chain.sites))


def typical(couplings: Floats, norm: float) -> float:
    """Return a typical coupling. An energy may cancel to 0, so it is measured against that too."""
    sample = abs(couplings[:: 1 + len(couplings) // 1000])
    return float(np.median(sample[sample > 0])) if sample.any() else ROUNDING * norm


def judged(found: Estimate, floor: float, remedy: str = "no route does better") -> Estimate:
    """Add a warning if the error is too large for the energy, and for a floor under its size."""
    if found.error <= accuracy.RELATIVE_TOLERANCE * max(abs(found.value), floor):
        return found
    warning = f"the energy {accuracy.off_by(found.error)}, as large terms cancel; {remedy}"
    return Estimate(found.value, found.error, found.route, warning)


def _from_pair(chain: Coefficients, pair: Pair, modes: Integers, norm: float) -> Estimate:
    omega = pair.energies(modes)
    # A formula is right relative to its value, or to a field common to all sites. A user's
    # energies were checked relative to the size of H.
    common = abs(chain.fields[0]) * (np.ptp(chain.fields) == 0) if chain.formulas else norm
    size = float(abs(omega).sum() + len(modes) * common)
    roundings = _FORMULA_ROUNDINGS + (0 if chain.formulas else math.sqrt(chain.sites))
    return Estimate(float(omega.sum()), (roundings * ROUNDING + pair.defect) * size, "formula")


def _by_lapack(chain: Coefficients, modes: Integers, norm: float) -> Estimate:
    if chain.sites**2 > limits.LEVEL_WORK // 10:
        raise ValueError(
            f"the energy of more than {limits.BORDERS // 2} bands of filled modes takes at most "
            f"{math.isqrt(limits.LEVEL_WORK // 10):,} sites, or a bispectral one; "
            f"got {chain.sites:,}"
        )
    value = float(dense.eigenvalues(-chain.fields, chain.couplings)[modes].sum())
    each = (_QL_ROUNDINGS + 2 * math.sqrt(chain.sites)) * ROUNDING * norm
    return Estimate(value, len(modes) * each, "correlation")


def from_traces(chain: Coefficients, modes: Integers) -> Estimate:
    """Return the sum of a few bands of modes, without any eigenvalue."""
    band = chain.scaled()

    def absolute(border: int) -> tuple[float, float, float]:
        gap = gaps.find_gap(*band, border)
        return gap.middle, *traces.of_absolute_value(band, gap)

    return from_absolute_values(chain, modes, absolute)


def from_absolute_values(
    chain: Coefficients, modes: Integers, absolute: Callable[[int], tuple[float, float, float]]
) -> Estimate:
    """The modes below a gap at x add up to (tr H + (2 count - N) x - tr |H - x|) / 2.

    ``absolute(count)`` gives x, that last trace and its error, for `Coefficients.scaled`.
    """
    (unit, common), whole = chain.scale(), math.fsum(chain.scaled().diagonal)
    total, error = whole * (chain.sites - 1 in modes[-1:]), 0.0
    for border in counting.borders_of(modes, chain.sites).tolist():
        middle, trace, slip = absolute(border)
        below = (whole + (2 * border - chain.sites) * middle - trace) / 2
        total, error = total + (-below if border in modes else below), error + slip
    error = error * unit + _FORMULA_ROUNDINGS * ROUNDING * (
        len(modes) * abs(common) + abs(whole) * unit
    )
    return Estimate(float(total * unit - common * len(modes)), float(error), "resolvent")


def _by_bisection(chain: Coefficients, modes: Integers) -> Estimate:
    """Sturm counts err relative to each row, so a high wall spoils only the modes inside it."""
    unit = dense.unit_of(chain.fields, chain.couplings)
    low, high = gaps.enclose(-chain.fields / unit, chain.couplings / unit, modes)
    value = math.fsum([*low, *high]) / 2
    error = float((high - low).sum()) / 2 + ROUNDING * abs(value)
    return Estimate(value * unit, error * unit, "correlation")


def _in_digits(chain: Coefficients, modes: Integers, count: int) -> Estimate:
    bits = digits.bits_for(count)
    with balls.working_precision(bits):
        system = eigensystems.of_chain_in_digits(chain, bits)
        value = float(sum(system.modes[k].energy for k in modes))
        noise = (system.norm * balls.lift(10) ** -count).max(system.defect)
        return Estimate(value, float(len(modes) * noise) + ROUNDING * abs(value), "correlation")
