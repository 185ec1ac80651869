"""The entropy at many cuts of one chain, in a time that grows linearly with its length.

Moving the cut by a site multiplies each vector psi by a number, and gives it one more entry. So its
coordinates in an orthonormal basis are scaled, and get one more row. Every few sites they are
rotated and cut back to the rows that matter. Each chunk of cuts starts from two fresh stretches.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import ROUNDING, Complexes, Floats, Integers
from freefermion.routes.resolvent import poles, stops, stretches
from freefermion.routes.resolvent.gram import LEFT, RIGHT
from freefermion.routes.single_level import depth_of, level_entropies
from freefermion.states.bands import Bands

CHUNK = 512

_STEPS = 12
"""So many sites pass between two rotations."""
_DROPPED = 2e-9
"""Rows below this are dropped. They are orthogonal to the others, so sigma^2 loses their square."""
_STEP_ROUNDINGS = 4
"""A step rounds a ratio and a complex product; the steps of a chunk add up as a random walk."""


class _Side(NamedTuple):
    """The vectors on one side of a cut, with a column for each pole and each zero mode."""

    vectors: Complexes
    lost: Floats
    """The norm of the part of each that has been dropped."""


class Chunks:
    """The chunks that hold some cuts. Chunk k has the cuts after k CHUNK + 1, ... sites."""

    def __init__(self, bands: Bands, cuts: Integers, renyi: float) -> None:
        self._poles, self._renyi = bands.remembered(poles.plain), renyi
        order = np.argsort(cuts, kind="stable")
        numbers, starts = np.unique((cuts[order] - 1) // CHUNK, return_index=True)
        self.places = np.split(order, starts[1:])
        """For each chunk, where its cuts stand among those given."""
        self._cuts = cuts
        ends = np.minimum(np.add.outer(numbers, [0, 1]) * CHUNK, self._poles.sites - 1)
        self._stops = stops.at(self._poles, ends.ravel(), transfers=False)

    def entropies(self, number: int) -> Floats:
        """Return the entropies of one chunk and their errors, as two rows."""
        found, sum_ = self._stops, self._poles
        first, last = found.sites[2 * number : 2 * number + 2].tolist()
        chunk, bonds = found.chunk(2 * number), sum_.matrix.high.off[first:last]
        down, up = stops.ratios(chunk.before[1:], bonds), stops.ratios(chunk.after[:-1], bonds)
        zero = sum_.zero_modes.on(np.arange(first, last + 1))[..., 0]
        rows, ones = np.hstack([np.ones_like(chunk.green), zero]), np.ones_like(zero[1:])
        links = np.hstack([down * chunk.green[1:] * sum_.w, ones * sum_.zero_weights])
        shares = np.concatenate([abs(sum_.w) / sum_.y, abs(sum_.zero_weights)])
        left = stretches.between(found, None, 2 * number)
        right = stretches.between(found, 2 * number + 1, None)
        sizes = [
            np.hstack([stretches.share(chunk.green, x, sum_.y), 1 + 0 * zero])
            for x in (chunk.after, chunk.before)
        ]
        dropped = max(_DROPPED ** (1 / min(self._renyi, 1.0)), 8 * ROUNDING)

        wanted = self._cuts[self.places[number]] - first - 1
        from_left = _moved(
            left.all_vectors(RIGHT), np.hstack([down, ones]), rows[1:], sizes[0][1:], dropped
        )
        from_right = _moved(
            right.all_vectors(LEFT),
            np.hstack([up, ones])[::-1],
            rows[-2::-1],
            sizes[1][-2::-1],
            dropped,
        )
        rights = list(islice(from_right, last - first - wanted.min()))
        values, lost, chosen = (
            np.zeros((last - first, len(links.T) * 2)),
            np.zeros(last - first),
            set(wanted.tolist()),
        )
        for bond, before in enumerate(islice(from_left, wanted.max() + 1)):
            if bond in chosen:
                after = rights[last - first - 1 - bond]
                across = (before.vectors * links[bond]).conj().view(float) @ after.vectors.view(
                    float
                ).T
                singular = np.linalg.svd(across, compute_uv=False)[: values.shape[1]]
                values[bond, : len(singular)] = singular
                lost[bond] = shares @ (
                    before.lost * sizes[0][bond] + after.lost * sizes[1][bond + 1]
                )
        rounding = ROUNDING * (chunk.cancellation[1:] + _STEP_ROUNDINGS * CHUNK**0.5)
        noise = (
            sum_.error
            + left.noise
            + right.noise
            + np.linalg.norm(rounding * shares[: len(sum_.z)], axis=1)
        )
        return self._summed(values[wanted], noise[wanted, None], lost[wanted, None])

    def _summed(self, values: Floats, noise: Floats, lost: Floats) -> Floats:
        drift, count = self._poles.drift, self._poles.sites // 2
        depths = depth_of(
            np.array([np.hypot(values, lost) + noise, values, values - noise])[..., :count]
        )
        depths[0], depths[2] = np.maximum(depths[0] - drift, 0.0), depths[2] + drift
        most, value, least = level_entropies(depths, self._renyi).sum(axis=2)
        return np.array([value, np.maximum(most - value, value - least) + 8 * ROUNDING * value])


def _moved(
    vectors: Complexes, ratios: Complexes, rows: Complexes, sizes: Floats, dropped: float
) -> Iterator[_Side]:
    """Yield one side as it stands, and after each further site that it takes in."""
    from scipy.linalg.lapack import dgeqp3

    lost = np.zeros(vectors.shape[1])
    yield _Side(vectors, lost)
    for step, (ratio, row, size) in enumerate(zip(ratios, rows, sizes, strict=True)):
        grown = np.empty((len(vectors) + 1, len(row)), dtype=np.complex128)
        np.multiply(vectors, ratio, out=grown[:-1])
        grown[-1], vectors, lost = row, grown, lost * abs(ratio)
        if step % _STEPS == 0:
            packed, order, *_ = dgeqp3((vectors * size).view(float))
            rank = max(int((abs(packed.diagonal()) > dropped).sum()), 1)
            rotated = np.triu(packed)[:, np.argsort(order)].copy(order="C").view(np.complex128)
            lost = np.hypot(lost, np.linalg.norm(rotated[rank:], axis=0) / size)
            vectors = rotated[:rank] / size
        yield _Side(vectors, lost)
