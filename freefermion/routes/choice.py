"""Check the user's method, and find the fastest route that is accurate enough."""

from collections.abc import Iterable
from typing import NamedTuple

from freefermion.base import checks, limits
from freefermion.base.digits import check_digits
from freefermion.routes import correlation, resolvent, tridiagonal, unentangled, window
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Method, Request, Route
from freefermion.states.gaussian import GaussianState

ROUTES = {route.name: route for route in (tridiagonal.ROUTE, resolvent.ROUTE, correlation.ROUTE)}
"""In the order in which ``route="auto"`` tries them on a long chain."""

IN_DIGITS = {route.name: route for route in (correlation.IN_DIGITS, resolvent.IN_DIGITS)}
"""With ``digits=``, the first of these that applies."""

BY_NAME = ROUTES | {window.ROUTE.name: window.ROUTE}
"""With the route for states that have a history."""
_CHOICES = ("auto", *BY_NAME)
SHORT_CHAIN = 120
"""Up to here the correlation route is faster than the resolvent route."""
_SHORT_CHAIN_AIM = 0.01
"""On a short chain every route is quick, so the next is tried above this share of the tolerance."""
_SHORT_HISTORY = 400
_WINDOW_SHARE = 0.6
_RING_WORK = 9
"""In a ring, each stretch has two ends and there are more of them."""
_QUICK_DENSE = 3000
"""Up to here the correlation route is worth a second try."""


class Solution(NamedTuple):
    """The levels, the name of the route that gave them, and the error of the quantity."""

    levels: Levels
    route: str
    error: float


def check_method(route: object, digits: object) -> Method:
    """Return a route and digits that go together."""
    checked, name = check_digits(digits), checks.choice("route", route, _CHOICES)
    if checked is not None and name not in ("auto", *IN_DIGITS):
        raise ValueError(
            f"digits= runs the {' or '.join(IN_DIGITS)} route; it cannot go with route={name!r}"
        )
    return Method(name, checked)


def solve(request: Request) -> Solution:
    """Answer on the named route, or on the fastest accurate one."""
    routes = (route for route in _candidates(request) if not route.obstacle(request))
    first = next(routes, None)
    if request.counts.finite == 0 and (first or request.method.route == "auto"):
        best = _attempt(request, unentangled.in_place_of(first or correlation.ROUTE, request))
    elif first:
        best = _best(request, _attempt(request, first), () if request.method.digits else routes)
    else:
        raise ValueError(_refusal(request))
    for route in (correlation.QUICKLY_IN_DIGITS, resolvent.QUICKLY_IN_DIGITS):
        if best.error > request.question.tolerance and request.method == Method():
            best = _better(best, request, route)
    return best


def is_quick(route: Route, request: Request) -> bool:
    """Whether a route is worth a try after another has answered."""
    return route is not correlation.ROUTE or request.dense_sites <= _QUICK_DENSE


def _candidates(request: Request) -> list[Route]:
    """List the routes that the method allows, fastest first."""
    if request.method.digits is not None:
        return [
            route for name, route in IN_DIGITS.items() if request.method.route in (name, "auto")
        ]
    if request.method.route != "auto":
        return [BY_NAME[request.method.route]]
    state, question = request.state, request.question
    if layout := window.route.layout_of(request):
        return [window.ROUTE, correlation.ROUTE][
            :: 1 if window_is_quicker(layout.work, state) else -1
        ]
    if (
        state.is_periodic
        and question.selection.summed
        and request.dense_sites > _closed_form_from(state)
    ):
        return [resolvent.ROUTE, tridiagonal.ROUTE, correlation.ROUTE]
    # The resolvent route works on each stretch of the chain, and twice as long for signs.
    work = max(len(request.region.cuts) - 1, 1) * (1 + (question.detail > Detail.SIZES))
    if state.sites <= _QUICK_DENSE and state.bands and state.bands.loop:
        work *= _RING_WORK
    if state.sites**2 <= SHORT_CHAIN**2 * work:
        return [tridiagonal.ROUTE, correlation.ROUTE, resolvent.ROUTE]
    return list(ROUTES.values())


def window_is_quicker(work: float, state: GaussianState) -> bool:
    """The correlation route keeps its work for the next block, so a window must save enough."""
    return state.sites > _SHORT_HISTORY and work < _WINDOW_SHARE * state.sites


def _closed_form_from(state: GaussianState) -> int:
    """Return the size from which resolvents in closed form give an entropy sooner than T does."""
    return 400 if state.sites == limits.ENDLESS else 2_000_000


def _best(request: Request, best: Solution, others: Iterable[Route]) -> Solution:
    """Try the other routes for as long as the error is too large."""
    short = request.state.sites <= SHORT_CHAIN
    aim = request.question.tolerance * (_SHORT_CHAIN_AIM if short else 1.0)
    for route in others if best.error > aim else ():
        if best.error > aim and (is_quick(route, request) or _is_only_hope(best, request)):
            best = _better(best, request, route)
    return best


def _is_only_hope(best: Solution, request: Request) -> bool:
    """Whether a slow route is worth the wait: the resolvent route has lost what it might find."""
    if request.state.history:
        return False
    hard = request.question.detail > Detail.SIZES or len(request.region.cuts) > 2
    return (hard or request.state.is_periodic or not request.state.sea) and not best.levels.is_final


def _better(best: Solution, request: Request, route: Route) -> Solution:
    if route.obstacle(request):
        return best
    return min(best, _attempt(request, route), key=lambda solution: solution.error)


def _attempt(request: Request, route: Route) -> Solution:
    levels = route.solve(request)
    return Solution(levels, route.name, request.question.error(levels))


def _refusal(request: Request) -> str:
    """Say why no allowed route applies, and what would work."""
    reasons = "; ".join(
        f"the {route.name} route {route.obstacle(request)}" for route in _candidates(request)
    )
    if request.doubling:
        reasons += " (with pairing, each site counts twice)" * (" sites" in reasons)
    if working := [name for name, route in BY_NAME.items() if not route.obstacle(request)]:
        without = " without digits=" if request.method.digits else ""
        return f'{reasons}; use route="{working[0]}"{without}'
    return reasons if request.state.history else f"{reasons}; take fewer sites"
