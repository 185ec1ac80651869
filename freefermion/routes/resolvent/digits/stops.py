"""The continued fractions of `fractions`, for all poles at once."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from freefermion.linalg import balls
from freefermion.linalg.balls import Balls
from freefermion.routes.resolvent.digits.poles import Poles

_ROWS = 8
"""Complex balls grow at every step, so only their midpoints go on after so many rows."""


class Stop(NamedTuple):
    """What a site feels from one side; slopes are d/dz."""

    sigma: Balls
    slope: Balls
    transfer: Balls
    """From the stop before, or from the end of the chain."""
    log_slope: Balls


class Stops:
    """Both passes to some sites, in increasing order."""

    def __init__(self, poles: Poles, sites: list[int]) -> None:
        self.poles, self.sites = poles, sites
        self.down = _walk(poles, [0, *sites])
        self.up = _walk(poles, [len(poles.off), *sites[::-1]])[::-1]
        self.green = [
            1 / (poles.diagonal[site] - poles.z - down.sigma - up.sigma)
            for site, down, up in zip(sites, self.down, self.up, strict=True)
        ]


def _walk(poles: Poles, sites: list[int]) -> list[Stop]:
    zeros = 0 * poles.z
    found = [Stop(zeros, zeros, zeros, zeros)]
    for start, end in pairwise(sites):
        slope, transfer, total, sigma = found[-1].slope, zeros + 1, zeros, found[-1].sigma
        for row, (inverse, ratio, sigma) in enumerate(steps(poles, found[-1].sigma, start, end)):
            log_slope = (slope + 1) * inverse
            slope, transfer, total = sigma * log_slope, transfer * ratio, total + log_slope
            if row % _ROWS == 0:
                slope, transfer = balls.midpoints(slope), balls.midpoints(transfer)
        found.append(Stop(*map(balls.midpoints, (sigma, slope, transfer, total))))
    return found[1:]


def steps(poles: Poles, sigma: Balls, start: int, end: int) -> Iterator[tuple[Balls, Balls, Balls]]:
    """For each row passed: 1 / its pivot, its amplitude over the next one's, and the next sigma."""
    step = 1 if end > start else -1
    for row in range(start, end, step):
        bond = -poles.off[min(row, row + step)]
        inverse = np.reciprocal(poles.diagonal[row] - poles.z - sigma)
        ratio = inverse * bond
        sigma = ratio * bond
        if row % _ROWS == 0:
            balls.check_bits(sigma[-1], poles.bits)
            sigma = balls.midpoints(sigma)
        yield inverse, ratio, sigma
