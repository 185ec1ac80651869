"""The entanglement spectrum, and the many-body Schmidt weights that follow from it."""

import heapq
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from freefermion.base import accuracy, checks, limits
from freefermion.base.arrays import Floats, Integers, frozen
from freefermion.base.blocks import Block
from freefermion.quantities.asking import make_request, warn_if_doubtful
from freefermion.routes import choice
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Digits, Question
from freefermion.routes.selections import Nearest
from freefermion.routes.single_level import level_entropies, occupations
from freefermion.states.gaussian import GaussianState


class SchmidtLevels(NamedTuple):
    """Eigenvalues of rho_1, decreasing, and the number of fermions in the block for each."""

    weights: Floats
    particles: Integers


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """Entanglement energies: the eigenvalues of h = log((1 - C) / C), increasing.

    A mode that is always filled has ``-inf``, and one that is always empty ``+inf``.
    """

    energies: Floats
    errors: Floats
    """An estimate of each energy's absolute error; ``inf`` for a level that is not resolved."""
    route: str
    below: int = 0
    """How many lower levels ``levels=`` has left out."""
    above: int = 0
    """How many higher ones."""

    def __post_init__(self) -> None:
        for name in ("energies", "errors"):
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), dtype=float)))

    @property
    def occupations(self) -> Floats:
        """The eigenvalues of C, 1 / (1 + exp(energies))."""
        return frozen(occupations(self.energies))

    def schmidt_weights(self, count: int) -> Floats:
        """Return the ``count`` largest eigenvalues of rho_1, or all of them if there are fewer.

        Examples
        --------
        >>> state = ff.ground_state(ff.homogeneous(8))
        >>> ff.spectrum(state, 4).schmidt_weights(4).round(4)
        array([0.8421, 0.0755, 0.0755, 0.0068])
        """
        return self.schmidt_levels(count).weights

    def schmidt_levels(self, count: int) -> SchmidtLevels:
        """Return `schmidt_weights` together with the particle number of each weight."""
        count = checks.integer("count", count, least=0)
        count = min(count, 2 ** min(len(self.energies), 62))
        if count > limits.SCHMIDT_WEIGHTS:
            raise ValueError(f"count must be at most {limits.SCHMIDT_WEIGHTS:,}; got {count:,}")
        flips = self.energies[np.argsort(abs(self.energies), kind="stable")[:count]]
        costs, changes = _cheapest_sets(abs(flips).tolist(), np.where(flips < 0, -1, 1), count)
        if count:
            self._check_coverage(costs[-1])
        largest = level_entropies(self.energies, math.inf).sum()
        filled = self.below + int((self.energies < 0).sum())
        return SchmidtLevels(np.exp(-largest - costs), filled + changes)

    def _check_coverage(self, cost: float) -> None:
        """Warn if levels that were left out would change the weights."""
        if self.below or self.above:
            # Those levels are at least as deep as any here, and as a rule no closer together.
            depth = abs(self.energies).max()
            if cost > depth or math.exp(-depth) > 0.1 * accuracy.ENTROPY_TOLERANCE:
                accuracy.warn(
                    f"the Schmidt weights depend on levels beyond the {len(self.energies)} in "
                    "this spectrum; raise levels="
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return Spectrum, (self.energies, self.errors, self.route, self.below, self.above)

    def __repr__(self) -> str:
        shown = np.array2string(self.energies, precision=4, threshold=6, separator=", ")
        return f"Spectrum({len(self.energies)} levels, route={self.route!r}, energies={shown})"


class Energies(Question):
    """The question for so many entanglement energies nearest zero, or all."""

    detail = Detail.SIGNS
    tolerance = accuracy.ENERGY_TOLERANCE

    def __init__(self, count: int | None) -> None:
        self.selection = Nearest(
            None if count is None else checks.integer("levels", count, least=1)
        )

    def error(self, levels: Levels) -> float:
        return float(levels.errors.max(initial=0.0))


def spectrum(
    state: GaussianState,
    block: Block,
    *,
    levels: int | None = None,
    route: str = "auto",
    digits: Digits = None,
) -> Spectrum:
    """Return the entanglement energies of a block, increasing.

    Parameters
    ----------
    levels
        Give only so many levels, those nearest zero. The other arguments are as for `entropy`.

    Warns
    -----
    PrecisionWarning
        If an energy may be off by more than 1e-6.

    Examples
    --------
    >>> ff.spectrum(ff.ground_state(ff.homogeneous(8)), 4).energies.round(4)
    array([-10.0761,  -2.4112,   2.4112,  10.0761])
    """
    request = make_request(state, block, Energies(levels), route, digits)
    solution = choice.solve(request)
    warn_if_doubtful("an entanglement energy", request, solution)
    found = solution.levels
    above = request.region.size - found.below - len(found.energies)
    return Spectrum(found.energies, found.errors, solution.route, found.below, above)


def _cheapest_sets(costs: list[float], changes: Integers, count: int) -> tuple[Floats, Integers]:
    """Return the smallest subset sums of increasing costs, and each subset's sum of changes.

    Every subset arises once: from a cheaper one, by adding the next item or moving to it.
    """
    steps = changes.tolist()
    sums, totals = [0.0], [0]
    heap = [(costs[0], 0, 0.0, 0)] if costs else []
    while len(sums) < count:
        cost, last, rest, rest_total = heapq.heappop(heap)
        sums.append(cost)
        totals.append(rest_total + steps[last])
        if last + 1 < len(costs):
            heapq.heappush(heap, (rest + costs[last + 1], last + 1, rest, rest_total))
            heapq.heappush(heap, (cost + costs[last + 1], last + 1, cost, totals[-1]))
    return np.array(sums[:count]), np.array(totals[:count], dtype=np.int64)
