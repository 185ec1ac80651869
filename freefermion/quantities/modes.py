"""The entanglement modes: the eigenvectors of C and h."""

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Floats
from freefermion.base.blocks import Block
from freefermion.quantities.asking import checked_levels, make_request
from freefermion.quantities.spectrum import Energies
from freefermion.routes.request import Detail, Digits
from freefermion.states.gaussian import GaussianState


class Modes(Energies):
    """The question for the modes of some levels."""

    detail = Detail.MODES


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

    Examples
    --------
    >>> ff.entanglement_modes(ff.ground_state(ff.homogeneous(8)), 4, levels=2).shape
    (4, 2)
    """
    request = make_request(state, block, Modes(levels), route, digits)
    size = request.region.size
    columns = min(size, levels or size)
    limits.check_dense("the modes", size, columns, "ask for those nearest zero with levels=")
    modes = checked_levels(request, "an entanglement mode's energy").modes
    assert modes is not None
    for mode in modes.T:
        sizes = abs(mode)
        mode *= np.sign(mode[np.argmax(sizes >= (1 - 1e-6) * sizes.max())])
    return modes
