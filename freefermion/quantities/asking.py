"""What all quantities share: check the arguments, ask a route, and judge the error."""

from freefermion.base.accuracy import Estimate
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits
from freefermion.routes import choice, remedies
from freefermion.routes.choice import Solution
from freefermion.routes.levels import Levels
from freefermion.routes.request import Question, Request, request_for
from freefermion.states.gaussian import Doubling, GaussianState, check_state


def make_request(
    state: GaussianState, block: Block, question: Question, route: str, digits: Digits
) -> Request:
    """Check the arguments that all questions share."""
    check_state(state)
    return request_for(
        state, region(block, state.sites), question, choice.check_method(route, digits)
    )


def pairing_of(state: GaussianState, what: str, instead: str) -> Doubling:
    """Refuse a state without pairing."""
    check_state(state)
    if state.doubling is None:
        raise ValueError(f"{what} needs a model with pairing; without it, {instead}")
    return state.doubling


def ask(what: str, request: Request) -> Estimate[Levels]:
    """Return the levels, with the error of ``what`` and any warning about it."""
    return judged(what, request, choice.solve(request))


def judged(what: str, request: Request, solution: Solution, unit: float = 1.0) -> Estimate[Levels]:
    """Do the same for a solution at hand, with the error in some unit."""
    error, warning = solution.error / unit, None
    if not solution.error <= request.question.tolerance:
        warning = f"{what} {remedies.doubt(error, solution, [request])}"
    return Estimate(solution.levels, error, solution.route, warning)
