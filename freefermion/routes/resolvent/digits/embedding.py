"""The projector between the stretches, reduced until double precision can take over."""

import math
from itertools import combinations

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.base.blocks import Region
from freefermion.linalg import ball_eigen, balls
from freefermion.linalg.balls import Balls, product
from freefermion.routes.resolvent.digits import poles
from freefermion.routes.resolvent.digits.stops import Stops
from freefermion.routes.resolvent.digits.stretches import Stretch
from freefermion.routes.resolvent.gram import LEFT, RIGHT


class Embedding:
    """The stretches between a block's cuts. Those of the block and of the rest alternate."""

    def __init__(self, sums: poles.Poles, region: Region) -> None:
        cuts, self._region = region.cuts, region
        self._stops = Stops(sums, [site for cut in cuts for site in (cut - 1, cut)])
        ends = [None, *range(2 * len(cuts)), None]
        self._stretches = [
            Stretch(self._stops, *ends[at : at + 2]) for at in range(0, len(ends), 2)
        ]
        self._inside = range(0 if region.holds_first_site else 1, len(cuts) + 1, 2)
        self._outside = range(1 - self._inside.start, len(cuts) + 1, 2)

    def _block(self, one: int, other: int) -> Balls:
        found, end = self._stops, RIGHT if one < other else LEFT
        first, last = 2 * min(one, other), 2 * max(one, other) - 1
        weights = found.poles.w + 0 * found.poles.z[0]
        weights[: len(found.poles.z)] *= math.prod(
            (stop.transfer for stop in found.down[first + 1 : last + 1]), start=found.green[last]
        )
        rows = self._stretches[one].all_vectors(end) * weights
        return balls.real(product(rows, self._stretches[other].all_vectors(1 - end).T))

    def across(self) -> tuple[Balls, Balls]:
        """Return R and orthonormal rows Q, for which Q^T R has the left singular vectors wanted.

        Two Cholesky factorisations sort the rows of R by size, so that doubles can take over.
        """
        k = np.block([[self._block(one, other) for other in self._outside] for one in self._inside])
        tolerance = balls.lift(self._stops.poles.error) ** 2 / 1e4
        square = product(k, k.T)
        first, _ = ball_eigen.cholesky(
            square.__getitem__, square.diagonal(), np.ones(len(k)), tolerance
        )
        both = np.hstack([product(first, first.T), first])
        worth = np.arange(both.shape[1]) < len(first)
        diagonal = np.append(both.diagonal(), balls.lift(np.zeros(len(k))))
        second, _ = ball_eigen.cholesky(both.__getitem__, diagonal, 1.0 * worth, tolerance)
        return second[:, worth], second[:, ~worth]

    def _split(self, vectors: Balls) -> dict[int, Balls]:
        ends = np.cumsum([self._stretches[index].rank for index in self._inside])
        return dict(zip(self._inside, np.split(vectors, ends[:-1]), strict=True))

    def signs_between(self, basis: Balls) -> Balls:
        """Return 1 - 2 pi between the rows of a basis."""
        parts = self._split(basis.T)
        total = sum(self._stretches[index].signs_between(part) for index, part in parts.items())
        for one, other in combinations(parts, 2):
            term = product(parts[one].T, product(self._block(one, other), parts[other]))
            total = total + term + term.T
        return np.asarray(total)

    def modes(self, basis: Balls, turn: Floats, chosen: slice) -> Floats:
        """Return some mixtures of the rows of a basis, with a row for each site of the block."""
        parts = self._split(product(basis.T, balls.lift(turn[:, chosen])))
        modes = np.vstack([self._stretches[index].on_sites(part) for index, part in parts.items()])
        return modes[np.argsort(np.argsort(self._region.sites))]

    def particles(self, total: int) -> float:
        """Return the mean number of particles in the block."""
        found, passed, counts = self._stops, 0 * self._stops.poles.z, [0.0]
        for site, stop, green in zip(found.sites, found.down, found.green, strict=True):
            passed = passed + stop.log_slope
            trace = balls.real(passed + green * (stop.slope + 1)) @ found.poles.w[: len(passed)]
            counts.append(((site + 1) * (1 - found.poles.constant) - float(trace)) / 2)
        return float(np.diff([0.0, *counts[1::2], total])[self._inside].sum())
