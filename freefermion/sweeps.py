"""The entropy on a grid of sizes, fillings, cuts and parameters."""

import math
import os
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from freefermion import checks, execution, limits, precision, provenance, routes
from freefermion.chain import Chain
from freefermion.entanglement import check_digits, entropy_estimate
from freefermion.families import FAMILIES, family_named
from freefermion.files import results, safe_write
from freefermion.files.chains import read_chain
from freefermion.files.journal import Journal, Row, table_of
from freefermion.files.results import Table
from freefermion.routes.levels import Digits
from freefermion.state import check_chain, ground_state, share_of
from freefermion.version import __version__

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FILLS = ("particles", "filling", "fermi_level")
_INTEGERS = ("sites", "particles", "block", "seed")
_UNKNOWN = {"particles": -1, "block": -1, "entropy": math.nan, "error": math.nan, "route": ""}


def sweep(
    chain: str | Chain | os.PathLike[str],
    *,
    route: str = "auto",
    digits: Digits = None,
    executor: "Executor | None" = None,
    output: str | os.PathLike[str] | None = None,
    **axes: Any,
) -> Table:
    """Return the entropy, in nats, for every combination of the given values: a row for each.

    Parameters
    ----------
    chain
        The name of a family; or one chain, or the ``Path`` of a file that holds one.
    **axes
        One value or several for ``sites`` and the family's parameters; for one of ``particles``,
        ``filling`` and ``fermi_level``; for ``block`` (a count) or ``cut`` (a share of the sites,
        0.5 by default); and for ``renyi``.
    executor
        Any ``concurrent.futures.Executor``, or a Dask client.
    output
        A .csv, .json or .npz file that gets each row as it ends. Rows that are in it already are
        not computed again, unless they failed.

    Warns
    -----
    RuntimeWarning
        If points failed. Their rows have the status "failed" and the cause.
    PrecisionWarning
        If entropies may be off. Their rows have the status "imprecise".

    Examples
    --------
    >>> table = ff.sweep("krawtchouk", sites=[8, 40], filling=0.5)
    >>> table["sites"], table["entropy"].round(4)
    (array([ 8, 40]), array([0.6517, 0.9655]))
    """
    route, digits = routes.check_route(route, digits), check_digits(digits)
    executor = execution.check_executor(executor)
    path = None if output is None else safe_write.check_writable(output, results.SUFFIXES)
    name = "arrays"
    if isinstance(chain, os.PathLike):
        name, chain = os.fspath(chain), read_chain(chain)
    points = _grid(chain, name, axes, route if digits is None else f"digits={digits}")
    names = list(_finished(points[0], {}, "", ""))
    journal = Journal(path, list(points[0]), names)
    pending = [
        point for point in points if (journal.get(point) or {}).get("status") in (None, "failed")
    ]
    work = partial(_solve, chain if isinstance(chain, Chain) else None, route, digits)

    journal.save()
    try:
        with (
            execution.progress("points", len(pending)) as advance,
            closing(_run(work, pending, executor)) as ended,
        ):
            for row in ended:
                journal.add(row)
                advance(1)
    finally:
        journal.save(points)
    rows = list(filter(None, map(journal.get, points)))
    _report(rows)
    return table_of(rows, names)


def _grid(chain: str | Chain, label: str, axes: dict[str, Any], method: str) -> list[Row]:
    """Return the points; the last axis varies fastest."""
    given = {name: value for name, value in axes.items() if value is not None}
    fills = {name: given.pop(name) for name in _FILLS if name in given}
    cuts: Row = {name: given.pop(name) for name in ("block", "cut") if name in given}
    renyi = given.pop("renyi", 1.0)
    if len(fills) > 1 or len(cuts) > 1:
        raise ValueError(f"give only one of {' and '.join(fills if len(fills) > 1 else cuts)}")
    if isinstance(chain, str):
        family = family_named(chain)
        if "sites" not in given:
            raise ValueError(f"{family.name} needs sites")
        fixed = {"chain": family.name}
        given = {"sites": given.pop("sites"), **family.complete(given)}
    else:
        check_chain(chain)
        if given:
            raise ValueError(f"{' and '.join(given)} can vary only for a family, given by its name")
        fixed = provenance.describe(chain, label)
    given |= {**(fills or {"fermi_level": 0.0}), **(cuts or {"cut": 0.5}), "renyi": renyi}
    values = [_axis(name, value) for name, value in given.items()]
    if (size := math.prod(map(len, values))) > limits.POINTS:
        raise ValueError(f"a sweep takes at most {limits.POINTS:,} points; got {size:,}. Split it")
    return [
        {**fixed, **dict(zip(given, point, strict=True)), "method": method}
        for point in product(*values)
    ]


def _axis(name: str, values: Any) -> list[float]:
    listed = (
        list(islice(values, limits.POINTS + 1))
        if np.iterable(values) and not isinstance(values, str)
        else [values]
    )
    if not listed:
        raise ValueError(f"{name} must have at least one value")
    if name == "renyi":
        return list(dict.fromkeys(map(checks.renyi_index, listed)))
    numbers = [(checks.integer if name in _INTEGERS else checks.real)(name, x) for x in listed]
    if name in _INTEGERS and max(map(abs, numbers)) >= 2**63:
        raise ValueError(f"{name} must be below 2^63 in a sweep; got {max(numbers, key=abs)}")
    return list(dict.fromkeys(numbers))


def _run(
    work: Callable[[Row], Row], points: list[Row], executor: "Executor | None"
) -> Generator[Row, None, None]:
    """Yield the rows as they end."""
    if executor is None:
        yield from map(work, points)
        return
    with closing(execution.completed(work, points, executor)) as outcomes:
        for index, outcome in outcomes:
            yield _failed(points[index], outcome) if isinstance(outcome, Exception) else outcome


def _solve(chain: Chain | None, route: str, digits: Digits, point: Row) -> Row:
    try:
        if chain is None:
            family = FAMILIES[point["chain"]]
            chain = family.build(
                point["sites"], **{name: point[name] for name in family.parameters}
            )
        state = ground_state(chain, **{name: point[name] for name in _FILLS if name in point})
        block = point["block"] if "block" in point else share_of(chain.sites, point["cut"], "cut")
        estimate = entropy_estimate(state, block, renyi=point["renyi"], route=route, digits=digits)
    except Exception as error:  # Whatever it is, the other points go on.
        return _failed(point, error)
    found = (state.particles, block, estimate.value, estimate.error, estimate.route)
    status = "imprecise" if estimate.warning else "ok"
    return _finished(point, dict(zip(_UNKNOWN, found, strict=True)), status, estimate.warning or "")


def _failed(point: Row, error: Exception) -> Row:
    return _finished(point, {}, "failed", " ".join(f"{type(error).__name__}: {error}".split()))


def _finished(point: Row, found: Row, status: str, message: str) -> Row:
    outputs = {name: value for name, value in (_UNKNOWN | found).items() if name not in point}
    return {**point, **outputs, "status": status, "message": message, "version": __version__}


def _report(rows: list[Row]) -> None:
    for status in ("failed", "imprecise"):
        if bad := [index for index, row in enumerate(rows) if row["status"] == status]:
            message = (
                f"{len(bad)} of {len(rows)} points have the status {status}; "
                f"the first, in row {bad[0]}: {rows[bad[0]]['message']}"
            )
            if status == "failed":
                warnings.warn(message, RuntimeWarning, stacklevel=3)
            else:
                precision.warn(message)
