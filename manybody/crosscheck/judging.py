"""Run the table of comparisons, and give each row its verdict."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import freefermion as ff
from freefermion.base.arrays import ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.models.model import Model
from freefermion.routes.choice import ROUTES
from freefermion.states.gaussian import GaussianState
from manybody.crosscheck.cases import Case, Way
from manybody.crosscheck.comparisons import (
    COMPARISONS,
    IN_DIGITS,
    WAYS,
    Comparison,
    NotApplicableError,
    Result,
)
from manybody.crosscheck.remaking import remade
from manybody.crosscheck.report import Report, Row
from manybody.fock import operators
from manybody.fock.states import ExactState, ground_state

_MEANINGFUL = 1e-2
"""A wrong sign, site or filling changes a result by far more than this."""


@ignores_underflow
def crosscheck(
    chain: Model | GaussianState,
    *,
    particles: int | None = None,
    filling: float | None = None,
    fermi_level: float | None = None,
    parity: int | None = None,
    block: Block | None = None,
) -> Report:
    """Compute a state's entanglement in Fock space and on every route, and compare.

    Parameters
    ----------
    chain
        A model, for its ground state; or a state, which the referee makes again by itself.
    particles, filling, fermi_level, parity
        As for `ground_state`. Each side finds its number of particles, or its parity, by itself.
    block
        By default, the first half of the chain.

    Examples
    --------
    >>> mb.crosscheck(ff.krawtchouk(8, p=0.3), particles=3, block=3).passed
    True
    """
    sector: dict[str, Any] = {
        "particles": particles,
        "filling": filling,
        "fermi_level": fermi_level,
        "parity": parity,
    }
    if isinstance(chain, GaussianState):
        if given := [name for name, value in sector.items() if value is not None]:
            raise ValueError(f"{given[0]} is for a model; a state has been chosen already")
        state, exact = chain, remade(chain)
    else:
        operators.of(chain)  # It refuses a model that is infinite, or too long.
        # If both sides refuse a degenerate state, the one with the modes can say what would do.
        state, exact = ff.ground_state(chain, **sector), ground_state(chain, **sector)
    case = Case(exact, state, region(state.sites // 2 if block is None else block, state.sites))
    # A route for this kind of state that does not take the model or block gets a row that says so.
    left_out = {way: obstacle for way in (*WAYS, *IN_DIGITS) if (obstacle := way.obstacle(case))}
    rows = [
        row for each in COMPARISONS if each.applies(case) for row in _rows(each, case, left_out)
    ]
    if not isinstance(exact, ExactState):
        return Report(repr(state), None, str(case.region), tuple(rows))
    rows += [
        Row(f"{way.name} route", None, 0.0, f"it {why}")
        for way, why in left_out.items()
        if way.name in ROUTES
    ]
    return Report(repr(exact.chain), exact.particles, str(case.region), tuple(rows), exact.parity)


def _rows(comparison: Comparison, case: Case, left_out: Container[Way]) -> Iterator[Row]:
    expected = None
    for way in comparison.ways:
        if way in left_out:
            continue
        name = comparison.name + (f": {way.name}" if len(comparison.ways) > 1 else "")
        try:
            found = comparison.free(case, way)
            found = replace(found, error=min(found.error, way.most_error(case)))
            expected = expected or comparison.exact(case)
            row = _judged(name, found, expected, comparison.least_tolerance)
        except NotApplicableError as reason:
            row = Row(name, None, comparison.least_tolerance, str(reason))
        yield replace(row, entanglement=comparison.entanglement)


def _judged(name: str, found: Result, expected: Result, least: float) -> Row:
    """Hold two results to their stated errors, as long as that means something."""
    tolerance = max(found.error + expected.error, least)
    if not tolerance <= _MEANINGFUL:
        side = "the route" if found.error > expected.error else "exact diagonalisation"
        return Row(name, None, tolerance, f"a gap or a weight is too small for {side} to resolve")
    deviation = np.abs(np.subtract(found.value, expected.value)).max(initial=0.0)
    return Row(name, float(deviation), tolerance)
