"""A state on the rows of a `Layout`: the window's sites, and the entangled modes outside."""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Integers
from freefermion.linalg import dense
from freefermion.routes.resolvent import compressed
from freefermion.routes.window.layout import Layout
from freefermion.states import dynamics
from freefermion.states.gaussian import Correlations


class _Start(NamedTuple):
    """The initial state. The window's sites come first, and then rows that belong to some part."""

    factors: Correlations
    owners: Integers
    """The part of each row after the window."""
    filled: list[int]


class Reduction:
    """The state after all steps but for the time of the last, which can be any within its cone."""

    sizes: list[int]
    """How many rows each part has."""
    filled: list[int]
    """How many filled modes of each part have no row."""

    def __init__(self, layout: Layout) -> None:
        (_, steps, doubled), sites = layout.history, dynamics.sites_of(layout.window)
        factors, outer, self.filled = _start(layout, sites)
        inner = np.repeat(layout.owners(sites), 1 + doubled)
        self._outer = factors.rows(len(inner) + np.arange(len(outer)))
        self._window, self._moving = factors.rows(np.arange(len(inner))), None
        known: dict[int, dynamics.Modes] = {}
        for count, (model, _) in enumerate(steps if len(sites) else ()):
            if self._moving is not None:
                self._window = self._moving.at(steps[count - 1].time)
            if id(model) not in known:
                part = model if len(sites) == model.sites else model.on_sites(sites)
                known = dict(list(known.items())[-3:]) | {
                    id(model): dynamics.modes_of(part, doubled=doubled)
                }
            self._moving = dynamics.Moving.of(self._window, known[id(model)])
        self._rows = np.flatnonzero(inner >= 0)
        owners = np.append(inner[self._rows], outer)
        self._order = np.argsort(owners, kind="stable")
        self.sizes = np.bincount(owners, minlength=len(layout.parts)).tolist()

    def at(self, time: float, *, with_empty: bool = True) -> Correlations:
        """Return the factors with that time for the last step, one part after the other."""
        moving, window, outer = self._moving, self._window, self._outer
        if not with_empty:
            moving = moving and moving._replace(start=moving.start.without_empty())
            window, outer = window.without_empty(), outer.without_empty()
        found = moving.at(time, self._rows) if moving else window.rows(self._rows)
        filled, empty = (np.vstack(x)[self._order] for x in zip(found[:2], outer[:2], strict=True))
        return Correlations(filled, empty, found.error + dynamics.TRUNCATION, *found[3:])


def _start(layout: Layout, sites: Integers) -> _Start:
    doubling = layout.history.initial.doubling
    rows = dynamics.doubled_rows(sites) if doubling else sites
    found = _embedded(layout) if layout.is_embedded else _listed(layout, rows)
    if doubling:
        order, signs = dynamics.plain_order(doubling, rows)
        for factor in found.factors[:2]:
            factor[: len(rows)] = factor[order] * signs[:, None]
    elif layout.history.doubled:
        # Each mode that has no row is filled with a particle or with a hole.
        sizes = [sum(b - a for a, b in runs) for runs in layout.parts]
        owners = np.append(layout.owners(sites), found.owners)
        filled = [size - int((owners == index).sum()) for index, size in enumerate(sizes)]
        return _Start(dynamics.as_doubled(found.factors), np.repeat(found.owners, 2), filled)
    return found


def _listed(layout: Layout, rows: Integers) -> _Start:
    source, filled, outside = layout.source, [0] * len(layout.parts), layout.outside()
    copies = 1 + bool(layout.history.initial.doubling)
    if source.pattern is not None:
        for start, stop, owner in outside:
            filled[owner] += int(source.pattern[start:stop].sum())
        outside = []
    if not outside and layout.work < (1 + layout.history.doubled) * layout.history.initial.sites:
        return _Start(source.around(rows), np.empty(0, np.int64), filled)
    whole = source.correlations()
    assert whole is not None
    more = dynamics.sites_of([(copies * a, copies * b) for a, b, _ in outside])
    return _Start(whole.rows(np.append(rows, more)), layout.owners(more // copies), filled)


def _embedded(layout: Layout) -> _Start:
    copies, stretches = 1 + bool(layout.history.initial.doubling), layout.stretches()
    named = [index for index, run in enumerate(stretches) if run in layout.window]
    owner_of = {stretches.index((start, stop)): owner for start, stop, owner in layout.outside()}
    others = sorted(set(range(len(stretches))) - {*named, *owner_of})
    cuts, wanted = [copies * cut for cut in layout.cuts], [*named, *owner_of, *others]
    matrix, error, total, sizes, left_out, _ = compressed.of(
        layout.source, cuts, wanted, set(named), exact=True
    )
    filled, own = [0] * len(layout.parts), slice(len(named), len(named) + len(owner_of))
    for owner, count in zip(owner_of.values(), left_out[own], strict=True):
        filled[owner] += count
    # The small matrix is a projector, up to its error.
    nu, vectors = np.linalg.eigh(matrix)
    defects = np.minimum(abs(nu), abs(1 - nu))
    error += float(defects.max(initial=0.0)) + dense.skewness(len(nu))
    spread = max(total + float(np.linalg.norm(defects)) - error, 0.0)
    vectors = vectors[: sum(sizes[: own.stop])]
    factors = Correlations(
        vectors[:, nu > 0.5], vectors[:, nu <= 0.5], min(error, 1.0), spread=spread
    )
    return _Start(
        factors, np.repeat(np.array(list(owner_of.values()), dtype=np.int64), sizes[own]), filled
    )
