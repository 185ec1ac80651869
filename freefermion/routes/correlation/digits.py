"""The levels in multiprecision, from the eigenvalues of C in python-flint."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Floats, Numbers, adjoint
from freefermion.base.digits import AUTO_ERROR, FIRST_DIGITS, bits_for, doubling
from freefermion.linalg import ball_eigen, balls, dense
from freefermion.routes.levels import Levels, from_occupations, with_exact_levels
from freefermion.routes.request import Request

_FAIR_TRIAL = 640
"""A level that may be exactly infinite gets so many digits unasked; they reach to about 1,400."""
_QUICK_AIM = 0.01
"""Unasked, the digits grow until the error is this share of the tolerance."""
_TRIAL_WORK = 10**6
"""With ``digits="auto"`` it gets this over the number of sites, which takes up to some minutes."""
_LN10 = math.log(10)


@dataclass(frozen=True)
class _Solution:
    """The finite levels from one run."""

    request: Request
    digits: int
    energies: Floats
    log_noise: float
    """The logarithm of the error of C, and so of each eigenvalue."""
    exact: tuple[int, int]
    modes: Numbers | None

    def levels(self, digits: float) -> Levels:
        """Return the levels with the errors that they would have at so many digits."""
        log_noise = (
            self.log_noise + (self.digits - digits) * _LN10 if digits < math.inf else -math.inf
        )
        levels = from_occupations(self.energies, log_noise)
        levels.below, levels.modes = self.exact[0], self.modes
        # The rotations reach the modes in double precision.
        levels.skew = dense.skewness(self.request.region.size) + math.exp(min(log_noise, 0.0))
        return self.request.question.selection.keep(with_exact_levels(levels, *self.exact))

    def within(self, tolerance: float, digits: int) -> bool:
        """Whether so many digits meet a tolerance, apart from the rounding to floats."""
        error = self.request.question.error
        floor = error(self.levels(math.inf))
        return error(self.levels(digits)) <= max(tolerance, floor + AUTO_ERROR) < math.inf


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if (sites := request.dense_sites) > limits.MULTIPRECISION_SITES:
        return f"takes at most {limits.MULTIPRECISION_SITES} sites with digits=, not {sites:,}"
    if isinstance(request.method.digits, int) and request.method.digits > request.state.most_digits:
        return f"takes at most {request.state.most_digits} digits for this model"
    return None


def obstacle_to_speed(request: Request) -> str | None:
    """Say why the route would take more than about a second."""
    if reason := obstacle(request):
        return reason
    too_slow = _quick_digits(request) < _first_digits(request)
    return "takes too long with more digits" if too_slow else None


def has_a_fair_trial(request: Request) -> bool:
    """Whether a level that `solve_quickly` leaves unresolved is likely to be infinite."""
    return _quick_digits(request) >= _FAIR_TRIAL


def solve_quickly(request: Request) -> Levels:
    """Return the levels as ``digits="auto"`` does, but stop before it gets slow."""
    return _automatic(request, _QUICK_AIM * request.question.tolerance, _quick_digits(request))


def solve(request: Request) -> Levels:
    """Return the levels at the digits asked for; if those are too few, find how many it takes."""
    asked, tolerance = request.method.digits, request.question.tolerance
    most = limits.DIGITS if request.counts_are_enough else _trial_digits(request)
    most = min(most, request.state.most_digits) * request.state.has_more_digits
    if not isinstance(asked, int):
        return _automatic(request, AUTO_ERROR, most)
    first = _run(request, asked, request.needs_modes)
    levels, best = first.levels(asked), _search(first, tolerance, most, with_modes=False)
    if best is not first and best.within(tolerance, best.digits):
        tried = range(asked + 1, best.digits + 1)
        enough = bisect.bisect(tried, False, key=lambda count: best.within(tolerance, count))
        # That was a forecast. The run that found enough digits stands in if it is wrong.
        forecast = min(tried[enough] + 1, best.digits)
        holds = _run(request, forecast, with_modes=False).within(tolerance, forecast)
        levels.digits_needed = forecast if holds else best.digits
    return levels


def _trial_digits(request: Request) -> int:
    """Give a model without structure, whose every digit costs more, a shorter trial."""
    sites = request.dense_sites
    is_chain = request.state.bands is not None and request.state.bands.loop is None
    return (
        _TRIAL_WORK // sites if is_chain else max(_TRIAL_WORK // sites**2, _first_digits(request))
    )


def _first_digits(request: Request) -> int:
    guess = request.question.selection.digits(request.counts.finite)
    return min(max(FIRST_DIGITS, guess), request.state.most_digits)


def _quick_digits(request: Request) -> int:
    most = request.state.quick_digits(request.region.size) * request.state.has_more_digits
    return most if request.counts_are_enough else min(most, _FAIR_TRIAL)


def _automatic(request: Request, tolerance: float, most: int) -> Levels:
    first = _run(request, _first_digits(request), request.needs_modes)
    best = _search(first, tolerance, most, with_modes=request.needs_modes)
    return best.levels(best.digits)


def _search(best: _Solution, tolerance: float, most: int, *, with_modes: bool) -> _Solution:
    """Double the digits until they are enough."""
    for digits in doubling(best.digits, most):
        if best.within(tolerance, best.digits):
            break
        best = _run(best.request, digits, with_modes)
    return best


def _run(request: Request, digits: int, with_modes: bool) -> _Solution:
    from flint import arb

    state, sites = request.state, request.region.sites.tolist()
    filled, finite, empty = state.counts_by_piece(request.region)
    with balls.working_precision(bits := bits_for(digits)):
        unit = arb(2) ** -bits
        on, holes, log_error = state.kept_correlations(digits)
        c = on(sites)
        basis = (
            np.eye(len(sites), dtype=complex if balls.is_complex(c) else float)
            if with_modes
            else None
        )
        values = ball_eigen.eigenvalues(*ball_eigen.tridiagonalise(c.mid(), basis), unit, basis)
        traces = c.trace().real, balls.norm(c) ** 2
        defect = balls.log_size(ball_eigen.trace_defect(values, *traces, arb(1)))
        order = sorted(range(len(sites)), key=values.__getitem__, reverse=not holes)
        energies = [
            float((max((1 - values[k]).mid(), unit) / max(values[k], unit)).log())
            for k in order[filled : filled + finite]
        ]
    return _Solution(
        request,
        digits,
        (-1.0 if holes else 1.0) * np.array(energies),
        max(log_error, defect, -digits * _LN10),
        (filled, empty),
        None if basis is None else adjoint(basis[order]),
    )
