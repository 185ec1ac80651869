"""What a time or a temperature needs of a model: its modes, and how far they spread."""

import math
from typing import NamedTuple

import numpy as np

from freefermion.base import limits
from freefermion.base.arrays import ROUNDING, Floats, Integers, Numbers, adjoint
from freefermion.base.blocks import edges_of
from freefermion.linalg import dense, hermitian
from freefermion.models import terms
from freefermion.models.diagonalised import doubt_of
from freefermion.models.model import Model
from freefermion.states.gaussian import Correlations, Doubling

TRUNCATION = ROUNDING
"""What a window leaves out is below this."""
_STRIP = 0.8
"""The share of pi T that a Fermi function's argument may leave the real axis, and stay small."""


class Modes(NamedTuple):
    """The modes of (H - offset) / unit."""

    energies: Floats
    vectors: Numbers
    residuals: Floats
    unit: float
    offset: float


def modes_of(model: Model, *, doubled: bool) -> Modes:
    """Diagonalise a model of fermions, on its own sites or on those of `Doubling`."""
    if not doubled:
        return Modes(*model.eigensystem(), *model.scale())
    matrix = terms.doubled(*model.terms().in_doubles())
    unit = dense.unit_of(abs(matrix))
    return Modes(*hermitian.eigensystem(matrix / unit), unit, 0.0)


class Moving(NamedTuple):
    """Factors written in the modes of a model, so that each time costs one product."""

    modes: Modes
    start: Correlations

    @staticmethod
    def of(factors: Correlations, modes: Modes) -> "Moving":
        filled, empty = (_product(adjoint(modes.vectors), x) for x in factors[:2])
        return Moving(modes, Correlations(filled, empty, *factors[2:]))

    def at(self, time: float, rows: Integers | slice = slice(None)) -> Correlations:
        """Return some rows of the factors. A mode's residual shifts its phase at a steady rate."""
        modes, (*factors, error, blur, skew, spread) = self
        span, rounding = time * modes.unit, 2 * dense.skewness(len(modes.energies))
        drift = abs(span) * (
            doubt_of(modes.residuals) + ROUNDING * float(abs(modes.energies).max())
        )
        phases = np.exp(-1j * modes.energies * (span if drift < 1 else 0.0))[:, None]
        filled, empty = (_product(modes.vectors[rows], phases * x) for x in factors)
        return Correlations(
            filled,
            empty,
            min(error + drift + rounding, 1.0),
            blur,
            skew + rounding,
            spread + abs(span) * float(np.linalg.norm(modes.residuals)),
        )


def _product(matrix: Numbers, other: Numbers) -> Numbers:
    """Multiply without making a real matrix complex, which would take twice the time."""
    if np.iscomplexobj(other) and not np.iscomplexobj(matrix):
        product: Numbers = matrix @ np.ascontiguousarray(other).view(np.float64)
        return product.view(np.complex128)
    product = matrix @ other
    return product


def light_cone(distance: float) -> float:
    """Return the sites beyond which nothing spreads, if the speeds times the times add up to this.

    For any rate k, the amplitude beyond d sites is below exp(distance sinh k - k d).
    """
    if distance == 0 or distance > limits.PERIODIC_SITES:
        return distance
    rates = np.geomspace(1e-5, 50, 200)
    exponent = math.log(4 * (1 + distance) / TRUNCATION)
    return math.ceil(float(((distance * np.sinh(rates) + exponent) / rates).min()))


def thermal_length(speed: float, temperature: float) -> float:
    """Return the same for the root of the Fermi function, whose singularities are pi T away."""
    if speed == 0 or temperature == math.inf:
        return 0.0
    rate = math.asinh(_STRIP * math.pi * temperature / speed)
    exponent = math.log(100 * (1 + speed / temperature) / TRUNCATION)
    return math.ceil(exponent / rate) if exponent < rate * limits.PERIODIC_SITES else math.inf


def widened(
    runs: list[tuple[int, int]], margin: int, total: int, *, closed: bool
) -> list[tuple[int, int]]:
    """Return the runs (start, stop) of the sites within a margin of others, in order."""
    wide = [(start - margin, stop + margin) for start, stop in runs]
    if total != limits.ENDLESS:
        turns = (-total, 0, total) if closed else (0,)
        wide = [(max(a + x, 0), min(b + x, total)) for a, b in wide for x in turns]
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(run for run in wide if run[0] < run[1]):
        if merged and start <= merged[-1][1]:
            start, stop = merged[-1][0], max(merged.pop()[1], stop)
        merged.append((start, stop))
    return merged


def runs_of(sites: Integers) -> list[tuple[int, int]]:
    """Return increasing sites as runs."""
    return [(start, stop) for start, stop in edges_of(sites).reshape(-1, 2).tolist()]


def sites_of(runs: list[tuple[int, int]]) -> Integers:
    """Return runs as sites."""
    return np.concatenate([np.arange(*run) for run in [(0, 0), *runs]])


def doubled_rows(rows: Integers) -> Integers:
    """Return 2n and 2n + 1 for each n."""
    return np.column_stack([2 * rows, 2 * rows + 1]).ravel()


def plain_order(doubling: Doubling, sites: Integers) -> tuple[Integers, Floats]:
    """Return the order and the factors that take these doubled sites to those with no signs."""
    order = np.arange(len(sites)) ^ (doubling.hole_sign < 0)
    return order, np.ones(len(sites)) if doubling.signs is None else doubling.signs[sites[order]]


def as_doubled(factors: Correlations) -> Correlations:
    """Put a state without pairing on the doubled sites. Its empty modes are filled with holes."""

    def both(particles: Numbers, holes: Numbers) -> Numbers:
        even, odd = np.hstack([particles, holes.conj()]), np.hstack([particles, -holes.conj()])
        rows: Numbers = np.stack([even, odd], axis=1).reshape(2 * len(even), even.shape[1])
        return rows * math.sqrt(0.5)

    filled, empty = factors[:2]
    return Correlations(both(filled, empty), both(empty, filled), *factors[2:])
