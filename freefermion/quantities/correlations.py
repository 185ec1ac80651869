"""The correlation matrix C, its diagonal, and its dual D."""

import math

from freefermion.base import accuracy, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits
from freefermion.routes import entries
from freefermion.routes.choice import check_method
from freefermion.states.gaussian import GaussianState, check_state


@ignores_underflow
def correlation_matrix(
    state: GaussianState, block: Block | None = None, *, route: str = "auto", digits: Digits = None
) -> Floats:
    """Return C_mn = <c+_m c_n> on a block, or the whole projector on the filled modes.

    ``route`` and ``digits`` are as for `entropy`.

    Examples
    --------
    >>> ff.correlation_matrix(ff.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    return accuracy.deliver(_correlations("C", state, block, route, digits))


@ignores_underflow
def dual_matrix(
    state: GaussianState, block: Block, *, route: str = "auto", digits: Digits = None
) -> Floats:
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
    found = _correlations("D", state, None, route, digits)
    columns = found.value[:, sites.sites]
    return accuracy.deliver(found.holding(columns @ columns.T))


@ignores_underflow
def density(state: GaussianState, *, route: str = "auto", digits: Digits = None) -> Floats:
    """Return the mean occupation <n_i> of every site.

    Examples
    --------
    >>> ff.density(ff.ground_state(ff.homogeneous(3), particles=1)).round(6)
    array([0.25, 0.5 , 0.25])
    """
    check_state(state)
    return accuracy.deliver(entries.diagonal("the density", state, check_method(route, digits)))


def _correlations(
    name: str, state: GaussianState, block: Block | None, route: str, digits: Digits
) -> Estimate[Floats]:
    check_state(state)
    sites = region(state.sites if block is None else block, state.sites)
    remedy = (
        f"take a block of C with at most {math.isqrt(limits.DENSE_ENTRIES):,} sites, or density"
    )
    limits.check_dense(name, sites.size, sites.size, remedy)
    return entries.matrix(f"an entry of {name}", state, sites.sites, check_method(route, digits))
