"""The three kinds of block that have a commuting matrix."""

from freefermion.base import limits
from freefermion.routes.levels import Levels
from freefermion.routes.request import Request
from freefermion.routes.tridiagonal import folded, slepian, window


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    state, cuts = request.state, request.region.cuts
    if state.line is not None:
        if len(cuts) > 2:
            return "needs an interval"
        too_long = request.region.size > limits.SLEPIAN_SITES
        return (
            f"takes at most {limits.SLEPIAN_SITES:,} sites of an infinite chain"
            if too_long
            else None
        )
    if limits.SITES < state.sites < limits.ENDLESS:
        return f"takes at most {limits.SITES:,} sites"
    if state.sea is not None and state.sea.pair is not None and len(cuts) <= 1:
        return None
    if state.mirror is not None:
        mirror = state.mirror[0]
        if not cuts or mirror.start(request.region) is not None:
            return None
        return (
            "needs an interval"
            if mirror.sign
            else "needs a block at one end of the chain, or in its middle"
        )
    if state.sea is None:
        return "needs a ground state of a bispectral chain, a uniform ring or the uniform line"
    return "needs a block at one end of the chain" if state.sea.pair else "needs a bispectral chain"


def solve(request: Request) -> Levels:
    """Return the levels."""
    state = request.state
    if state.line is not None:
        return slepian.solve(state.line, request)
    if state.sea is not None and len(request.region.cuts) == 1:
        return window.at_end(state.sea, request.region, request.counts, request.question)
    assert state.mirror is not None
    return folded.solve(*state.mirror, request)
