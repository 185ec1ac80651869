"""Run the table of comparisons, and give each row its verdict."""

from collections.abc import Iterator

import numpy as np

import freefermion as ff
from freefermion.base import accuracy
from freefermion.base.blocks import Block, region
from freefermion.models.model import check_model
from manybody.crosscheck.comparisons import (
    COMPARISONS,
    TIGHT,
    Case,
    Comparison,
    NotApplicableError,
    Value,
)
from manybody.crosscheck.report import Report, Row
from manybody.fock.states import ground_state


def crosscheck(
    chain: ff.Chain, *, particles: int | None = None, block: Block | None = None
) -> Report:
    """Compute a ground state's entanglement in Fock space and on every route, and compare.

    Parameters
    ----------
    particles
        By default, each side finds the true ground state by itself.
    block
        By default, the first half of the chain.

    Examples
    --------
    >>> mb.crosscheck(ff.krawtchouk(8, p=0.3), particles=3, block=3).passed
    True
    """
    check_model(chain, ff.Chain)
    sites = region(chain.sites // 2 if block is None else block, chain.sites)
    exact = ground_state(chain, particles=particles)
    case = Case(exact, ff.ground_state(chain, particles=particles), sites)
    rows = tuple(row for comparison in COMPARISONS for row in _rows(comparison, case))
    return Report(repr(chain), exact.particles, str(sites), rows)


def _rows(comparison: Comparison, case: Case) -> Iterator[Row]:
    """Compare on each route, unless a side does not apply or admits that it may be off."""
    expected: Value
    reason: str | None
    if comparison.needs_vector and case.exact.error > TIGHT / 4:
        expected, reason = 0.0, "the exact ground state is nearly degenerate"
    else:
        with accuracy.collected() as doubts:
            expected = comparison.exact(case)
        reason = doubts[0].partition(";")[0] if doubts else None
    for way in comparison.ways:
        name = f"{comparison.name}: {way.name}" if way.name else comparison.name
        try:
            way.check(case)
            with accuracy.collected() as doubts:
                found = comparison.free(case, way)
        except NotApplicableError as obstacle:
            yield Row(name, None, comparison.tolerance, str(obstacle))
            continue
        if reason or doubts:
            yield Row(name, None, comparison.tolerance, reason or doubts[0].partition(";")[0])
        else:
            deviation = np.abs(np.subtract(found, expected)).max(initial=0.0)
            yield Row(name, float(deviation), comparison.tolerance)
