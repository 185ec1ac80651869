"""What is asked of a route, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from freefermion.arrays import ROUNDING, Floats
from freefermion.blocks import Region
from freefermion.entropies import level_entropies
from freefermion.precision import ENERGY_TOLERANCE, ENTROPY_TOLERANCE
from freefermion.state import State

Digits: TypeAlias = int | Literal["auto"] | None


@dataclass(slots=True)
class Request:
    """A checked question about one block."""

    state: State
    region: Region
    renyi: float | None = None
    """If set, only the levels that matter to this entropy are needed."""
    levels: int | None = None
    """Otherwise so many levels nearest zero, or all."""
    signed: bool = True
    """Whether the signs of the energies matter."""
    modes: bool = False
    digits: Digits = None

    @property
    def tolerance(self) -> float:
        return ENERGY_TOLERANCE if self.renyi is None else ENTROPY_TOLERANCE


@dataclass(slots=True)
class Levels:
    """A run of consecutive entanglement energies, increasing, with bounds on their errors."""

    energies: Floats
    errors: Floats
    depths: Floats
    """A lower bound on each |energy|, which an unresolved level has too."""
    below: int = 0
    """The number of levels under these."""
    modes: Floats | None = None
    """A column for each level, and a row for each site of the block in the order given."""
    tail: float = 0.0
    """A bound on the entropy of the levels left out."""
    remedy: str | None = None
    """What to do if this is not accurate enough, where the route knows better than in general."""
    _sums: dict[float, list[float]] = field(default_factory=dict, init=False)

    def entropy(self, renyi: float) -> tuple[float, float]:
        """Return the entropy in nats, and a bound on its error."""
        if renyi not in self._sums:
            size = abs(self.energies)
            bounds = level_entropies(np.array([self.depths, size, size + self.errors]), renyi)
            self._sums[renyi] = bounds.sum(axis=1).tolist()
        most, value, least = self._sums[renyi]
        return value, max(most - value, value - least) + self.tail + 8 * ROUNDING * value

    def error(self, request: Request) -> float:
        """Return the error of what was asked for."""
        if request.renyi is None:
            return float(self.errors.max(initial=0.0))
        return self.entropy(request.renyi)[1]

    def nearest(self, count: int | None) -> "Levels":
        """Keep the levels nearest zero."""
        if count is None:
            return self
        kept = nearest_zero(self.energies, count)
        return replace(
            self,
            energies=self.energies[kept],
            errors=self.errors[kept],
            depths=self.depths[kept],
            below=self.below + kept.start,
            modes=None if self.modes is None else self.modes[:, kept],
        )


def nearest_zero(energies: Floats, count: int) -> slice:
    """Select from increasing energies; of a pair ±eps within rounding, the negative comes first."""
    negative = int(np.searchsorted(energies, 0.0))
    distance = np.concatenate([-energies[:negative][::-1], energies[negative:] * (1 + 1e-9)])
    chosen = np.argsort(distance, kind="stable")[:count]
    start = negative - int((chosen < negative).sum())
    return slice(start, start + len(chosen))


def level_counts(sites: int, block: int, particles: int) -> tuple[int, int, int]:
    """Return how many of a block's modes are always filled, may be entangled, are always empty."""
    filled = max(0, block + particles - sites)
    finite = min(block, sites - block, particles, sites - particles)
    return filled, finite, block - filled - finite


def counts_by_piece(request: Request, density: Floats) -> tuple[int, int, int]:
    """Add up `level_counts` over the pieces that zero couplings leave; ``density`` is <n_i>."""
    chain = request.state.chain
    piece = np.concatenate([[0], np.cumsum(chain.couplings == 0)])
    sizes = np.bincount(piece)
    particles = np.bincount(piece, density).round().astype(int)
    if particles.sum() != request.state.particles:  # The modes are too inaccurate to tell.
        return level_counts(chain.sites, request.region.size, request.state.particles)
    blocks = np.bincount(piece[request.region.sites], minlength=len(sizes))
    counts = map(level_counts, sizes.tolist(), blocks.tolist(), particles.tolist())
    filled, finite, empty = map(sum, zip(*counts, strict=True))
    return filled, finite, empty


def with_exact_levels(levels: Levels, filled: int, empty: int) -> Levels:
    """Put ``filled`` levels at -inf below the finite ones, and ``empty`` at +inf above."""

    def pad(values: Floats, low: float, high: float) -> Floats:
        return np.concatenate([np.full(filled, low), values, np.full(empty, high)])

    return replace(
        levels,
        energies=pad(levels.energies, -np.inf, np.inf),
        errors=pad(levels.errors, 0.0, 0.0),
        depths=pad(levels.depths, np.inf, np.inf),
        below=levels.below - filled,
    )
