"""Further quantities of a block: mutual information, contour and particle number."""

from typing import NamedTuple

import numpy as np

from freefermion import checks, precision
from freefermion.arrays import Floats
from freefermion.blocks import Block, region
from freefermion.entanglement import checked_levels, entropy_estimate, make_request
from freefermion.entropies import level_entropies, occupations
from freefermion.routes.levels import Digits
from freefermion.state import State, check_state


class ParticleNumber(NamedTuple):
    """The mean and the variance of the number of fermions in a block."""

    mean: float
    variance: float


def mutual_information(
    state: State,
    a: Block,
    b: Block,
    *,
    renyi: float = 1.0,
    route: str = "auto",
    digits: Digits = None,
) -> float:
    """Return S(a) + S(b) - S(a and b together), in nats, for blocks that share no site.

    Examples
    --------
    >>> round(ff.mutual_information(ff.ground_state(ff.homogeneous(8)), [0, 1], [4, 5]), 6)
    0.140915
    """
    check_state(state)
    first, second = region(a, state.chain.sites, "a"), region(b, state.chain.sites, "b")
    if len(shared := np.intersect1d(first.sites, second.sites, assume_unique=True)):
        raise ValueError(f"a and b must share no site; both have site {shared[0]}")
    # The union comes first: if any of the three is too large to compute, it is that one.
    both, *parts = (
        entropy_estimate(state, block, renyi=renyi, route=route, digits=digits)
        for block in (np.concatenate([first.sites, second.sites]), first.listed, second.listed)
    )
    if (error := both.error + parts[0].error + parts[1].error) > precision.ENTROPY_TOLERANCE:
        worst = max(both, *parts, key=lambda estimate: estimate.error)
        cause = worst.warning or 'use digits="auto"'
        precision.warn(f"the mutual information may be off by {error:.1e}: {cause}")
    return parts[0].value + parts[1].value - both.value


def entanglement_contour(
    state: State, block: Block, *, renyi: float = 1.0, route: str = "auto", digits: Digits = None
) -> Floats:
    """Return each site's share of the entropy: every level's entropy, spread as its mode is.

    Examples
    --------
    >>> ff.entanglement_contour(ff.ground_state(ff.homogeneous(8)), 4).round(3)
    array([0.115, 0.012, 0.17 , 0.273])
    """
    index = checks.renyi_index(renyi)
    request = make_request(state, block, digits, renyi=index, modes=True)
    levels, _ = checked_levels(request, route, "the contour")
    assert levels.modes is not None
    return levels.modes**2 @ level_entropies(levels.energies, index)


def particle_number(
    state: State, block: Block, *, route: str = "auto", digits: Digits = None
) -> ParticleNumber:
    """Return the mean, sum nu, and the variance, sum nu (1 - nu), of the block's particle number.

    Examples
    --------
    >>> mean, variance = ff.particle_number(ff.ground_state(ff.homogeneous(8)), 4)
    >>> round(mean, 6), round(variance, 6)
    (2.0, 0.151177)
    """
    # The Rényi entropy of infinite index moves with a level at least as fast as its nu does.
    request = make_request(state, block, digits, renyi=np.inf)
    levels, _ = checked_levels(request, route, "the particle number")
    nu = occupations(levels.energies)
    return ParticleNumber(levels.below + float(nu.sum()), float(nu @ occupations(-levels.energies)))
