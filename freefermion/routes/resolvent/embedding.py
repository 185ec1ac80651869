"""The chain as a few stretches, and the projector between them as a small matrix.

The symbols are those of "The resolvent route" in docs/methods.md. Between a stretch and any later
one, R(z) is psi_-(z) R_rl(z) psi_+(z)^T, where r and l are the ends that face each other.
"""

from collections.abc import Iterator

import numpy as np

from freefermion.base.arrays import Complexes, Floats
from freefermion.base.blocks import Region
from freefermion.linalg import threads
from freefermion.routes.resolvent import stops, stretches
from freefermion.routes.resolvent.gram import LEFT, RIGHT
from freefermion.routes.resolvent.poles import Poles


class Embedding:
    """The stretches between a block's cuts. Those of the block and of the rest alternate."""

    def __init__(self, poles: Poles, region: Region, *, traces: bool) -> None:
        self.poles, self.region = poles, region
        cuts = np.array(region.cuts)
        self.stops = stops.at(poles, np.column_stack([cuts - 1, cuts]).ravel(), traces=traces)
        work = 64 * len(cuts) * len(poles.z) ** 2
        self.stretches = threads.spread(self._stretch, range(len(cuts) + 1), work)
        self.inside = range(0 if region.holds_first_site else 1, len(cuts) + 1, 2)
        self.outside = range(1 - self.inside.start, len(cuts) + 1, 2)
        sides = (self.stretches[side.start :: 2] for side in (self.inside, self.outside))
        self.noise = stretches.combined(poles.error, *sides)

    def _stretch(self, index: int) -> stretches.Stretch:
        left, right = 2 * index - 1, 2 * index
        last = index == len(self.region.cuts)
        return stretches.between(self.stops, left if index else None, None if last else right)

    def link(self, one: int, other: int) -> tuple[int, Complexes]:
        """Return the end of one stretch that faces another, and the weights of its vectors."""
        first, last = 2 * min(one, other), 2 * max(one, other) - 1
        green = self.stops.transfer[first + 1 : last + 1].prod(axis=0) * self.stops.green[last]
        return RIGHT if one < other else LEFT, np.append(
            self.poles.w * green, self.poles.zero_weights
        )

    def block(self, one: int, other: int) -> Floats:
        """Return the part of 1 - 2 pi between two different stretches."""
        end, weights = self.link(one, other)
        rows = (self.stretches[one].all_vectors(end) * weights).conj()
        result: Floats = rows.view(float) @ self.stretches[other].all_vectors(1 - end).view(float).T
        return result

    def across(self) -> Floats:
        """Return that part between the block and the rest. Its singular values are 2 sigma."""
        return np.block([[self.block(one, other) for other in self.outside] for one in self.inside])

    def split(self, vectors: Floats, side: range) -> Iterator[tuple[int, Floats]]:
        """Yield each stretch of one side with its rows of some vectors."""
        ends = np.cumsum([self.stretches[index].rank for index in side])
        return zip(side, np.split(vectors, ends[:-1]), strict=True)

    def particles(self, total: int) -> float:
        """Return the mean number of particles in the block, well enough to round counts by."""
        each = np.diff([0.0, *self.stops.particles_up_to()[::2], total])
        return float(each[self.inside].sum())
