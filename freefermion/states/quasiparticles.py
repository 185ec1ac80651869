"""The lowest states of any model with pairing, from a dense matrix on twice the sites.

On the sites of `Doubling`, H has the blocks i Im(A + D), Re(A - D), Re(A + D) and i Im(A - D),
where A is the hopping and D the pairing. Its modes come in pairs ±E, each the `_partner` of the
other. The lowest state fills those with -E. That of the other parity swaps the pair nearest zero.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from freefermion.base import limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import ROUNDING, Floats, Integers, Numbers
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.linalg import balls, dense, hermitian
from freefermion.linalg.balls import Matrix
from freefermion.models import energies, projectors, terms
from freefermion.models.diagonalised import doubt_of
from freefermion.models.model import Model
from freefermion.states.gaussian import Across, Correlations, Counts, GaussianState
from freefermion.states.projectors import across, level_counts

_PLANE_ERRORS = 8
"""The projector below, its partner, and twice each for the two halves of the lowest mode."""
_FAR = 16.0
"""This stands for the second level of a single site."""


class Modes(NamedTuple):
    """The modes with +E, by increasing E, as their rows on even and odd sites times sqrt 2."""

    energies: Floats
    even: Numbers
    odd: Numbers
    residuals: Floats
    unit: float
    parity: int
    """That of the state in which none of them is filled."""
    trace: float
    """Of the hopping."""

    @property
    def lowest(self) -> tuple[float, float]:
        return float(self.energies[0]), float(np.append(self.energies[1:2], _FAR)[0])

    def is_ambiguous(self) -> bool:
        """Whether the two parities are equally low, within rounding."""
        return self.lowest[0] <= 2 * doubt_of(self.residuals)

    def is_unique(self, parity: int) -> bool:
        """Whether no other state of this parity is as low, within rounding."""
        first, second = self.lowest
        return second + (first if parity == self.parity else -first) > 8 * doubt_of(self.residuals)

    def energy(self, parity: int) -> Estimate:
        """Return the lowest energy of this parity."""
        total = float(self.energies.sum() / 2 - self.energies[0] * (parity != self.parity))
        error = float(self.residuals.sum()) + doubt_of(self.residuals)
        error = error * self.unit + 4 * ROUNDING * (abs(self.trace) + abs(total) * self.unit)
        found = Estimate(self.trace / 2 - total * self.unit, error, "correlation")
        return energies.judged(found, len(self.energies) * self.unit)


def modes_of(model: Model) -> Modes:
    """Diagonalise a model of fermions. If it is real, one block of H is all there is."""
    if model.sites > (most := limits.dense_sites(model.is_complex) // 2):
        raise ValueError(
            f"a model with pairing takes at most {most:,} sites; got {model.sites:,}. An Ising "
            "chain, or a Kitaev chain with pairing = ±coupling, may have millions if no field is 0"
        )
    hopping, pairing = model.terms().in_doubles()
    assert pairing is not None
    unit = dense.unit_of(np.array([abs(x).max() for x in (hopping, pairing)]))
    trace = math.fsum(hopping.diagonal().real)
    if not model.is_complex:
        values, even, odd, residuals = hermitian.singular_triplets((hopping - pairing) / unit)
        parity = np.linalg.slogdet(even)[0] * np.linalg.slogdet(odd)[0]
        return Modes(values, even, odd, residuals, unit, round(parity), trace)
    matrix = terms.doubled(hopping, pairing) / unit
    values, vectors, residuals = hermitian.eigensystem(matrix)
    size = model.sites
    if size == 1 or values[size] < values[size + 1] / 2:
        vectors[:, size] = _lowest_mode(matrix, vectors[:, size - 1 : size + 1])
    real = _majoranas(vectors[:, size:]).view(np.float64)
    even, odd = (math.sqrt(2) * vectors[start::2, size:] for start in (0, 1))
    both = residuals[size:] + residuals[size - 1 :: -1]
    return Modes(
        abs(values[size:]), even, odd, both, unit, round(np.linalg.slogdet(real)[0]), trace
    )


def _majoranas(vectors: Numbers) -> Numbers:
    """Go to the basis in which a mode's partner is its conjugate."""
    return np.ascontiguousarray(vectors * np.resize([1, 1j], len(vectors))[:, None])


def _lowest_mode(matrix: Numbers, pair: Numbers) -> Numbers:
    """Return the mode with +E in a plane, where rounding may have mixed it with its partner."""
    plane = np.linalg.svd(_majoranas(pair).view(np.float64), full_matrices=False)[0]
    mode: Numbers = (plane[:, 0] + 1j * plane[:, 1]) * np.resize([1, -1j], len(pair)) / math.sqrt(2)
    return mode if (mode.conj() @ matrix @ mode).real >= 0 else _partner(mode[:, None])[:, 0]


def _partner(vectors: Numbers) -> Numbers:
    partners: Numbers = np.conj(vectors) * np.resize([1, -1], len(vectors))[:, None]
    return partners


def _purified(mode: Matrix) -> Matrix:
    """Return the nearest unit vector that is orthogonal to its own partner."""
    signs = np.resize([1, -1], mode.nrows())[:, None]
    partner = balls.matrix(np.array(balls.adjoint(mode).tolist()).T * signs)
    first, second = (mode + partner).mid(), (mode - partner).mid()
    first = (first / balls.norm(first)).mid()
    second = (second - first * (balls.adjoint(first) * second)).mid()
    return ((first + second / balls.norm(second)) / balls.lift(2).sqrt()).mid()


@dataclass(frozen=True, eq=False)
class Quasiparticles(GaussianState):
    """The lowest state of one parity, on the doubled sites."""

    model: Model
    parity: int

    @property
    def sites(self) -> int:
        return 2 * self.model.sites

    @property
    def is_complex(self) -> bool:  # type: ignore[override]
        return self.model.is_complex

    @property
    def _modes(self) -> Modes:
        return self.model.remembered(modes_of)

    @property
    def _is_swapped(self) -> bool:
        return self.parity != self._modes.parity

    @lazy
    def _error(self) -> float:
        """A mode cannot mix with its own partner, so the lowest one counts as far as the second."""
        modes, (first, second) = self._modes, self._modes.lowest
        sizes = np.maximum(modes.energies, second)
        distances = (sizes - first if self._is_swapped else sizes / 2) - doubt_of(modes.residuals)
        parts = modes.residuals / np.maximum(distances, modes.residuals)
        return min(2 * math.sqrt(parts @ parts) + dense.skewness(self.sites), 1.0)

    @lazy
    def _correlations(self) -> Correlations:
        empty = np.stack([self._modes.even, self._modes.odd], axis=1).reshape(self.sites, -1)
        empty /= math.sqrt(2)
        if self._is_swapped:
            empty[:, :1] = _partner(empty[:, :1])
        return Correlations(_partner(empty), empty, self._error)

    def correlations(self) -> Correlations:
        return self._correlations

    def across(self, sites: Integers) -> Across:
        if self.is_complex:
            return across(self._correlations, sites)
        # Even sites are only correlated with odd ones, and both ways have the same values.
        inside = sites[::2] // 2
        rows = self._modes.even[inside]
        rows[:, 0] *= -1 if self._is_swapped else 1
        return Across(rows @ np.delete(self._modes.odd, inside, axis=0).T, 2, 4 * self._error)

    def _hamiltonian(self) -> Matrix:
        return self.model.terms().exact(doubled=True)

    def precise_correlations(self, digits: int) -> projectors.PreciseProjector:
        first, second = balls.lift(self._modes.lowest) * self._modes.unit
        if not self._is_swapped and first > second / 2:
            return projectors.from_gaps(self._hamiltonian, [(0 * first, first / 2)], False, digits)
        gap = -(first + second) / 2, (second - first) / 4
        lower, log_error = projectors.below(self._hamiltonian, *gap, digits)
        # What the modes below and their partners leave is the plane of the lowest pair.
        signs = np.resize([1, -1], self.sites)
        upper = balls.matrix(np.array(lower.tolist()).T * np.outer(signs, signs))
        guess = balls.matrix(self._correlations.filled[:, :1])
        mode = _purified((balls.identity(lower) - lower - upper) * guess)
        filled = (lower + mode * balls.adjoint(mode)).mid()
        log_error += math.log(_PLANE_ERRORS) if self._error < 0.1 else math.inf
        return projectors.PreciseProjector(partial(balls.part, filled), False, log_error)

    def level_counts(self, region: Region) -> Counts:
        return level_counts(self.sites, region.size, self.model.sites)
