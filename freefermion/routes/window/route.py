"""From a request to the levels of the reduced state, and bounds for those that it has left out."""

from copy import copy

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Integers
from freefermion.routes import factors
from freefermion.routes.levels import Levels
from freefermion.routes.request import Question, Request
from freefermion.routes.resolvent.levels import of_signed
from freefermion.routes.resolvent.signs import Signed
from freefermion.routes.selections import Nearest
from freefermion.routes.single_level import occupations
from freefermion.routes.window.layout import Layout
from freefermion.routes.window.reduction import Reduction
from freefermion.states.gaussian import Correlations, Counts


def layout_of(request: Request) -> Layout | None:
    """Return the rows that a request needs, if its state has a history."""
    history = request.state.history
    return history and Layout.of(history, [request.region], [request.needs_modes])


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    return size_obstacle(layout_of(request))


def size_obstacle(layout: Layout | None) -> str | None:
    """Say why there is no window, or why it is too large."""
    if layout is None:
        return "needs a thermal or an evolved state"
    if layout.work <= limits.WINDOW_SITES:
        return None
    ways = ["a shorter time"] * bool(layout.history.steps)
    ways += ["a smaller block"] + ["a higher temperature"] * (not layout.history.initial.is_pure)
    return (
        f"takes at most {limits.WINDOW_SITES:,} sites within reach of the question, and this has "
        f"{layout.work:,.0f} (try {' or '.join(ways)})"
    )


def solve(request: Request) -> Levels:
    """Return the levels."""
    layout = layout_of(request)
    assert layout is not None
    return levels_at(Reduction(layout), layout.last_time, request)


def levels_at(reduction: Reduction, time: float, request: Request) -> Levels:
    """Return the levels of the one part of a reduction, with that time for its last step."""
    (size,), (left_out,) = reduction.sizes, reduction.filled
    if size == request.region.size:
        order = np.argsort(np.argsort(request.region.sites))
        return _decomposed(reduction, time, order, request.counts, request.question)[0]
    every = copy(request.question)
    every.selection = request.question.selection if every.selection.summed else Nearest()
    found, rows = _decomposed(reduction, time, np.arange(size), Counts(0, size, 0), every)
    resolved = np.isfinite(found.errors)
    floor = found.depths[~resolved].min(initial=-2 * np.log(rows.error + rows.blur**0.5))
    known = Signed(
        found.energies[resolved], found.errors[resolved], np.empty(0), 1 / np.cosh(floor / 2)
    )
    particles = left_out + float(occupations(found.energies).sum())
    return of_signed(request, request.counts, known, particles, max(size, 1), lambda _: np.empty(0))


def _decomposed(
    reduction: Reduction, time: float, order: Integers, counts: Counts, question: Question
) -> tuple[Levels, Correlations]:
    """Return the levels and the factors used. The empty one is evolved only if it is needed."""
    size = len(order)
    if factors.tries_square(size, question):
        rows = reduction.at(time, with_empty=False)
        if found := factors.of_square(rows, counts, question):
            return found, rows
    rows = reduction.at(time).rows(order)
    # With fewer columns than rows, a factor has singular values 0. They are not known to be exact.
    filled, empty = (np.pad(x, ((0, 0), (0, max(size - x.shape[1], 0)))) for x in rows[:2])
    rows = Correlations(filled, empty, *rows[2:])
    return factors.of_singular_values(rows, counts, question), rows
