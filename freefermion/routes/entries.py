"""Entries of P, the transpose of C, from the fastest route that is accurate enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Integers, Numbers
from freefermion.base.blocks import Region
from freefermion.base.digits import FIRST_DIGITS, bits_for, judged, refined
from freefermion.linalg import balls
from freefermion.routes import choice
from freefermion.routes.correlation.doubles import size_obstacle
from freefermion.routes.request import Method
from freefermion.routes.resolvent import compressed, entries
from freefermion.routes.resolvent.route import TOO_MANY_CUTS, state_obstacle
from freefermion.routes.window import route as window
from freefermion.routes.window.layout import Layout
from freefermion.routes.window.reduction import Reduction
from freefermion.states.gaussian import GaussianState, History

_Found: TypeAlias = tuple[Numbers, float]

_Value = TypeVar("_Value")

_FEW_SITES = 300
"""So many sites are quicker one by one than as the modes of their stretches."""
_FACTORS = 2
"""D has two factors C, and so has the variance of a particle number."""
_ROUNDINGS = 4
"""For the conversion to floats, and the sums that the quantities form of a few entries."""


class Blocks(NamedTuple):
    """P on several blocks, with the rows of one after the other.

    A block that is not asked for by name may have its entangled modes as rows, in place of sites.
    """

    matrix: Numbers
    sizes: list[int]
    filled: list[int]
    """How many filled modes of each block have no row."""
    sway: float = 0.0
    """What the rounding of a family's coefficients may do to the negativity, beside the error."""


class _Ways(NamedTuple, Generic[_Value]):
    """How each route gives what is wanted."""

    size: int
    long: Callable[[], tuple[_Value, float]]
    """On the window route if the state has a history, and otherwise on the resolvent route."""
    obstacle: str | None
    in_doubles: Callable[[], tuple[_Value, float]]
    in_digits: Callable[[int], tuple[_Value, float]]


def matrix(
    what: str,
    state: GaussianState,
    sites: Region,
    method: Method,
    tolerance: float = accuracy.ENERGY_TOLERANCE,
) -> Estimate[Numbers]:
    """Return P on some sites, in the order given."""
    found = blocks(what, state, [sites], [True], method, tolerance)
    return found.holding(found.value.matrix)


def blocks(
    what: str,
    state: GaussianState,
    parts: list[Region],
    named: list[bool],
    method: Method,
    tolerance: float,
) -> Estimate[Blocks]:
    """Return P on blocks that share no site. The error is one in the Frobenius norm."""
    sizes = [part.size for part in parts]

    def on_sites(way: Callable[..., _Found], *more: int) -> tuple[Blocks, float]:
        found, error = way(np.concatenate([part.sites for part in parts]), *more)
        return Blocks(found, sizes, [0] * len(parts)), error

    history = state.history or History(state, (), False)
    layout, few = Layout.of(history, parts, named), sum(sizes) <= _FEW_SITES or all(named)
    long = partial(_in_a_window if state.history else _in_stretches, layout, parts, named)
    if state.history:
        obstacle = window.size_obstacle(layout)
    else:
        obstacle = state_obstacle(state)
        if few or not layout.is_embedded:
            long = partial(on_sites, partial(entries.between, state))
        if not (few or layout.is_embedded) and sum(sizes) > limits.SEPARATE_SITES:
            obstacle = obstacle or TOO_MANY_CUTS
    ways = _Ways(
        sum(sizes),
        long,
        obstacle,
        partial(on_sites, state.projector),
        partial(on_sites, partial(_in_digits, state)),
    )
    return _answer(what, state, method, ways, tolerance, layout.work)


def _as_given(parts: list[Region], named: list[bool], sizes: list[int]) -> Integers:
    """Return the rows that put the sorted sites of each named block in the order given."""
    order = [
        np.argsort(np.argsort(part.sites)) if by_name else np.arange(size)
        for part, by_name, size in zip(parts, named, sizes, strict=True)
    ]
    starts = np.cumsum([0, *sizes[:-1]])
    return np.concatenate([start + x for start, x in zip(starts, order, strict=True)])


def _in_a_window(layout: Layout, parts: list[Region], named: list[bool]) -> tuple[Blocks, float]:
    reduction = Reduction(layout)
    factors = reduction.at(layout.last_time, with_empty=False)
    found, error = factors.rows(_as_given(parts, named, reduction.sizes)).square()
    return Blocks(found, reduction.sizes, reduction.filled), error


def _in_stretches(layout: Layout, parts: list[Region], named: list[bool]) -> tuple[Blocks, float]:
    layout = replace(layout, window=[])
    stretches, own = layout.stretches(), sorted(layout.outside(), key=lambda x: x[2])
    owners = {stretches.index((start, stop)): owner for start, stop, owner in own}
    by_name = {index for index, owner in owners.items() if named[owner]}
    found = compressed.of(layout.source, layout.cuts, list(owners), by_name, exact=False)
    sizes, filled = (
        np.bincount(list(owners.values()), x, len(parts)).astype(int).tolist()
        for x in (found.sizes, found.filled)
    )
    rows = _as_given(parts, named, sizes)
    return Blocks(found.matrix[np.ix_(rows, rows)], sizes, filled, found.sway), found.total_error


def diagonal(what: str, state: GaussianState, method: Method, *, pairs: bool) -> Estimate[Numbers]:
    """Return the diagonal of P in a finite model, or with ``pairs`` Re P between 2n and 2n + 1."""
    rows, columns = (slice(start * pairs, None, 1 + pairs) for start in (0, 1))

    def in_doubles() -> _Found:
        factors = state.correlations()
        assert factors is not None
        sums = np.einsum("nk,nk->n", factors.filled[rows], factors.filled[columns].conj())
        return sums.real, _FACTORS * factors.error + factors.blur

    def in_digits(digits: int) -> _Found:
        whole, error = _in_digits(state, np.arange(state.sites), digits)
        return whole[rows, columns].diagonal().real.copy(), error

    if state.pattern is not None:
        return Estimate(state.pattern.astype(float), 0.0, "correlation")
    if state.history:
        obstacle = "gives no density on all sites (take correlation_matrix on a block)"
    else:
        obstacle = state_obstacle(state) or ""
    long = partial(entries.diagonal, state, pairs=pairs)
    ways = _Ways(state.sites, long, obstacle, in_doubles, in_digits)
    return _answer(what, state, method, ways, accuracy.ENERGY_TOLERANCE, math.inf)


def _answer(
    what: str,
    state: GaussianState,
    method: Method,
    ways: _Ways[_Value],
    tolerance: float,
    work: float,
) -> Estimate[_Value]:
    name, other = ("window", "resolvent") if state.history else ("resolvent", "window")
    obstacles = {
        "tridiagonal": "gives no entries of C",
        name: ways.obstacle or (method.digits and "takes no digits= for entries of C"),
        "correlation": size_obstacle(state, ways.size),
    }
    if method.route == other:
        obstacles[other] = "does not take this kind of state"
    working = [route for route, obstacle in obstacles.items() if not obstacle]
    if not working or method.route not in ("auto", *working):
        named = [route for route in obstacles if method.route in ("auto", route)]
        reasons = "; ".join(f"the {route} route {obstacles[route]}" for route in named)
        remedy = "leave digits= out" if method.digits else "take fewer sites"
        remedy = f'use route="{working[0]}"' if working else remedy
        raise ValueError(f"{reasons}; {remedy}")
    sites = state.dense_sites(ways.size)
    quicker = choice.window_is_quicker(work, state) if state.history else sites > choice.SHORT_CHAIN
    long = method.route == "auto" and (quicker or "correlation" not in working)
    if name in working and (long or method.route == name):
        value, error = ways.long()
        if error <= tolerance or not (long and "correlation" in working):
            return judged(what, Estimate(value, error, name), sites, method.route)
    quick = state.quick_digits(0 if sites == state.sites else sites) * (method.route == "auto")
    solve = partial(refined, what, ways.in_doubles, ways.in_digits, sites)
    if not state.has_more_digits:
        return beyond_digits(
            what, solve(method.digits and FIRST_DIGITS, 0), accuracy.ENERGY_TOLERANCE
        )
    return solve(method.digits, quick, state.most_digits, tolerance)


def scaled(
    what: str,
    state: GaussianState,
    found: Estimate[_Value],
    gain: float,
    method: Method,
    tolerance: float,
) -> Estimate[_Value]:
    """Judge a result that is off by so many times the error of the entries that it came from."""
    result = Estimate(found.value, gain * found.error, found.route)
    if not state.has_more_digits:
        return beyond_digits(what, result, tolerance)
    return judged(what, result, state.sites, method.route, tolerance)


def beyond_digits(what: str, found: Estimate[_Value], tolerance: float) -> Estimate[_Value]:
    """Judge a result that comes from a user's own matrix."""
    warning = (
        f"{what} {accuracy.off_by(found.error)}, as the matrix that was given has too few digits"
    )
    return replace(found, warning=warning if found.error > tolerance else None)


def _in_digits(state: GaussianState, sites: Integers, digits: int) -> _Found:
    with balls.working_precision(bits_for(digits)):
        on, holes, log_error = state.kept_correlations(digits)
        found = on(sites.tolist())
        rounded = balls.rounded(balls.identity(found) - found if holes else found)
    slip = ROUNDING * (math.sqrt(len(sites)) + _ROUNDINGS)
    return rounded, _FACTORS * math.exp(min(log_error, 0.0)) + slip
