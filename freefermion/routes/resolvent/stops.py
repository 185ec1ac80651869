"""The resolvent at a few sites, the *stops*, from one pass over the chain in each direction."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from freefermion.base import threads
from freefermion.base.arrays import Complexes, Floats, Integers
from freefermion.base.compiled import kernel
from freefermion.base.memory import lazy
from freefermion.linalg import double_double as dd
from freefermion.linalg import fractions
from freefermion.linalg.fractions import LOG_SLOPE, SIGMA, SLOPE, TRANSFER, Plan
from freefermion.linalg.matrices import LongBand
from freefermion.linalg.tiny_levels import running_products
from freefermion.routes.resolvent import closing, jumps
from freefermion.routes.resolvent.poles import Batch, Poles


class Chunk(NamedTuple):
    """Consecutive sites, with a row for each, and a column for each pole."""

    before: Complexes
    after: Complexes
    """The self-energies of the sites before and after."""
    green: Complexes
    cancellation: Floats
    """The relative error of `green`, in roundings."""


@dataclass(frozen=True)
class Stops:
    """What `fractions.walk` finds, with a row for each stop and a column for each pole."""

    poles: Poles
    sites: Integers
    down: Floats
    """From the first site: the self-energy of the sites before each stop, and the transfers."""
    up: Floats
    inverse: Floats
    """1 / R_nn, in double-double."""
    closure: closing.Closure | None = None
    """For a ring. All else here is that of the open chain."""

    @lazy
    def green(self) -> Complexes:
        """R_nn."""
        return 1 / dd.rounded(self.inverse)

    @lazy
    def before(self) -> Complexes:
        return dd.rounded(self.down[:, :, SIGMA])

    @lazy
    def after(self) -> Complexes:
        return dd.rounded(self.up[:, :, SIGMA])

    @lazy
    def transfer(self) -> Complexes:
        """R_mk / R_nk for a stop n, the stop m before it, and any site k from n on."""
        return dd.rounded(self.down[:, :, TRANSFER])

    @lazy
    def zero_products(self) -> Floats:
        """`running_products` of the zero modes: to 0, up to each stop, through each, to the end."""
        vectors = self.poles.zero_modes.vectors
        ends, places = np.unique(
            [0, *self.sites, *(self.sites + 1), self.poles.sites], return_inverse=True
        )
        sums = np.empty((len(places), len(vectors), len(vectors), 2, 2))
        for j, k in combinations_with_replacement(range(len(vectors)), 2):
            sums[:, j, k] = sums[:, k, j] = running_products(vectors[j], vectors[k], ends)[places]
        return sums

    def particles_up_to(self) -> Floats:
        """Return the mean number of particles up to and on each stop; it needs ``traces``."""
        poles, y = self.poles, self.poles.y
        passed = np.cumsum(dd.rounded(self.down[:, :, LOG_SLOPE]), axis=0)
        traces = passed + self.green * (y + dd.rounded(self.down[:, :, SLOPE]))
        result: Floats = ((self.sites + 1) * (1 - poles.constant) - traces.real @ (poles.w / y)) / 2
        return result

    def trail(self, stop: int, end: int, *, downwards: bool) -> Complexes:
        """Return the self-energy that each site feels from behind, from a stop to ``end``."""
        found, y, start = self.down if downwards else self.up, self.poles.y, int(self.sites[stop])
        matrix, origin = self.poles.window(min(start, end), max(start, end))
        parts = [
            fractions.trail(
                matrix,
                shift,
                y[columns],
                found[stop, columns, SIGMA].copy(),
                start - origin,
                end - origin,
                threads.stop_flag(),
            )
            for columns, shift, _ in self.poles.batches
        ]
        return np.hstack(parts)

    def chunk(self, stop: int) -> Chunk:
        """Return the resolvent on every site from one stop to the next, in double precision."""
        threads.check_stop()
        first, last = self.sites[stop : stop + 2].tolist()
        before = self.trail(stop, last, downwards=True)
        after = self.trail(stop + 1, first, downwards=False)[::-1]
        high, low = (part.diagonal[first : last + 1, None] for part in self.poles.matrix)
        bare = (high - self.poles.z) + low
        green = 1 / (bare - before - after)
        return Chunk(before, after, green, abs(green) * (abs(bare) + abs(before) + abs(after)))


def at(poles: Poles, sites: Integers, *, transfers: bool = True, traces: bool = False) -> Stops:
    """Walk to some sites, in increasing order. Transfers and traces each make a pass slower."""
    is_ring = poles.corner is not None
    every = np.concatenate([[0], sites, [poles.sites - 1]]) if is_ring else sites
    wanted = _Wanted(transfers or is_ring, traces)
    down, up = (_with_jumps if poles.repeated else _both_ways)(poles, every, wanted)
    inverse = _inverses(poles.matrix, every % len(poles.matrix.high.diagonal), poles.z, down, up)
    if not is_ring:
        return Stops(poles, sites, down, up, inverse)
    return Stops(
        poles, sites, down[1:-1], up[1:-1], inverse[1:-1], closing.of(poles, down, inverse)
    )


class _Wanted(NamedTuple):
    transfers: bool
    traces: bool


def _with_jumps(poles: Poles, sites: Integers, wanted: _Wanted) -> tuple[Floats, Floats]:
    assert poles.repeated is not None
    entered = [jumps.to_runs(poles.repeated, poles.y, sites, downwards=x) for x in (True, False)]
    parts = []
    for run, *leads in zip(jumps.runs(sites), *entered, strict=True):
        down, up = _both_ways(poles, sites[run], wanted, leads)
        down[0] = leads[0]
        parts.append((down, up))
    return np.concatenate([x for x, _ in parts]), np.concatenate([x for _, x in parts])


def _both_ways(
    poles: Poles, sites: Integers, wanted: _Wanted, leads: Sequence[Floats] = ()
) -> tuple[Floats, Floats]:
    matrix, origin = poles.window(int(sites[0]), int(sites[-1]))

    def walk(task: tuple[Batch, bool]) -> Floats:
        (columns, shift, chiral), downwards = task
        # With a zero diagonal, a trace has no real part.
        first = int(chiral or not wanted.traces) if downwards and wanted.transfers else len(sites)
        order, plan = slice(None, None, 1 if downwards else -1), Plan(downwards, first, chiral)
        lead = leads[1 - downwards][columns] if leads else fractions.NO_LEAD
        rows, stop = sites[order] - origin, threads.stop_flag()
        return fractions.walk(matrix, shift, poles.y[columns], rows, plan, lead, stop)[order].copy()

    tasks = [(batch, downwards) for downwards in (True, False) for batch in poles.batches]
    parts = threads.spread(walk, tasks, 8 * len(matrix.high.diagonal) * len(poles.z))
    half = len(poles.batches)
    return np.concatenate(parts[:half], axis=1), np.concatenate(parts[half:], axis=1)


@kernel
def _inverses(matrix: LongBand, sites: Integers, z: Complexes, down: Floats, up: Floats) -> Floats:
    result = np.empty((len(sites), len(z), 4))
    for stop in range(len(sites)):
        entry = matrix.high.diagonal[sites[stop]], matrix.low.diagonal[sites[stop]]
        for pole in range(len(z)):
            bare = (
                dd.add(dd.two_sum(entry[0], -z[pole].real), (entry[1], 0.0)),
                (-z[pole].imag, 0.0),
            )
            both = dd.complex_add(dd.load(down[stop, pole, SIGMA]), dd.load(up[stop, pole, SIGMA]))
            dd.store(result[stop, pole], dd.complex_subtract(bare, both))
    return result


def ratios(sigma: Complexes, bonds: Floats) -> Complexes:
    """Return each site's amplitude over the next one's on a trail, from the next one's sigma."""
    result: Complexes = -sigma / np.where(bonds, bonds, 1.0)[:, None]
    return result
