"""The entanglement contour: each site's share of the entropy."""

from freefermion.base.arrays import Floats
from freefermion.base.blocks import Block
from freefermion.quantities.asking import checked_levels, make_request
from freefermion.quantities.entropy import Entropy
from freefermion.routes.request import Detail, Digits
from freefermion.routes.single_level import level_entropies
from freefermion.states.gaussian import GaussianState


class Contour(Entropy):
    """The question for the contour of one Rényi index."""

    detail = Detail.MODES


def entanglement_contour(
    state: GaussianState,
    block: Block,
    *,
    renyi: float = 1.0,
    route: str = "auto",
    digits: Digits = None,
) -> Floats:
    """Return each site's share of the entropy: every level's entropy, spread as its mode is.

    Examples
    --------
    >>> ff.entanglement_contour(ff.ground_state(ff.homogeneous(8)), 4).round(3)
    array([0.115, 0.012, 0.17 , 0.273])
    """
    question = Contour(renyi)
    levels = checked_levels(make_request(state, block, question, route, digits), "the contour")
    assert levels.modes is not None
    return levels.modes**2 @ level_entropies(levels.energies, question.renyi)
