"""Entries of C itself, which need no levels, from the fastest route that is accurate enough."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, Integers
from freefermion.base.digits import bits_for, judged, refined
from freefermion.linalg import balls
from freefermion.routes import choice
from freefermion.routes.request import Method
from freefermion.routes.resolvent import entries
from freefermion.routes.resolvent.route import state_obstacle
from freefermion.states.gaussian import GaussianState

_FACTORS = 2
"""An entry of C moves by no more than its factor does, and D has two factors C."""


def matrix(what: str, state: GaussianState, sites: Integers, method: Method) -> Estimate[Floats]:
    """Return C on some sites."""
    return _answer(what, state, method, sites, lambda rows: rows @ rows.T)


def diagonal(what: str, state: GaussianState, method: Method) -> Estimate[Floats]:
    """Return the diagonal of C."""
    return _answer(what, state, method, None, lambda rows: np.einsum("nk,nk->n", rows, rows))


def _answer(
    what: str,
    state: GaussianState,
    method: Method,
    sites: Integers | None,
    square: Callable[[Floats], Floats],
) -> Estimate[Floats]:
    dense = state.sites <= limits.DENSE_SITES
    obstacles = {
        "tridiagonal": "gives no entries of C",
        "resolvent": state_obstacle(state)
        or (method.digits and "takes no digits= for entries of C"),
        "correlation": not dense and f"takes at most {limits.DENSE_SITES:,} sites",
    }
    working = [name for name, obstacle in obstacles.items() if not obstacle]
    if not working or method.route not in ("auto", *working):
        named = [name for name in obstacles if method.route in ("auto", name)]
        reasons = "; ".join(f"the {name} route {obstacles[name]}" for name in named)
        remedy = "leave digits= out" if method.digits else "take fewer sites"
        remedy = f'use route="{working[0]}"' if working else remedy
        raise ValueError(f"{reasons}; {remedy}")
    ways = partial(_in_doubles, state, sites, square), partial(_in_digits, state, sites, square)
    long = method.route == "auto" and state.sites > choice.SHORT_CHAIN
    if state.bands and "resolvent" in working and (long or method.route == "resolvent"):
        value, error = (
            entries.diagonal(state.bands) if sites is None else entries.between(state.bands, sites)
        )
        if error <= accuracy.ENERGY_TOLERANCE or not (dense and long):
            return judged(what, Estimate(value, error, "resolvent"), state.sites, method.route)
    return refined(what, *ways, state.sites, method.digits, unasked=method.route == "auto")


def _in_doubles(
    state: GaussianState, sites: Integers | None, square: Callable[[Floats], Floats]
) -> tuple[Floats, float]:
    factors = state.correlations()
    rows = factors.filled if sites is None else factors.filled[sites]
    return square(rows), _FACTORS * factors.error


def _in_digits(
    state: GaussianState, sites: Integers | None, square: Callable[[Floats], Floats], digits: int
) -> tuple[Floats, float]:
    with balls.working_precision(bits_for(digits)):
        columns, holes, log_error = state.precise_correlations(digits)
    rows = np.array(columns, dtype=np.float64).T[slice(None) if sites is None else sites]
    c = square(np.eye(len(rows))) - square(rows) if holes else square(rows)
    return c, _FACTORS * math.exp(min(log_error, 0.0)) + ROUNDING * (math.sqrt(len(columns)) + 4)
