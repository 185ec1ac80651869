"""The correlation matrix C, and its dual D."""

import math
from functools import partial

import numpy as np

from freefermion.base import accuracy
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, Integers, ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits, bits_for, refined
from freefermion.linalg import balls
from freefermion.quantities.asking import make_request
from freefermion.quantities.modes import Modes
from freefermion.routes import correlation
from freefermion.states.gaussian import GaussianState, check_state

_FACTORS = 2
"""An entry of C moves by no more than its factor does, and D has two factors C."""


@ignores_underflow
def correlation_matrix(
    state: GaussianState, block: Block | None = None, *, digits: Digits = None
) -> Floats:
    """Return C_mn = <c+_m c_n> on a block, or the whole projector on the filled modes.

    ``digits`` is as for `entropy`.

    Examples
    --------
    >>> ff.correlation_matrix(ff.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    return accuracy.deliver(_correlations("C", state, block, digits))


@ignores_underflow
def dual_matrix(state: GaussianState, block: Block, *, digits: Digits = None) -> Floats:
    """Return D = pi_2 pi_1 pi_2 on all sites; it has the same non-zero eigenvalues as C.

    pi_1 projects on the block, and pi_2 on the filled modes. With ``modes`` from `Chain.modes`,
    ``modes.T @ D @ modes`` is D among the modes.

    Examples
    --------
    >>> state = ff.ground_state(ff.homogeneous(6), particles=2)
    >>> bool(np.isclose(ff.dual_matrix(state, 3).trace(), ff.correlation_matrix(state, 3).trace()))
    True
    """
    check_state(state)
    sites = region(block, state.sites)
    found = _correlations("D", state, None, digits)
    columns = found.value[:, sites.sites]
    return accuracy.deliver(found.holding(columns @ columns.T))


def _correlations(
    name: str, state: GaussianState, block: Block | None, digits: Digits
) -> Estimate[Floats]:
    check_state(state)
    request = make_request(
        state, state.sites if block is None else block, Modes(None), "auto", None
    )
    if obstacle := correlation.ROUTE.obstacle(request):
        raise ValueError(
            f"{name} needs all modes, which {obstacle}; entropy, and on a bispectral chain "
            "spectrum with levels=, do without"
        )
    sites = request.region.sites
    ways = partial(_in_doubles, state, sites), partial(_in_digits, state, sites)
    return refined(f"an entry of {name}", *ways, state.sites, digits)


def _in_doubles(state: GaussianState, sites: Integers) -> tuple[Floats, float]:
    factors = state.correlations()
    rows = factors.filled[sites]
    return rows @ rows.T, _FACTORS * factors.error


def _in_digits(state: GaussianState, sites: Integers, digits: int) -> tuple[Floats, float]:
    with balls.working_precision(bits_for(digits)):
        columns, holes, log_error = state.precise_correlations(digits)
    rows = np.array(columns, dtype=np.float64).T[sites]
    c = np.eye(len(sites)) - rows @ rows.T if holes else rows @ rows.T
    return c, _FACTORS * math.exp(min(log_error, 0.0)) + ROUNDING * (math.sqrt(len(columns)) + 4)
