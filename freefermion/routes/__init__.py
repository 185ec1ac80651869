"""The routes, and the choice among them.

A route is a module with ``obstacle(request)``, which says why it does not apply, and
``solve(request)``, which returns `Levels`.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from freefermion import checks, limits
from freefermion.routes import correlation, multiprecision, resolvent, tridiagonal
from freefermion.routes.levels import Levels, Request, level_counts, with_exact_levels


class Route(Protocol):
    def obstacle(self, request: Request) -> str | None: ...

    def solve(self, request: Request) -> Levels: ...


ROUTES: dict[str, Route] = {
    "tridiagonal": tridiagonal,
    "resolvent": resolvent,
    "correlation": correlation,
}
"""In the order in which ``route="auto"`` tries them on a long chain."""

_CHOICES = ("auto", *ROUTES)
_SHORT_CHAIN = 120
"""Up to here the correlation route is faster than the resolvent route."""
_QUICK_DENSE = 3000
"""Up to here the correlation route is worth a second try."""


def check_route(route: object, digits: object = None) -> str:
    """Return the name of a route that goes with ``digits``."""
    name = checks.choice("route", route, _CHOICES)
    if digits is not None and name not in ("auto", "correlation"):
        raise ValueError(f"digits= runs the correlation route; it cannot go with route={name!r}")
    return name


def solve(request: Request, route: str) -> tuple[Levels, str]:
    """Return the levels, from the named route or the fastest accurate one, and that name."""
    sites = request.state.chain.sites
    entangled = level_counts(sites, request.region.size, request.state.particles)[1] > 0
    if request.digits is not None:
        candidates: dict[str, Route] = {"correlation": multiprecision}
    elif route != "auto":
        candidates = {route: ROUTES[route]}
    elif sites <= _SHORT_CHAIN:
        candidates = {"tridiagonal": tridiagonal, "correlation": correlation, **ROUTES}
    else:
        candidates = ROUTES

    good_enough = request.tolerance * (0.01 if sites <= _SHORT_CHAIN else 1.0)
    answers: list[tuple[Levels, str]] = []
    obstacles = {}
    for name, candidate in candidates.items():
        if obstacle := candidate.obstacle(request):
            obstacles[name] = obstacle
        elif not entangled:
            return _product_state(request), name
        elif not (answers and name == "correlation" and sites > _QUICK_DENSE):
            answers.append((candidate.solve(request), name))
            if len(candidates) == 1 or answers[-1][0].error(request) <= good_enough:
                return answers[-1]
    if answers:
        return min(answers, key=lambda answer: answer[0].error(request))
    if route == "auto" and not entangled:
        return _product_state(request), "correlation"
    raise ValueError(_refusal(request, obstacles))


def remedy(request: Request, levels: Levels, route: str) -> str:
    """Say how to get a more accurate result."""
    if levels.remedy:
        return levels.remedy
    ways = [] if route == "tridiagonal" or tridiagonal.obstacle(request) else ["tridiagonal"]
    rough_index = request.renyi is not None and request.renyi < 0.4
    if route == "correlation" and not rough_index and not resolvent.obstacle(request):
        ways.append("resolvent")
    options = [f'route="{way}"' for way in ways[:1]]
    too_long = request.state.chain.sites > limits.MULTIPRECISION_SITES
    options.append(
        'digits="auto"' + (f" on up to {limits.MULTIPRECISION_SITES} sites" if too_long else "")
    )
    if request.renyi is None and not request.modes and (levels.errors < request.tolerance).any():
        options.append("levels= to leave the deep levels out")
    return "use " + ", or ".join(options)


def _refusal(request: Request, obstacles: dict[str, str]) -> str:
    reasons = "; ".join(f"the {name} route {obstacle}" for name, obstacle in obstacles.items())
    working = [name for name, route in ROUTES.items() if not route.obstacle(request)]
    if not working:
        if resolvent.obstacle(replace(request, signed=False)):
            return (
                f"{reasons}; take fewer sites, or the entropy of one interval in the ground state"
            )
        return f'{reasons}; take fewer sites, or the entropy with route="resolvent"'
    return f'{reasons}; use route="{working[0]}"' + (" without digits=" if request.digits else "")


def _product_state(request: Request) -> Levels:
    """Answer for an empty or full chain, or a block of no sites or all."""
    state, size = request.state, request.region.size
    filled, _, empty = level_counts(state.chain.sites, size, state.particles)
    levels = Levels(np.empty(0), np.empty(0), np.empty(0), below=filled)
    if request.renyi is not None:
        levels.modes = np.empty((size, 0)) if request.modes else None
        return levels
    levels = with_exact_levels(levels, filled, empty).nearest(request.levels)
    if request.modes and filled and empty:
        # The block is the whole chain, so its entanglement modes are the chain's own.
        if obstacle := correlation.obstacle(request):
            raise ValueError(
                f"the modes of a whole chain need the correlation route, which {obstacle}"
            )
        modes = state._remembered(correlation.state_modes)
        columns = slice(levels.below, levels.below + len(levels.energies))
        levels.modes = np.hstack([modes.filled, modes.empty])[request.region.sites, columns]
        levels.errors = levels.errors + modes.error
        levels.remedy = "take a smaller block with digits="
    elif request.modes:
        levels.modes = np.eye(size, len(levels.energies), -levels.below)
    return levels
