"""Which sites a question needs one by one, and which only as the modes of a stretch.

Outside the light cone of a cut, an evolution acts on one side alone, and changes no level. So only
the *window* within that cone is evolved. Sites that are asked for by name need their own cones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import Integers
from freefermion.base.blocks import Region
from freefermion.models import boundaries
from freefermion.routes.resolvent.route import state_obstacle
from freefermion.states import dynamics
from freefermion.states.gaussian import GaussianState, History

_SHORT_CHAIN = 600
"""Up to here, all modes of an eigenstate come sooner than its stretches do."""

Runs = list[tuple[int, int]]


def runs_of(part: Region, copies: int) -> Runs:
    """Return a block as runs (start, stop) of the sites before any doubling."""
    ends = [0] * part.holds_first_site + list(part.cuts)
    ends += [part.total] * (len(ends) % 2)
    return [(a // copies, b // copies) for a, b in zip(ends[::2], ends[1::2], strict=True)]


@dataclass(frozen=True)
class Layout:
    """The runs of each part, and those of the window."""

    history: History
    parts: list[Runs]
    window: Runs

    @staticmethod
    def of(history: History, parts: Sequence[Region], named: Sequence[bool]) -> "Layout":
        """Lay some blocks out. Those ``named`` keep their sites, and so does every mixed one."""
        initial, steps, doubled = history
        runs = [runs_of(part, 1 + doubled) for part in parts]
        speeds = [math.inf if model.speed is None else model.speed * abs(t) for model, t in steps]
        if (margin := dynamics.light_cone(sum(speeds))) > initial.sites:
            return Layout(history, runs, [(0, initial.sites)])
        closed = any(model.boundary in boundaries.RINGS for model, _ in steps)
        seeds: Runs = []
        for own, by_name in zip(runs, named, strict=True):
            cuts = [(x, x) for run in own for x in run if closed or x not in (0, initial.sites)]
            seeds += own if by_name or not initial.is_pure else cuts
        return Layout(
            history, runs, dynamics.widened(seeds, int(margin), initial.sites, closed=closed)
        )

    @property
    def size(self) -> int:
        """The number of sites in the window."""
        return sum(stop - start for start, stop in self.window)

    @property
    def last_time(self) -> float:
        """The time of the last step."""
        steps = self.history.steps
        return steps[-1].time if steps else 0.0

    @property
    def cuts(self) -> list[int]:
        """The ends of the window's runs, and those of the parts outside it."""
        ends = {x for runs in (self.window, *self.parts) for run in runs for x in run}
        total = self.history.initial.sites
        outer = (x for x in ends if not any(a < x < b for a, b in self.window))
        return sorted(x for x in outer if total == limits.ENDLESS or 0 < x < total)

    def stretches(self) -> Runs:
        """Return the runs between the `cuts`."""
        total = self.history.initial.sites
        return list(pairwise([-total if total == limits.ENDLESS else 0, *self.cuts, total]))

    def outside(self) -> list[tuple[int, int, int]]:
        """Return (start, stop, part) for the stretches of the parts that are not in the window."""
        runs = [x for x in self.stretches() if x not in self.window and np.isfinite(x).all()]
        owners = self.owners(np.array([start for start, _ in runs], dtype=np.int64)).tolist()
        return [(*run, owner) for run, owner in zip(runs, owners, strict=True) if owner >= 0]

    def owners(self, sites: Integers) -> Integers:
        """Return the part that has each site, or -1."""
        found = np.full(len(sites), -1)
        for index, runs in enumerate(self.parts):
            found[np.searchsorted(np.ravel(runs), sites, "right") % 2 == 1] = index
        return found

    @property
    def source(self) -> GaussianState:
        """The initial state, on doubled sites if it has pairing."""
        initial = self.history.initial
        return initial.doubling.state if initial.doubling else initial

    @property
    def is_embedded(self) -> bool:
        """Whether the initial state comes from the resolvent route."""
        source = self.source
        if source.history or source.sites <= _SHORT_CHAIN or not 0 < len(self.cuts) <= limits.CUTS:
            return False
        whole = Region(source.sites, (range(1),), (1,))
        return source.level_counts(whole).finite > 0 and not state_obstacle(source)

    @property
    def work(self) -> float:
        """The size of the largest matrix."""
        source, copies = self.source, 1 + self.history.doubled
        if self.is_embedded:
            return copies * self.size
        around = self.size + 2 * source.reach() * len(self.window)
        return copies * min(around, self.history.initial.sites)
