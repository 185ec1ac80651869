"""The mutual information of two blocks."""

from freefermion.base import accuracy
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ignores_underflow
from freefermion.base.blocks import Block, region, union
from freefermion.base.digits import Digits
from freefermion.quantities.entropy import Entropy
from freefermion.routes import choice, remedies
from freefermion.routes.request import request_for
from freefermion.states.gaussian import GaussianState, check_state


@ignores_underflow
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
    question, method = Entropy(renyi, share=1 / 3), choice.check_method(route, digits)
    # The union comes first: if any of the three is too large to compute, it is that one.
    requests = [
        request_for(state, each, question, method) for each in (union(first, second), first, second)
    ]
    solutions = list(map(choice.solve, requests))
    both, *parts = (solution.levels.entropy(question.renyi)[0] for solution in solutions)
    error, warning = sum(solution.error for solution in solutions), None
    worst = max(solutions, key=lambda solution: solution.error)
    if not error <= accuracy.ENTROPY_TOLERANCE:
        warning = f"the mutual information {remedies.doubt(error, worst, requests)}"
    return accuracy.deliver(
        Estimate((sum(parts) - both) / requests[0].copies, error, worst.route, warning)
    )
