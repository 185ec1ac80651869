"""The sites of a block, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsIndex, TypeAlias

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Integers

Block: TypeAlias = SupportsIndex | Iterable[SupportsIndex]
"""A number of sites at the start of the chain, or site indices."""


@dataclass(frozen=True, eq=False)
class Region:
    """A block in a chain of ``total`` sites. A long run of sites stays a ``range``."""

    total: int
    listed: range | Integers
    cuts: tuple[int, ...]
    """Where the block meets the rest, as the number of sites to the left."""

    @property
    def size(self) -> int:
        return len(self.listed)

    @property
    def sites(self) -> Integers:
        """The indices, in the order in which they were given."""
        if isinstance(self.listed, range):
            return np.arange(self.listed.start, self.listed.stop, self.listed.step)
        return self.listed

    @property
    def holds_first_site(self) -> bool:
        return 0 in self.listed

    def __str__(self) -> str:
        """Write the sites as the command line takes them: ``0-3,8-11``."""
        if self.size == 0:
            return "none"
        if isinstance(self.listed, range) and self.listed.step == 1:
            runs: list[range | Integers] = [self.listed]
        else:
            runs = list(np.split(self.sites, np.flatnonzero(np.diff(self.sites) != 1) + 1))
        return ",".join(
            f"{run[0]}-{run[-1]}" if len(run) > 1 or len(runs) == 1 else f"{run[0]}" for run in runs
        )


def region(block: Block, total: int, name: str = "block") -> Region:
    """Check a block against a chain of ``total`` sites."""
    if not hasattr(block, "__iter__") or getattr(block, "ndim", 1) == 0:
        block = range(checks.count(name, block, total))
    if isinstance(block, range) and abs(block.step) == 1:
        if not block:
            return Region(total, range(0), ())
        first, last = sorted((block[0], block[-1]))
        if first >= 0 and last < total:
            return Region(total, block, tuple(cut for cut in (first, last + 1) if 0 < cut < total))
    sites = checks.indices(name, block, total, "site")
    inside = np.zeros(total, dtype=bool)
    inside[sites] = True
    return Region(total, sites, tuple((np.flatnonzero(inside[1:] != inside[:-1]) + 1).tolist()))
