"""The number of fermions in a block."""

import math
from typing import NamedTuple

from freefermion.base.blocks import Block
from freefermion.quantities.asking import checked_levels, make_request
from freefermion.quantities.entropy import Entropy
from freefermion.routes.request import Detail, Digits
from freefermion.routes.single_level import occupations
from freefermion.states.gaussian import GaussianState


class ParticleNumber(NamedTuple):
    """The mean and the variance of the number of fermions in a block."""

    mean: float
    variance: float


class Moments(Entropy):
    """The question for the mean and the variance."""

    detail = Detail.SIGNS

    def __init__(self) -> None:
        # The Rényi entropy of infinite index moves with a level at least as fast as its nu does.
        super().__init__(math.inf)


def particle_number(
    state: GaussianState, block: Block, *, route: str = "auto", digits: Digits = None
) -> ParticleNumber:
    """Return the mean, sum nu, and the variance, sum nu (1 - nu), of the block's particle number.

    Examples
    --------
    >>> mean, variance = ff.particle_number(ff.ground_state(ff.homogeneous(8)), 4)
    >>> round(mean, 6), round(variance, 6)
    (2.0, 0.151177)
    """
    request = make_request(state, block, Moments(), route, digits)
    levels = checked_levels(request, "the particle number")
    nu = occupations(levels.energies)
    return ParticleNumber(levels.below + float(nu.sum()), float(nu @ occupations(-levels.energies)))
