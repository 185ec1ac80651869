"""The finite entanglement energies of a bispectral chain, by index, from T_A and T_B.

The symbols are those of "The tridiagonal route" in docs/methods.md. A is the block, B the rest,
and x is positive in A, so that the energies increase with the eigenvalues t of T.
"""

import math
from dataclasses import dataclass

import numpy as np

from freefermion.arrays import ROUNDING, Floats, Integers
from freefermion.chain import BispectralChain
from freefermion.linalg import anticommutator, sturm, threads, twisted
from freefermion.linalg.compiled import LANES, kernel
from freefermion.linalg.twisted import CORRECTION, FORM, FORM_SIZE, LOG_FIRST, LOG_LAST, SIZE
from freefermion.routes.levels import level_counts
from freefermion.state import State, fermi_level, precise_coefficients

_POLISHES = 8


@dataclass(slots=True)
class _Side:
    """T and the centred Hamiltonian G on one side of the cut."""

    t: tuple[Floats, Floats]
    low: tuple[Floats, Floats, Floats, Floats] | None
    """In a precise run, the next digits of T and of G."""
    g: tuple[Floats, Floats]
    noise: tuple[Floats, float]
    offset: int
    """The index of the eigenvalue of T that belongs to the lowest finite level."""
    at_cut: int
    """The row of a measurement that holds the component next to the cut."""

    @property
    def size(self) -> int:
        return len(self.t[0])

    def eigenvalues(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return the t of some levels, and the distance of each to its nearest neighbour."""
        return _spaced_eigenvalues(*self.t, self.offset + start, stop - start, threads.stop_flag())

    def measure(self, values: Floats, gaps: Floats) -> tuple[Floats, Integers, Floats]:
        """Return this side's own t, the twists, and `twisted.measure`.

        Rounding gives T_A and T_B slightly different eigenvalues. Where that shows, Rayleigh
        steps move t to this side's: one in double precision, or as many as it takes.
        """
        stop = threads.stop_flag()
        rows = twisted.twists(*self.t, values, stop)
        sums = twisted.measure(self.t, self.low, self.g, self.noise, values, rows, stop)
        steps, enough = (1, 1e-12) if self.low is None else (_POLISHES, 4 * ROUNDING)
        for _ in range(steps):
            if _settled(sums[CORRECTION], values, gaps, enough):
                break
            values = values + sums[CORRECTION]
            sums = twisted.measure(self.t, self.low, self.g, self.noise, values, rows, stop)
        return values, rows, sums


class Ladder:
    """The levels of one cut. ``precise`` runs the recurrences in double-double arithmetic."""

    def __init__(self, state: State, cut: int, left: bool, *, precise: bool = False) -> None:
        chain = state.chain
        assert isinstance(chain, BispectralChain)
        if precise:
            couplings, couplings_low, g, g_low = state._remembered(precise_coefficients)
            shift = 0.0
        else:
            shift = state._remembered(fermi_level)
            couplings, g = chain.couplings.view(), -shift - chain.fields
        couplings.setflags(write=False)  # One array type, so each kernel is compiled once.
        unit = anticommutator.balancing_unit(chain._steps, cut, g, couplings)
        x = anticommutator.distances(chain._steps, cut, unit if left else -unit)
        t = anticommutator.entries(x, g, couplings)
        low = None
        if precise:
            low = anticommutator.low_entries(x, (g, couplings), (g_low, couplings_low))

        def side(start: int, stop: int, own: bool) -> _Side:
            rows, bonds, size = slice(start, stop), slice(start, stop - 1), stop - start
            exact = size + state.particles - chain.sites if own else size - state.particles
            return _Side(
                (t[0][rows], t[1][bonds]),
                low and (low[0][rows], low[1][bonds], g_low[rows], couplings_low[bonds]),
                (g[rows], couplings[bonds]),
                (x[rows], 2 * abs(shift)),
                max(exact, 0),
                LOG_FIRST if start else LOG_LAST,
            )

        sides = side(0, cut, left), side(cut, chain.sites, not left)
        self._a, self._b = sides if left else sides[::-1]
        # The shorter side gives t sooner, but a single row shows no gap between levels.
        short, long = sides if 2 * cut <= chain.sites else sides[::-1]
        self._solver = short if short.size > 1 else long
        self._sites = chain.sites
        self._finite = level_counts(chain.sites, cut, state.particles)[1]
        self._coupling = abs(float(couplings[cut - 1]))
        self._noise = 8 * ROUNDING**2 if precise else ROUNDING + chain._defect
        self._least_error = ROUNDING * (32 + 8 * math.sqrt(chain.sites))
        if chain._closed_form is None:  # A user's lambda is rounded before it is centred.
            spread = abs(chain.positions[cut] / chain._steps[cut - 1])
            self._least_error += 8 * self._noise * spread

    def negative(self) -> int:
        """Return about how many finite levels have t < 0, which is near eps = 0."""
        return int(sturm.count_below(*self._solver.t, np.zeros(1))[0]) - self._solver.offset

    def levels(self, start: int, stop: int) -> Floats:
        """Return the rows of `_energies` for the finite levels ``start`` to ``stop - 1``."""
        work = self._sites * max(stop - start, LANES)
        parts = threads.spread(self._levels, _batches(start, stop), work)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def modes(self, start: int, stop: int) -> Floats:
        """Return eigenvectors of T_A as columns; the exact levels continue the numbering."""
        work = self._a.size * max(stop - start, LANES)
        return np.concatenate(threads.spread(self._modes, _batches(start, stop), work)).T

    def _levels(self, batch: tuple[int, int]) -> Floats:
        values, gaps = self._solver.eigenvalues(*batch)
        if batch[0] == 0 or batch[1] == self._finite:
            for side in (self._a, self._b):
                if side.size > self._finite:
                    _narrow_end_gaps(*side.t, side.offset + batch[0], values, gaps)
        t_a, _, a = self._a.measure(values, gaps)
        t_b, _, b = self._b.measure(values, gaps)
        return _energies(
            (a, b),
            (self._a.at_cut, self._b.at_cut),
            (values, t_a, t_b, gaps),
            self._coupling,
            self._noise,
            self._least_error,
        )

    def _modes(self, batch: tuple[int, int]) -> Floats:
        a = self._a
        values, rows, _ = a.measure(*a.eigenvalues(*batch))
        low = a.low[:2] if a.low else (np.empty(0), np.empty(0))
        return twisted.eigenvectors(a.t, low, values, rows, threads.stop_flag())


def _batches(start: int, stop: int) -> list[tuple[int, int]]:
    """Split the levels in a way that does not depend on the cores, so neither does any digit."""
    size = LANES * min(1 + (stop - start) // (16 * LANES), 8)
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


@kernel
def _settled(steps: Floats, values: Floats, gaps: Floats, enough: float) -> bool:
    for level in range(len(steps)):
        if abs(steps[level]) > enough * gaps[level] + 4 * ROUNDING * abs(values[level]):
            return False
    return True


@kernel
def _spaced_eigenvalues(
    diagonal: Floats, off: Floats, first: int, count: int, stop: threads.Flag
) -> tuple[Floats, Floats]:
    start, end = first, first + count
    if count == 1:
        start, end = max(start - 1, 0), min(end + 1, len(diagonal))
    values = sturm.eigenvalues(diagonal, off, start, end - start, stop)[0]
    gaps = np.full(len(values), np.inf)
    for index in range(len(values) - 1):
        gaps[index + 1] = abs(values[index + 1] - values[index])
        gaps[index] = min(gaps[index], gaps[index + 1])
    kept = slice(first - start, first - start + count)
    return values[kept].copy(), gaps[kept].copy()


@kernel
def _narrow_end_gaps(
    diagonal: Floats, off: Floats, first: int, values: Floats, gaps: Floats
) -> None:
    """Shrink the outer two gaps where the eigenvalue of an exact level lies closer."""
    shifts, half = np.empty(LANES), LANES // 2
    for step in range(half):
        shifts[step] = values[0] - gaps[0] * 0.5 * 0.125**step
        shifts[half + step] = values[-1] + gaps[-1] * 0.5 * 0.125**step
    counts = sturm.count_below(diagonal, off, shifts)
    for step in range(half):
        if counts[step] < first:
            gaps[0] = min(gaps[0], 0.125 * (values[0] - shifts[step]))
        if counts[half + step] > first + len(values):
            gaps[-1] = min(gaps[-1], 0.125 * (shifts[half + step] - values[-1]))


@kernel
def _energies(
    sums: tuple[Floats, Floats],
    at_cut: tuple[int, int],
    eigenvalues: tuple[Floats, Floats, Floats, Floats],
    coupling: float,
    noise: float,
    least_error: float,
) -> Floats:
    """Return eps = 2 asinh((a.G.a - b.G.b) / (2 |J a_l b_(l+1)|)) and its error, as rows.

    A third row has the part of the error that comes from roundings in T that push one way.
    """
    (a, b), (first_t, t_a, t_b, gaps) = sums, eigenvalues
    result = np.empty((3, len(gaps)))
    for level in range(len(gaps)):
        difference = (a[FORM, level] - b[FORM, level]) / (2.0 * coupling)
        log_ends = a[at_cut[0], level] + b[at_cut[1], level]
        log_ratio = np.log(abs(difference)) - log_ends
        half = log_ratio + np.log(2.0) if log_ratio > 20.0 else np.arcsinh(np.exp(log_ratio))

        # T_A and T_B must agree on t; whatever they do not is added to the rounding of T.
        rounding = 2.0 * noise * (a[SIZE, level] + b[SIZE, level])
        slip = abs(t_a[level] - t_b[level]) + abs(a[CORRECTION, level]) + abs(b[CORRECTION, level])
        result[2, level] = 6.0 * (rounding + min(slip, rounding)) / gaps[level]
        cancelled = noise * (a[FORM_SIZE, level] + b[FORM_SIZE, level])
        cancelled += least_error * (abs(a[FORM, level]) + abs(b[FORM, level])) / 8.0
        error = 6.0 * (rounding + slip) / gaps[level]
        error += 4.0 * cancelled / coupling / np.hypot(difference, np.exp(log_ends))
        error += least_error + 16.0 * ROUNDING * (half - log_ends)
        same_level = abs(t_a[level] - first_t[level]) <= 0.25 * gaps[level]
        result[0, level] = np.copysign(2.0 * half, difference) if np.isfinite(half) else 0.0
        result[1, level] = error if same_level and error < 0.1 + 1e-9 * half < np.inf else np.inf
    return result
