"""From a request with ``digits=`` to the levels, and whether that will work, and be quick."""

import math
from functools import partial

import numpy as np

from freefermion.base import limits
from freefermion.base.digits import FIRST_DIGITS, doubling
from freefermion.linalg import balls, dense, zolotarev
from freefermion.routes.levels import Levels, of_sizes
from freefermion.routes.request import Detail, Request
from freefermion.routes.resolvent import levels, signs
from freefermion.routes.resolvent.digits import poles
from freefermion.routes.resolvent.digits.embedding import Embedding
from freefermion.routes.resolvent.poles import plain
from freefermion.routes.resolvent.route import state_obstacle

_AIM = 0.03
"""``digits="auto"`` goes on until the error is this share of the tolerance."""
_SUM_MARGIN = 4
"""The sum over poles is the error; the two Cholesky factors and the rank cut add less than it."""

# A fit to the seconds that python-flint took on one core, as in `base.digits`.
_SECONDS_PER_POLE_AND_SITE = 6e-6
_SECONDS_PER_POLE_SQUARED = 5e-5


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if request.state.sites > limits.RESOLVENT_DIGITS_SITES:
        return f"takes at most {limits.RESOLVENT_DIGITS_SITES:,} sites with digits="
    bands, digits = request.state.bands, _first_digits(request)
    if bands is not None and bands.loop is not None:
        return "takes no ring with digits="
    if len(request.region.cuts) > limits.CUTS:
        return f"takes at most {limits.CUTS // 2} intervals with digits="
    if digits > limits.RESOLVENT_DIGITS:
        return f"takes at most {limits.RESOLVENT_DIGITS} digits"
    if bands is None or state_obstacle(request.state):
        return state_obstacle(request.state)
    if bands.borders and bands.remembered(poles.located) is None:
        return f"needs a gap above {poles.SMALLEST_GAP:g} of the couplings"
    return None


def obstacle_to_speed(request: Request) -> str | None:
    """Say why the route would take more than about a second."""
    too_slow = "takes too long with more digits"
    if request.state.sites > limits.RESOLVENT_DIGITS_SITES:
        return too_slow
    bands, cuts = request.state.bands, len(request.region.cuts)
    too_deep = _first_digits(request) > limits.RESOLVENT_DIGITS
    if bands is None or state_obstacle(request.state) or too_deep or not (cuts and bands.borders):
        return too_slow
    # The poles in double precision are at hand, and half as many as the fewest here.
    rough = bands.remembered(plain)
    count = (
        len(rough.z) * zolotarev.STEP / zolotarev.step_for(poles.error_of(_first_digits(request)))
    )
    count += len(rough.z) * _is_signed(request) + 50 * len(rough.zero_weights)
    passes = _SECONDS_PER_POLE_AND_SITE * rough.sites * (min(cuts, 2) + request.needs_modes)
    seconds = count * (passes + _SECONDS_PER_POLE_SQUARED * count * (2 * cuts - 1))
    return too_slow if seconds > 1 or rough.error == math.inf else obstacle(request)


def is_sure(request: Request, known: Levels) -> bool:
    """Whether ``digits="auto"`` will resolve what is asked, judged by the levels known so far."""
    if obstacle(request) or not request.counts_are_enough:
        return False
    if request.question.selection.summed:
        return True
    counts, whole = request.state.counts_by_piece(request.region), known.whole or known
    if (
        request.needs_modes
        and counts.filled
        and counts.empty
        and len(known.energies) > counts.finite
    ):
        return False
    depths = abs(whole.energies[np.isfinite(whole.energies) & np.isfinite(whole.errors)])
    wanted = min(len(known.energies), counts.finite)
    # No ladder that is known grows faster than with the square of the index.
    deepest = max(depths.max(initial=0.0), whole.depths[np.isinf(whole.errors)].max(initial=0.0))
    reach = -2 * math.log(poles.error_of(limits.RESOLVENT_DIGITS - FIRST_DIGITS))
    return bool(len(depths) and deepest * (1 + wanted / len(depths)) ** 2 < reach)


def solve(request: Request) -> Levels:
    """Return the levels at the digits asked for, or at as many as it takes."""
    found = solve_quickly(request)
    if request.method.digits == "auto":
        for digits in doubling(_first_digits(request), limits.RESOLVENT_DIGITS):
            if request.question.error(found) > _AIM * request.question.tolerance:
                found = _run(request, digits)
    return found


def solve_quickly(request: Request) -> Levels:
    """Return the levels from one run."""
    return _run(request, _first_digits(request))


def _first_digits(request: Request) -> int:
    if isinstance(request.method.digits, int):
        return request.method.digits
    guess = request.question.selection.digits(request.counts.finite) or 3 * FIRST_DIGITS // 2
    return max(guess, FIRST_DIGITS)


def _is_signed(request: Request) -> bool:
    return request.question.detail > Detail.SIZES or request.question.feels_shifts


def _run(request: Request, digits: int) -> Levels:
    bands, counts = request.state.bands, request.state.counts_by_piece(request.region)
    assert bands is not None
    gaps = bands.remembered(poles.located)
    assert gaps is not None
    with balls.working_precision(poles.working_bits(gaps, digits)):
        sums = poles.of(bands, gaps, digits, signed=_is_signed(request))
        embedding = Embedding(sums, request.region)
        graded, basis = embedding.across()
        values, turn = dense.graded_singular_values(graded.astype(np.float64))
        rounding, spare = dense.skewness(len(values)), len(sums.z) * len(request.region.cuts)
        noise = _SUM_MARGIN * sums.error
        if not _is_signed(request):
            values = np.append(values, np.zeros(spare))[: counts.finite]
            return of_sizes(values, noise + rounding * values, 0.0)
        s = turn.T @ embedding.signs_between(basis).astype(np.float64) @ turn
        error = len(gaps) * zolotarev.ERROR + rounding
        values = np.append(values, 0.0)
        found = signs.by_cluster(
            values, noise + rounding * values, counts.finite, lambda rows: (s[rows, rows], error)
        )
        modes = partial(embedding.modes, basis, turn @ found.turn[:-1])
        return levels.of_signed(
            request, counts, found, embedding.particles(bands.particles), spare, modes
        )
