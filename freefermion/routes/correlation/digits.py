"""The levels in multiprecision, from the eigenvalues of C in python-flint."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING, Floats
from freefermion.linalg import ball_eigen, balls
from freefermion.routes.levels import Levels, with_exact_levels
from freefermion.routes.request import Request
from freefermion.routes.selections import Nearest

_GUARD_BITS = 30
"""Rounding errors grow with the square of the size at most, which is 2^18 at the limit."""
_AUTO_ERROR = 1e-14
"""What ``digits="auto"`` may add to the error of rounding the result to doubles."""
_LEAST_DIGITS = 40
_RESOLVED = 0.25
"""Up to this relative error of an occupation, its energy is off by less than 4 times as much."""
_LN10 = math.log(10)


@dataclass(frozen=True)
class _Solution:
    """The finite levels from one run."""

    request: Request
    digits: int
    energies: Floats
    log_noise: float
    """The logarithm of the error of an eigenvalue of C."""
    exact: tuple[int, int]
    modes: Floats | None

    def levels(self, digits: float) -> Levels:
        """Return the levels with the errors that they would have at so many digits."""
        log_noise = self.log_noise + (self.digits - digits) * _LN10
        size = abs(self.energies)
        log_small = -np.logaddexp(0.0, size)
        relative = np.exp(np.minimum(log_noise - log_small, 0.0))
        errors = np.where(relative < _RESOLVED, relative / _RESOLVED + 2 * ROUNDING * size, np.inf)
        depths = np.maximum(size - errors, -np.logaddexp(log_small, log_noise) - math.log(2))
        levels = Levels(
            self.energies, errors, np.clip(depths, 0.0, size), self.exact[0], self.modes
        )
        return self.request.question.selection.keep(with_exact_levels(levels, *self.exact))

    def within(self, tolerance: float, digits: int) -> bool:
        """Whether so many digits meet a tolerance, apart from the rounding to floats."""
        error = self.request.question.error
        return error(self.levels(digits)) <= tolerance + error(self.levels(math.inf))


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if (sites := request.state.sites) > limits.MULTIPRECISION_SITES:
        return f"takes at most {limits.MULTIPRECISION_SITES} sites with digits=, not {sites:,}"
    return None


def solve(request: Request) -> Levels:
    """Return the levels at the digits asked for; if those are too few, find how many it takes."""
    asked = request.method.digits
    if isinstance(asked, int):
        digits, tolerance = asked, request.question.tolerance
    else:
        # The deepest of r levels of a uniform chain takes about 2 r digits.
        deep = request.question.selection == Nearest()
        digits, tolerance = _LEAST_DIGITS + deep * 2 * request.counts.finite, _AUTO_ERROR
    most = min(limits.DIGITS, 10**6 // request.state.sites)
    first = best = _run(request, digits, request.needs_modes)
    while not (enough := best.within(tolerance, best.digits)) and best.digits < most:
        more = min(max(2 * best.digits, _LEAST_DIGITS), most)
        best = _run(request, more, request.needs_modes and asked == "auto")

    levels = best.levels(best.digits) if asked == "auto" else first.levels(digits)
    if not enough:
        levels.remedy = (
            f"even digits={best.digits} leaves a level unresolved, which a symmetry may make "
            "exactly infinite or degenerate; use levels= to leave it out, or a larger digits="
        )
    elif best is not first:
        tried = range(best.digits + 1)
        needed = bisect.bisect(tried, False, key=lambda count: best.within(tolerance, count))
        levels.remedy = f'use digits={needed + 1} or more, or digits="auto"'
    return levels


def _run(request: Request, digits: int, with_modes: bool) -> _Solution:
    from flint import arb, arb_mat

    state, sites = request.state, request.region.sites.tolist()
    bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
    with balls.working_precision(bits):
        unit = arb(2) ** -bits
        vectors, holes, log_condition = state.precise_correlations(bits)
        density = (np.array(vectors, dtype=np.float64) ** 2).sum(axis=0)
        filled, finite, empty = state.level_counts(
            request.region, 1 - density if holes else density
        )

        rows = arb_mat([[vector[site] for vector in vectors] for site in sites])
        basis = np.eye(len(sites)) if with_modes else None
        diagonal, off = ball_eigen.tridiagonalise((rows * rows.transpose()).mid(), basis)
        values = ball_eigen.eigenvalues(diagonal, off, unit, basis)
        order = sorted(range(len(sites)), key=values.__getitem__, reverse=not holes)
        energies = [
            float((max((1 - values[k]).mid(), unit) / max(values[k], unit)).log())
            for k in order[filled : filled + finite]
        ]
    return _Solution(
        request,
        digits,
        (-1.0 if holes else 1.0) * np.array(energies),
        log_condition - digits * _LN10,
        (filled, empty),
        None if basis is None else basis[order].T,
    )
