"""The resolvent at a few sites, the *stops*, from one pass over the chain in each direction."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Complexes, Floats, Integers
from freefermion.base.memory import lazy
from freefermion.linalg import double_double as dd
from freefermion.linalg import fractions, threads
from freefermion.linalg.compiled import kernel
from freefermion.linalg.fractions import LOG_SLOPE, SIGMA, SLOPE, TRANSFER, Plan
from freefermion.linalg.matrices import LongBand
from freefermion.linalg.tiny_levels import running_products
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
        found, y = self.down if downwards else self.up, self.poles.y
        parts = [
            fractions.trail(
                self.poles.matrix,
                shift,
                y[columns],
                found[stop, columns, SIGMA].copy(),
                int(self.sites[stop]),
                end,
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
    tasks = [(batch, downwards) for downwards in (True, False) for batch in poles.batches]
    walk = partial(_walk, poles, sites, transfers, traces)
    parts = threads.spread(walk, tasks, 8 * poles.sites * len(poles.z))
    down, up = (
        np.concatenate(x, axis=1) for x in (parts[: len(parts) // 2], parts[len(parts) // 2 :])
    )
    return Stops(poles, sites, down, up, _inverses(poles.matrix, sites, poles.z, down, up))


def _walk(
    poles: Poles, sites: Integers, transfers: bool, traces: bool, task: tuple[Batch, bool]
) -> Floats:
    (columns, shift, chiral), downwards = task
    # With a zero diagonal, a trace has no real part.
    first = (0 if traces and not chiral else 1) if downwards and transfers else len(sites)
    order = slice(None, None, 1 if downwards else -1)
    plan, stop = Plan(downwards, first, chiral), threads.stop_flag()
    found = fractions.walk(poles.matrix, shift, poles.y[columns], sites[order].copy(), plan, stop)
    return found[order].copy()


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
