"""The correlation route in python-flint: the modes, C and its eigenvalues, to any digits."""

import bisect
import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from freefermion import limits
from freefermion.arrays import ROUNDING, Floats
from freefermion.linalg import balls, precise_eigen
from freefermion.linalg.balls import Ball
from freefermion.routes.levels import Levels, Request, counts_by_piece, with_exact_levels
from freefermion.state import State

_GUARD_BITS = 30
_AUTO_ERROR = 1e-14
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

    def levels(self, digits: int) -> Levels:
        """Return the levels with the errors that they would have at so many digits."""
        log_noise = self.log_noise + (self.digits - digits) * _LN10
        size = abs(self.energies)
        log_small = -np.logaddexp(0.0, size)
        relative = np.exp(np.minimum(log_noise - log_small, 0.0))
        errors = np.where(relative < 0.25, 4 * relative + 2 * ROUNDING * size, np.inf)
        depths = np.maximum(size - errors, -np.logaddexp(log_small, log_noise) - math.log(2))
        levels = Levels(
            self.energies, errors, np.clip(depths, 0.0, size), self.exact[0], self.modes
        )
        return with_exact_levels(levels, *self.exact).nearest(self.request.levels)

    def within(self, tolerance: float, digits: int) -> bool:
        """Whether so many digits meet a tolerance, apart from the rounding to floats."""
        levels = self.levels(digits)
        if self.request.renyi is None:
            return bool((levels.errors <= tolerance + 2 * ROUNDING * abs(levels.energies)).all())
        value, error = levels.entropy(self.request.renyi)
        return error <= tolerance + 256 * ROUNDING * value


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if (sites := request.state.chain.sites) > limits.MULTIPRECISION_SITES:
        return f"takes at most {limits.MULTIPRECISION_SITES} sites with digits=, not {sites:,}"
    return None


def solve(request: Request) -> Levels:
    """Return the levels at the digits asked for; if those are too few, find how many it takes."""
    sites, size = request.state.chain.sites, request.region.size
    if isinstance(request.digits, int):
        digits, tolerance = request.digits, request.tolerance
    else:
        # The deepest of r levels of a uniform chain takes about 2 r digits.
        deep = request.renyi is None and request.levels is None
        particles = request.state.particles
        digits = 40 + deep * 2 * min(size, sites - size, particles, sites - particles)
        tolerance = _AUTO_ERROR
    most = min(limits.DIGITS, 10**6 // sites)
    first = best = _run(request, digits)
    while not (enough := best.within(tolerance, best.digits)) and best.digits < most:
        more = min(max(2 * best.digits, 40), most)
        best = _run(request if request.digits == "auto" else replace(request, modes=False), more)

    levels = best.levels(best.digits) if request.digits == "auto" else first.levels(digits)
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


def _run(request: Request, digits: int) -> _Solution:
    from flint import arb, arb_mat

    state, sites = request.state, request.region.sites.tolist()
    bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
    with balls.working_precision(bits):
        unit = arb(2) ** -bits
        holes = 2 * state.particles > state.chain.sites  # 1 - C then takes fewer modes.
        vectors, log_condition = _modes(state, holes, bits)
        density = (np.array(vectors, dtype=np.float64) ** 2).sum(axis=0)
        filled, finite, empty = counts_by_piece(request, 1 - density if holes else density)

        rows = arb_mat([[vector[site] for vector in vectors] for site in sites])
        basis = np.eye(len(sites)) if request.modes else None
        diagonal, off = precise_eigen.tridiagonalise((rows * rows.transpose()).mid(), basis)
        values = precise_eigen.eigenvalues(diagonal, off, unit, basis)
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


def _modes(state: State, holes: bool, bits: int) -> tuple[list[list[Ball]], float]:
    """Return the filled or the empty modes, and log(|H| / the smallest gap that mixes them)."""
    from flint import arb

    chain = state.chain
    if chain._closed_form is not None:
        couplings, fields = chain._closed_form.exact(bits)
    else:
        couplings, fields = balls.lift(chain.couplings), balls.lift(chain.fields)
    off, diagonal = [x.mid() for x in couplings], [(-x).mid() for x in fields]
    norm = max(arb(1e-300), *(abs(x).mid() for x in off + diagonal))
    tiny = (norm * arb(2) ** -bits).mid()

    # A zero coupling splits the chain. Within a piece, no two energies are equal.
    spectrum: list[tuple[Ball, int, int, Ball]] = []
    for start, stop in pairwise([0, *(np.flatnonzero(chain.couplings == 0) + 1), chain.sites]):
        values = sorted(
            precise_eigen.eigenvalues(diagonal[start:stop], off[start : stop - 1], tiny)
        )
        spacings = [norm, *((b - a).mid() for a, b in pairwise(values)), norm]
        spectrum += [(x, start, stop, min(spacings[k : k + 2])) for k, x in enumerate(values)]
    spectrum.sort(key=lambda mode: mode[0])

    wanted = np.isin(np.arange(chain.sites), state.modes, invert=holes)
    gap = min((spectrum[k + 1][0] - spectrum[k][0]).mid() for k in np.flatnonzero(np.diff(wanted)))
    vectors = []
    for k in np.flatnonzero(wanted):
        value, start, stop, spacing = spectrum[k]
        part = precise_eigen.eigenvector(diagonal[start:stop], off[start : stop - 1], value, tiny)
        vectors.append([arb(0)] * start + part + [arb(0)] * (chain.sites - stop))
        gap = min(gap, spacing)
    return vectors, float((1 + norm / max(gap, tiny)).log())
