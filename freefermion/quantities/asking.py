"""What all quantities share: check the arguments, ask a route, and warn."""

from freefermion.base import accuracy
from freefermion.base.blocks import Block, region
from freefermion.routes import choice, remedies
from freefermion.routes.choice import Solution
from freefermion.routes.levels import Levels
from freefermion.routes.request import Digits, Question, Request
from freefermion.states.gaussian import GaussianState, check_state


def make_request(
    state: GaussianState, block: Block, question: Question, route: str, digits: Digits
) -> Request:
    """Check the arguments that all questions share."""
    check_state(state)
    return Request(state, region(block, state.sites), question, choice.check_method(route, digits))


def checked_levels(request: Request, what: str) -> Levels:
    """Solve a request, and warn if ``what`` may be off."""
    solution = choice.solve(request)
    warn_if_doubtful(what, request, solution)
    return solution.levels


def warn_if_doubtful(what: str, request: Request, solution: Solution) -> None:
    """Warn if the error of ``what`` is beyond the tolerance."""
    if solution.error > request.question.tolerance:
        accuracy.warn(remedies.doubt(what, solution.error, request, solution))
