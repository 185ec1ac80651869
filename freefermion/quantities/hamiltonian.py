"""The entanglement Hamiltonian h."""

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block
from freefermion.base.digits import Digits
from freefermion.quantities.asking import judged, make_request
from freefermion.routes import choice
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Question
from freefermion.routes.selections import Nearest
from freefermion.states.gaussian import GaussianState


class Hamiltonian(Question):
    """The question for h."""

    detail = Detail.MODES
    tolerance = accuracy.ENERGY_TOLERANCE
    selection = Nearest()

    def error(self, levels: Levels) -> float:
        # The mixing of two modes counts times the distance of their energies, which makes it as
        # large as the error of an energy, and no larger.
        depth = abs(levels.energies[np.isfinite(levels.energies)]).max(initial=0.0)
        return float(2 * levels.errors.max(initial=0.0) + levels.skew * (1 + depth))


@ignores_underflow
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
    request = make_request(state, block, Hamiltonian(), route, digits)
    size = request.region.size
    limits.check_dense("h", size, size, "use spectrum or entanglement_modes with levels=")
    _check_finite(size, request.counts.finite)
    solution = choice.solve(request)
    levels = solution.levels
    _check_finite(size, int(np.isfinite(levels.energies).sum()))
    assert levels.modes is not None
    h: Floats = (levels.modes * levels.energies) @ levels.modes.T
    h += h.T
    h /= 2
    return accuracy.deliver(judged("an entry of h", request, solution).holding(h))


def _check_finite(size: int, finite: int) -> None:
    if finite < size:
        raise ValueError(
            f"h does not exist: {size - finite} of the block's {size} modes are always filled or "
            "always empty, so their energies are infinite. For its finite part, take "
            f"levels={max(finite, 1)} in spectrum and entanglement_modes, and form "
            "(modes * energies) @ modes.T"
        )
