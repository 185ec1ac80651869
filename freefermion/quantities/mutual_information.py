"""The mutual information of two blocks."""

import numpy as np

from freefermion.base import accuracy
from freefermion.base.blocks import Block, region
from freefermion.quantities.entropy import entropy_estimate
from freefermion.routes.request import Digits
from freefermion.states.gaussian import GaussianState, check_state


def mutual_information(
    state: GaussianState,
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
    first, second = region(a, state.sites, "a"), region(b, state.sites, "b")
    if len(shared := np.intersect1d(first.sites, second.sites, assume_unique=True)):
        raise ValueError(f"a and b must share no site; both have site {shared[0]}")
    # The union comes first: if any of the three is too large to compute, it is that one.
    both, *parts = (
        entropy_estimate(state, block, renyi=renyi, route=route, digits=digits)
        for block in (np.concatenate([first.sites, second.sites]), first.listed, second.listed)
    )
    if (error := both.error + parts[0].error + parts[1].error) > accuracy.ENTROPY_TOLERANCE:
        worst = max(both, *parts, key=lambda estimate: estimate.error)
        cause = worst.warning or 'use digits="auto"'
        accuracy.warn(f"the mutual information may be off by {error:.1e}: {cause}")
    return parts[0].value + parts[1].value - both.value
