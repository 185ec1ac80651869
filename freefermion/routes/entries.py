"""Entries of P, the transpose of C, from the fastest route that is accurate enough."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from freefermion.base import accuracy
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Integers, Numbers
from freefermion.base.digits import bits_for, judged, refined
from freefermion.linalg import balls
from freefermion.routes import choice
from freefermion.routes.correlation.doubles import size_obstacle
from freefermion.routes.request import Method
from freefermion.routes.resolvent import entries
from freefermion.routes.resolvent.route import state_obstacle
from freefermion.states.gaussian import GaussianState

_Found: TypeAlias = tuple[Numbers, float]

_FACTORS = 2
"""D has two factors C, and so has the variance of a particle number."""
_ROUNDINGS = 4
"""For the conversion to floats, and the sums that the quantities form of a few entries."""


class _Ways(NamedTuple):
    """How each route gives what is wanted."""

    size: int
    resolvent: Callable[[], _Found]
    in_doubles: Callable[[], _Found]
    in_digits: Callable[[int], _Found]


def matrix(
    what: str,
    state: GaussianState,
    sites: Integers,
    method: Method,
    tolerance: float = accuracy.ENERGY_TOLERANCE,
) -> Estimate[Numbers]:
    """Return P on some sites. The error is one in norm."""
    ways = _Ways(
        len(sites),
        partial(entries.between, state, sites),
        partial(state.projector, sites),
        partial(_in_digits, state, sites),
    )
    return _answer(what, state, method, ways, tolerance)


def diagonal(what: str, state: GaussianState, method: Method, *, pairs: bool) -> Estimate[Numbers]:
    """Return the diagonal of P in a finite model, or with ``pairs`` Re P between 2n and 2n + 1."""
    rows, columns = (slice(start * pairs, None, 1 + pairs) for start in (0, 1))

    def in_doubles() -> _Found:
        factors = state.correlations()
        assert factors is not None
        sums = np.einsum("nk,nk->n", factors.filled[rows], factors.filled[columns].conj())
        return sums.real, _FACTORS * factors.error

    def in_digits(digits: int) -> _Found:
        whole, error = _in_digits(state, np.arange(state.sites), digits)
        return whole[rows, columns].diagonal().real.copy(), error

    ways = _Ways(state.sites, partial(entries.diagonal, state, pairs=pairs), in_doubles, in_digits)
    return _answer(what, state, method, ways, accuracy.ENERGY_TOLERANCE)


def _answer(
    what: str, state: GaussianState, method: Method, ways: _Ways, tolerance: float
) -> Estimate[Numbers]:
    obstacles = {
        "tridiagonal": "gives no entries of C",
        "resolvent": state_obstacle(state)
        or (method.digits and "takes no digits= for entries of C"),
        "correlation": size_obstacle(state, ways.size),
    }
    working = [name for name, obstacle in obstacles.items() if not obstacle]
    if not working or method.route not in ("auto", *working):
        named = [name for name in obstacles if method.route in ("auto", name)]
        reasons = "; ".join(f"the {name} route {obstacles[name]}" for name in named)
        remedy = "leave digits= out" if method.digits else "take fewer sites"
        remedy = f'use route="{working[0]}"' if working else remedy
        raise ValueError(f"{reasons}; {remedy}")
    sites = state.dense_sites(ways.size)
    long = method.route == "auto" and sites > choice.SHORT_CHAIN
    if "resolvent" in working and (long or method.route == "resolvent"):
        value, error = ways.resolvent()
        if error <= tolerance or not (long and "correlation" in working):
            return judged(what, Estimate(value, error, "resolvent"), sites, method.route)
    quick = state.quick_digits(0 if sites == state.sites else sites) * (method.route == "auto")
    limits = quick, state.most_digits, tolerance
    return refined(what, ways.in_doubles, ways.in_digits, sites, method.digits, *limits)


def _in_digits(state: GaussianState, sites: Integers, digits: int) -> _Found:
    with balls.working_precision(bits_for(digits)):
        on, holes, log_error = state.kept_correlations(digits)
        found = on(sites.tolist())
        rounded = balls.rounded(balls.identity(found) - found if holes else found)
    slip = ROUNDING * (math.sqrt(len(sites)) + _ROUNDINGS)
    return rounded, _FACTORS * math.exp(min(log_error, 0.0)) + slip
