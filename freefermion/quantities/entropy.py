"""The entanglement entropy, of von Neumann or Rényi."""

import math
from dataclasses import dataclass

from freefermion.base import accuracy, checks
from freefermion.base.blocks import Block
from freefermion.quantities.asking import make_request
from freefermion.routes import choice, remedies
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Digits, Question
from freefermion.routes.selections import Significant
from freefermion.states.gaussian import GaussianState


@dataclass(frozen=True)
class Estimate:
    """An entropy with a bound on its absolute error, and the route that gave it."""

    value: float
    error: float
    route: str
    warning: str | None = None
    """The text of the `PrecisionWarning` that `entropy` issues, if it issues one."""


class Entropy(Question):
    """The question for the entropy of one Rényi index, in nats."""

    detail = Detail.SIZES
    tolerance = accuracy.ENTROPY_TOLERANCE

    def __init__(self, renyi: float) -> None:
        self.renyi = checks.renyi_index(renyi)
        self.selection = Significant(self.renyi)
        self.feels_shifts = self.renyi > 2  # A level's entropy then has a sharp peak at zero.
        self.rough = self.renyi < 0.4

    def error(self, levels: Levels) -> float:
        return levels.entropy(self.renyi)[1]


def entropy(
    state: GaussianState,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    route: str = "auto",
    digits: Digits = None,
) -> float:
    """Return the entanglement entropy of a block.

    Parameters
    ----------
    block
        A number of sites at the start of the chain, or site indices.
    renyi
        The Rényi index: positive, up to ``math.inf``. 1 is the von Neumann entropy.
    base
        The base of the logarithm: nats by default, 2 for bits.
    route
        "tridiagonal", "resolvent", "correlation", or "auto" for the fastest accurate one.
    digits
        Run the correlation route with so many digits, or with as many as it takes ("auto").

    Raises
    ------
    ValueError
        If the named route does not apply, or the input is too large for every route.

    Warns
    -----
    PrecisionWarning
        If the result may be off by more than 1e-8.

    Examples
    --------
    >>> round(ff.entropy(ff.ground_state(ff.homogeneous(8)), 4), 10)
    0.5697484844
    """
    estimate = entropy_estimate(state, block, renyi=renyi, base=base, route=route, digits=digits)
    if estimate.warning:
        accuracy.warn(estimate.warning)
    return estimate.value


def entropy_estimate(
    state: GaussianState,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    route: str = "auto",
    digits: Digits = None,
) -> Estimate:
    """Return `entropy` with its error and route, and any warning as data instead of issuing it.

    Examples
    --------
    >>> estimate = ff.entropy_estimate(ff.ground_state(ff.homogeneous(8)), 4)
    >>> estimate.route, estimate.error < 1e-12
    ('tridiagonal', True)
    """
    question, unit = Entropy(renyi), checks.log_base(base)
    request = make_request(state, block, question, route, digits)
    solution = choice.solve(request)
    value, error = solution.levels.entropy(question.renyi)
    warning = None
    if max(error, error / unit) > question.tolerance:
        warning = remedies.doubt("the entropy", error / unit, request, solution)
    return Estimate(value / unit, error / unit, solution.route, warning)


def unit_name(base: float) -> str:
    """Return what to call an entropy's unit."""
    return {math.e: "nats", 2: "bits"}.get(base, f"base {base:g}")
