"""Tell the user that a result may be off, and name only remedies that work for that call."""

import math
from collections.abc import Sequence
from dataclasses import replace

from freefermion.base import accuracy, digits, limits
from freefermion.routes import choice, correlation
from freefermion.routes.choice import Solution
from freefermion.routes.request import Method, Request, Route
from freefermion.routes.resolvent.digits.route import is_sure


def doubt(error: float, solution: Solution, requests: Sequence[Request]) -> str:
    """Return a warning without its subject. ``solution`` is the worst of the call's requests."""
    levels, extent = solution.levels, accuracy.off_by(error)
    if not requests[0].state.has_more_digits:
        extent += " (the matrix that was given has too few digits)"
    elif requests[0].state.history:
        extent += " (rounding grows with the time, and hides deep levels)" * bool(
            requests[0].state.history.steps
        )
    elif not levels.depths.any() or math.isinf(levels.tail):
        extent += " (the gap between filled and empty modes is too small)"
    elif not requests[0].counts_are_enough and math.isinf(levels.errors.max(initial=0.0)):
        extent += " (a symmetry may make a level exactly infinite)"
    return f"{extent} on the {solution.route} route; {_remedy(solution, requests)}"


def _remedy(solution: Solution, requests: Sequence[Request]) -> str:
    request = requests[0]
    options = []
    if request.method != Method():  # Otherwise every quick route has had its turn.
        without = " without digits=" if request.method.digits else ""
        if working := next((x for x in choice.ROUTES.values() if _serves(x, requests)), None):
            options.append(f'route="{working.name}"{without}')
    options += _more_digits(solution, requests)
    # A smaller question is no answer to this one, so it comes last.
    if len(requests) == 1 and (not options or not request.question.selection.summed):
        options += filter(None, [request.question.easier(solution.levels)])
    return (
        "use " + ", or ".join(options) if options else digits.none_at_this_size(request.dense_sites)
    )


def _serves(route: Route, requests: Sequence[Request]) -> bool:
    """Try a route, as long as that is quick."""
    method = Method(route.name)
    if method == requests[0].method or not choice.is_quick(route, requests[0]):
        return False
    try:
        return all(_is_accurate(replace(request, method=method)) for request in requests)
    except ValueError:  # It does not apply, or the request is over one of its limits.
        return False


def _more_digits(solution: Solution, requests: Sequence[Request]) -> list[str]:
    method = requests[0].method
    if not requests[0].state.has_more_digits:
        return []
    route = "resolvent" if correlation.IN_DIGITS.obstacle(requests[0]) else "correlation"
    auto = 'digits="auto"' + (" and no route" if method.route not in ("auto", route) else "")
    if route == "resolvent":
        asked = (replace(request, method=Method(digits="auto")) for request in requests)
        sure = method.digits != "auto" and all(is_sure(each, solution.levels) for each in asked)
        return [auto] if sure else []
    if method.digits == "auto" and solution.route == "correlation":
        return []
    # A thermal level is as deep as an energy over the temperature, which has no limit.
    unbounded = not (requests[0].state.is_pure or requests[0].question.selection.summed)
    if (most := requests[0].state.most_digits) < limits.DIGITS or unbounded:
        auto += f" for levels up to {2 * most}"
    if needed := solution.levels.digits_needed:
        return [f"digits={needed} or more", auto] if len(requests) == 1 else [auto]
    if requests[0].counts_are_enough or solution.levels.errors.max(initial=0.0) < math.inf:
        return [auto]
    # No number of digits resolves a level that is exactly infinite, and only a trial tells.
    if method.digits is None and not correlation.digits.has_a_fair_trial(requests[0]):
        return [f"{auto} unless a level is exactly infinite"]
    tried = method == Method() or (method.digits is not None and solution.route == route)
    return [] if tried or not _is_accurate(replace(requests[0], method=Method())) else [auto]


def _is_accurate(request: Request) -> bool:
    return choice.solve(request).error <= request.question.tolerance
