"""Entanglement modes on the sites, as sums of the vectors psi."""

from functools import partial
from itertools import pairwise

import numpy as np

from freefermion.base.arrays import Complexes, Floats
from freefermion.linalg import threads
from freefermion.routes.resolvent import stops
from freefermion.routes.resolvent.embedding import Embedding
from freefermion.routes.resolvent.gram import LEFT, RIGHT

_CHUNK = 4096
"""The vectors are rebuilt so many sites at a time, which keeps them out of memory."""


def on_sites(embedding: Embedding, partners: Floats, chosen: slice) -> Floats:
    """Return `Embedding.across` times some vectors, with a row for each site of the block."""
    partners = partners[:, chosen]
    poles, bounds = embedding.poles, [0, *embedding.region.cuts, embedding.poles.sites]
    chunks = {
        index: np.append(
            np.arange(bounds[index], bounds[index + 1] - 1, _CHUNK), bounds[index + 1] - 1
        )
        for index in embedding.inside
    }
    marks = stops.at(poles, np.concatenate(list(chunks.values())), transfers=False)
    modes = []
    for index, sites in chunks.items():
        first = int(np.searchsorted(marks.sites, sites[0]))
        tasks = [
            (end, _weights(embedding, index, end, partners))
            for end in embedding.stretches[index].stops
        ]
        work = partial(_spread_out, marks, range(first, first + len(sites)))
        modes.append(sum(threads.spread(work, tasks, 8 * len(poles.z) * int(sites[-1] - sites[0]))))
    return np.vstack(modes)[np.argsort(np.argsort(embedding.region.sites))]


def _weights(embedding: Embedding, index: int, end: int, partners: Floats) -> Complexes:
    """Return the weight of each of `Stretch.all_vectors` in each mode."""
    total = np.zeros(
        (len(embedding.poles.z) + len(embedding.poles.zero_weights), partners.shape[1]),
        dtype=np.complex128,
    )
    for other, part in embedding.split(partners, embedding.outside):
        facing, weights = embedding.link(index, other)
        if facing == end:
            total += (embedding.stretches[other].all_vectors(1 - end) * weights).T @ part
    return total


def _spread_out(marks: stops.Stops, own: range, task: tuple[int, Complexes]) -> Floats:
    """Start at the end where psi is 1, and multiply up its ratios towards the other."""
    end, (weights, of_zero_modes) = task[0], np.split(task[1], [len(marks.poles.z)])
    order = own[::-1] if end == RIGHT else own
    couplings, psi = marks.poles.matrix.high.off, np.ones((1, len(weights)), dtype=np.complex128)
    rows = [(psi @ weights).real]
    for near, far in pairwise(order):
        here, there = int(marks.sites[near]), int(marks.sites[far])
        sigma = marks.trail(far, here, downwards=end == RIGHT)[:0:-1]
        bonds = couplings[here:there] if end == LEFT else couplings[there:here][::-1]
        psi = psi[-1] * np.cumprod(stops.ratios(sigma, bonds), axis=0)
        rows.append((psi @ weights).real)
        threads.check_stop()
    zero = marks.poles.zero_modes.on(np.arange(marks.sites[own[0]], marks.sites[own[-1]] + 1))
    modes: Floats = (
        np.vstack(rows)[:: -1 if end == RIGHT else 1] + zero[..., 0] @ of_zero_modes.real
    )
    return modes
