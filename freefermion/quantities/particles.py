"""The number of fermions in a block."""

import math
from dataclasses import replace
from typing import NamedTuple

from freefermion.base import accuracy
from freefermion.base.arrays import ROUNDING, ignores_underflow
from freefermion.base.blocks import Block
from freefermion.base.digits import Digits
from freefermion.quantities.asking import ask, make_request
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Question
from freefermion.routes.selections import Significant
from freefermion.routes.single_level import occupations
from freefermion.states.gaussian import GaussianState

_ROUNDINGS = 4
"""For each occupation and its addition."""


class ParticleNumber(NamedTuple):
    """The mean and the variance of the number of fermions in a block."""

    mean: float
    variance: float


class Moments(Question):
    """The question for the mean and the variance, which moves more slowly with each nu."""

    detail = Detail.SIGNS
    tolerance = accuracy.ENTROPY_TOLERANCE
    selection = Significant(math.inf)  # That entropy of a deep level is its nu, or 1 - nu.

    def error(self, levels: Levels) -> float:
        return levels.occupation_error() + _ROUNDINGS * ROUNDING * (len(levels.energies) + 1)


@ignores_underflow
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
    found = ask("the particle number", make_request(state, block, Moments(), route, digits))
    levels = found.value
    nu = occupations(levels.energies)
    mean, variance = levels.below + float(nu.sum()), float(nu @ occupations(-levels.energies))
    found = replace(found, error=found.error + ROUNDING * mean)
    return accuracy.deliver(found.holding(ParticleNumber(mean, variance)))
