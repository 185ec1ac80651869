"""Tell the user that a result may be off, and how to get a better one."""

import math

from freefermion.base import limits
from freefermion.routes import resolvent, tridiagonal
from freefermion.routes.choice import Solution
from freefermion.routes.request import Request


def doubt(what: str, error: float, request: Request, solution: Solution) -> str:
    """Return the text of the warning."""
    extent = f"may be off by {error:.1e}" if math.isfinite(error) else "is not resolved"
    if not solution.levels.depths.any() or math.isinf(solution.levels.tail):
        extent += " (the gap between filled and empty modes is too small)"
    return f"{what} {extent} on the {solution.route} route; {_remedy(request, solution)}"


def _remedy(request: Request, solution: Solution) -> str:
    levels, route, question = solution.levels, solution.route, request.question
    if levels.remedy:
        return levels.remedy
    ways = [] if route == "tridiagonal" or tridiagonal.ROUTE.obstacle(request) else ["tridiagonal"]
    if route == "correlation" and not question.rough and not resolvent.ROUTE.obstacle(request):
        ways.append("resolvent")
    options = [f'route="{way}"' for way in ways[:1]]
    too_long = request.state.sites > limits.MULTIPRECISION_SITES
    options.append(
        'digits="auto"' + (f" on up to {limits.MULTIPRECISION_SITES} sites" if too_long else "")
    )
    separate = not question.selection.summed and not request.needs_modes
    if separate and (levels.errors < question.tolerance).any():
        options.append("levels= to leave the deep levels out")
    return "use " + ", or ".join(options)
