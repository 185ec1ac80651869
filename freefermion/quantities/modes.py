"""The entanglement modes: the eigenvectors of C and h."""

from dataclasses import replace

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block
from freefermion.base.digits import Digits
from freefermion.quantities.asking import ask, make_request
from freefermion.quantities.spectrum import Energies
from freefermion.routes import mode_errors
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail
from freefermion.states.gaussian import GaussianState


class Modes(Energies):
    """The question for the modes of some levels."""

    detail = Detail.MODES

    def error(self, levels: Levels) -> float:
        return float(mode_errors.of_each(levels).max(initial=0.0))

    def easier(self, levels: Levels) -> str | None:
        # What the deep modes add to the error of all goes away with them.
        least = levels.errors[np.isfinite(levels.energies)].min(initial=np.inf)
        return super().easier(replace(levels, skew=min(levels.skew, float(least))))


@ignores_underflow
def entanglement_modes(
    state: GaussianState,
    block: Block,
    *,
    levels: int | None = None,
    route: str = "auto",
    digits: Digits = None,
) -> Floats:
    """Return the eigenvectors of C and h as columns, in the order of `spectrum`.

    Rows follow the block's sites as listed. Each mode's largest component is positive.
    Levels within 1e-6 of each other, such as the infinite ones, get any orthonormal basis.

    Examples
    --------
    >>> ff.entanglement_modes(ff.ground_state(ff.homogeneous(8)), 4, levels=2).shape
    (4, 2)
    """
    request = make_request(state, block, Modes(levels), route, digits)
    size = request.region.size
    columns = min(size, levels or size)
    limits.check_dense("the modes", size, columns, "ask for those nearest zero with levels=")
    found = ask("an entanglement mode", request)
    modes = found.value.modes
    assert modes is not None
    for mode in modes.T:
        sizes = abs(mode)
        mode *= np.sign(mode[np.argmax(sizes >= (1 - 1e-6) * sizes.max())])
    return accuracy.deliver(found.holding(modes))
