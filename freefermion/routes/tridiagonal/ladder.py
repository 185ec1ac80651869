"""The finite entanglement energies of a bispectral chain, by index, from T_A and T_B.

The symbols are those of "The tridiagonal route" in docs/methods.md. A is the block, B the rest,
and x is positive in A, so that the energies increase with the eigenvalues t of T.
"""

import math
from dataclasses import dataclass

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats, Integers, frozen
from freefermion.linalg import sturm, threads, twisted
from freefermion.linalg.compiled import LANES
from freefermion.linalg.matrices import Band
from freefermion.linalg.twisted import Form, LowParts
from freefermion.routes.tridiagonal import anticommutator, spacing
from freefermion.routes.tridiagonal.energies import Noise, Rungs, Side, energies, joined
from freefermion.states.projectors import level_counts
from freefermion.states.sea import FermiSea

_POLISHES = 8
"""Rayleigh steps converge cubically, so this many are only reached by a level that is lost."""
_LONG_ROUNDING = 8 * ROUNDING**2
"""The relative error of a double-double product or quotient."""
_FIXED_ROUNDINGS = 32
"""The operations between the sums and an energy."""
_ROW_ROUNDINGS = 8
"""The operations for each row in a product of ratios. They add up as a random walk."""


@dataclass(slots=True)
class _Half:
    """T and the centred Hamiltonian G on one side of the cut."""

    t: Band
    g: Form
    low: LowParts | None
    offset: int
    """The index of the eigenvalue of T that belongs to the lowest finite level."""
    starts_at_cut: bool

    @property
    def size(self) -> int:
        return len(self.t.diagonal)

    def eigenvalues(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return the t of some levels, and the distance of each to its nearest neighbour."""
        first = self.offset + start
        return spacing.spaced_eigenvalues(*self.t, first, stop - start, threads.stop_flag())

    def measure(self, values: Floats, gaps: Floats) -> tuple[Side, Integers]:
        """Return this side's eigenvectors, and their twists.

        Rounding gives T_A and T_B slightly different eigenvalues. Where that shows, Rayleigh
        steps move t to this side's: one in double precision, or as many as it takes.
        """
        stop = threads.stop_flag()
        rows = twisted.twists(*self.t, values, stop)
        sums = twisted.measure(self.t, self.low, self.g, values, rows, stop)
        steps, enough = (1, 1e-12) if self.low is None else (_POLISHES, 4 * ROUNDING)
        for _ in range(steps):
            if spacing.settled(sums.correction, values, gaps, enough):
                break
            values = values + sums.correction
            sums = twisted.measure(self.t, self.low, self.g, values, rows, stop)
        return Side(values, sums, sums.log_first if self.starts_at_cut else sums.log_last), rows


class Ladder:
    """The levels of one cut. ``precise`` runs the recurrences in double-double arithmetic."""

    def __init__(self, sea: FermiSea, cut: int, left: bool, *, precise: bool = False) -> None:
        pair, sites = sea.pair, sea.chain.sites
        assert pair is not None
        if precise:
            g, shift = sea.centred.high, 0.0
        else:
            # Read-only couplings in both cases, so that each kernel is compiled once.
            shift = sea.fermi_level
            g = Band(-shift - sea.chain.fields, frozen(sea.chain.couplings))
        unit = anticommutator.balancing_unit(pair.steps, cut, *g)
        x = anticommutator.distances(pair.steps, cut, unit if left else -unit)
        t = anticommutator.entries(x, *g)
        low = (anticommutator.low_entries(x, sea.centred), sea.centred.low) if precise else None

        def half(start: int, stop: int, own: bool) -> _Half:
            exact = stop - start - (sites - sea.particles if own else sea.particles)
            return _Half(
                t.rows(start, stop),
                Form(g.rows(start, stop), 2 * abs(shift), x[start:stop]),
                low and LowParts(*(part.rows(start, stop) for part in low)),
                max(exact, 0),
                start > 0,
            )

        halves = half(0, cut, left), half(cut, sites, not left)
        self._a, self._b = halves if left else halves[::-1]
        # The shorter side gives t sooner, but a single row shows no gap between levels.
        short, long = halves if 2 * cut <= sites else halves[::-1]
        self._solver = short if short.size > 1 else long
        self.sites = sites
        self.finite = level_counts(sites, cut, sea.particles).finite
        self._coupling = abs(float(g.off[cut - 1]))
        entry = _LONG_ROUNDING if precise else ROUNDING + pair.defect
        least = ROUNDING * (_FIXED_ROUNDINGS + _ROW_ROUNDINGS * math.sqrt(sites))
        self._noise = Noise(entry, least + _ROW_ROUNDINGS * entry * pair.cancellation(cut - 1))

    def negative(self) -> int:
        """Return about how many finite levels have t < 0, which is near eps = 0."""
        return int(sturm.count_below(*self._solver.t, np.zeros(1))[0]) - self._solver.offset

    def levels(self, start: int, stop: int) -> Rungs:
        """Return the finite levels ``start`` to ``stop - 1``."""
        work = self.sites * max(stop - start, LANES)
        return joined(threads.spread(self._levels, _batches(start, stop), work))

    def modes(self, start: int, stop: int) -> Floats:
        """Return eigenvectors of T_A as columns; the exact levels continue the numbering."""
        work = self._a.size * max(stop - start, LANES)
        return np.concatenate(threads.spread(self._modes, _batches(start, stop), work)).T

    def _levels(self, batch: tuple[int, int]) -> Rungs:
        values, gaps = self._solver.eigenvalues(*batch)
        if batch[0] == 0 or batch[1] == self.finite:
            for half in (self._a, self._b):
                if half.size > self.finite:
                    spacing.narrow_end_gaps(*half.t, half.offset + batch[0], values, gaps)
        a, b = self._a.measure(values, gaps)[0], self._b.measure(values, gaps)[0]
        return energies(a, b, values, gaps, self._coupling, self._noise)

    def _modes(self, batch: tuple[int, int]) -> Floats:
        a = self._a
        side, rows = a.measure(*a.eigenvalues(*batch))
        low = a.low.matrix if a.low else twisted.NO_LOW_PART
        return twisted.eigenvectors(a.t, low, side.t, rows, threads.stop_flag())


def _batches(start: int, stop: int) -> list[tuple[int, int]]:
    """Split the levels in a way that does not depend on the cores, so neither does any digit."""
    size = LANES * min(1 + (stop - start) // (16 * LANES), 8)
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]
