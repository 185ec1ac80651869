"""The entanglement Hamiltonian h."""

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Floats
from freefermion.base.blocks import Block
from freefermion.quantities.asking import make_request, warn_if_doubtful
from freefermion.quantities.modes import Modes
from freefermion.routes import choice
from freefermion.routes.request import Digits
from freefermion.states.gaussian import GaussianState


def entanglement_hamiltonian(
    state: GaussianState, block: Block, *, route: str = "auto", digits: Digits = None
) -> Floats:
    """Return h = log((1 - C) / C), for which rho_1 is proportional to exp(-sum h_mn c+_m c_n).

    Raises
    ------
    ValueError
        If a mode of the block is always filled or always empty, so that h does not exist.

    Examples
    --------
    >>> ff.entanglement_hamiltonian(ff.ground_state(ff.homogeneous(4)), 2).round(3) + 0.0
    array([[ 0.   , -2.887],
           [-2.887,  0.   ]])
    """
    return hamiltonian_and_route(state, block, route, digits)[0]


def hamiltonian_and_route(
    state: GaussianState, block: Block, route: str, digits: Digits
) -> tuple[Floats, str]:
    """Return `entanglement_hamiltonian`, and the name of the route that gave it."""
    request = make_request(state, block, Modes(None), route, digits)
    size = request.region.size
    limits.check_dense("h", size, size, "use spectrum or entanglement_modes with levels=")
    _check_finite(size, request.counts.finite)
    solution = choice.solve(request)
    found = solution.levels
    _check_finite(size, int(np.isfinite(found.energies).sum()))
    warn_if_doubtful("an entry of h", request, solution)
    assert found.modes is not None
    h: Floats = (found.modes * found.energies) @ found.modes.T
    h += h.T
    h /= 2
    return h, solution.route


def _check_finite(size: int, finite: int) -> None:
    if finite < size:
        raise ValueError(
            f"h does not exist: {size - finite} of the block's {size} modes are always filled or "
            "always empty, so their energies are infinite. For its finite part, take "
            f"levels={max(finite, 1)} in spectrum and entanglement_modes, and form "
            "(modes * energies) @ modes.T"
        )
