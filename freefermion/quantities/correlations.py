"""The correlation matrix C, and its dual D."""

from freefermion.base import accuracy
from freefermion.base.arrays import Floats
from freefermion.base.blocks import Block, region
from freefermion.quantities.modes import Modes
from freefermion.routes import correlation
from freefermion.routes.request import Method, Request
from freefermion.states.gaussian import GaussianState, check_state


def correlation_matrix(state: GaussianState, block: Block | None = None) -> Floats:
    """Return C_mn = <c+_m c_n> on a block, or the whole projector on the filled modes.

    Examples
    --------
    >>> ff.correlation_matrix(ff.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    rows = _filled_rows(state, block, "C")
    return rows @ rows.T


def dual_matrix(state: GaussianState, block: Block) -> Floats:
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
    filled = _filled_rows(state, None, "D")
    columns = filled @ filled[sites.sites].T
    return columns @ columns.T


def _filled_rows(state: GaussianState, block: Block | None, name: str) -> Floats:
    check_state(state)
    total = state.sites
    sites = region(total if block is None else block, total)
    if obstacle := correlation.ROUTE.obstacle(Request(state, sites, Modes(None), Method())):
        raise ValueError(
            f"{name} needs all modes, which {obstacle}; entropy, and on a bispectral chain "
            "spectrum with levels=, do without"
        )
    modes = state.correlations()
    if modes.error > accuracy.ENERGY_TOLERANCE:
        accuracy.warn(
            f"an entry of {name} may be off by {modes.error:.1e}, as the gap between filled and "
            'empty modes is too small; use entanglement_modes and spectrum with digits="auto"'
        )
    return modes.filled[sites.sites]
