"""Eigenvalues far below the range of doubles, and their vectors, for a zero diagonal.

Such a tridiagonal matrix fixes even its tiniest eigenvalues ±E to high relative accuracy. A number
here is a mantissa between 2^-100 and 2^100, times 2^200 to a power that is carried apart.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from freefermion.base.arrays import Floats, Integers
from freefermion.base.compiled import LANES, POLL, inlined, kernel
from freefermion.base.threads import Flag
from freefermion.linalg import double_double as dd

_BITS = 200
_UNIT, _ROOT = 2.0**_BITS, 2.0 ** (_BITS // 2)
_BISECTED = 1e-12
"""The relative width at which the counts, in double precision, have done what they can."""
_TAKEN = 1e-8

_Wide: TypeAlias = tuple[dd.Real, float]


class Level(NamedTuple):
    """A positive eigenvalue, (high + low) 2^(200 power)."""

    high: float
    low: float
    power: float

    @property
    def exponent(self) -> int:
        """The power of two."""
        return int(self.power) * _BITS

    def rounded(self) -> dd.Real:
        """Return it in double-double, which may be 0."""
        exponent = max(self.exponent, -2000)
        return math.ldexp(self.high, exponent), math.ldexp(self.low, exponent)


@inlined
def _rescaling(mantissa: float) -> tuple[float, float]:
    """Return the factor that brings a mantissa back into range, and the change of its power."""
    small, large = abs(mantissa) < 1.0 / _ROOT, abs(mantissa) > _ROOT
    return (
        _UNIT if small else 1.0 / _UNIT if large else 1.0,
        -1.0 if small else 1.0 if large else 0.0,
    )


@inlined
def _weight(deficit: float) -> float:
    """Return the factor for a term of a sum whose power is so much below the other's."""
    return 1.0 if deficit <= 0.0 else 1.0 / _UNIT if deficit == 1.0 else 0.0


@inlined
def _split(value: float) -> tuple[float, float]:
    if value == 0.0:
        return 1.0, -1e15
    power = 0.0
    while abs(value) < 1.0 / _ROOT:
        value, power = value * _UNIT, power - 1.0
    return value, power


@kernel
def _count(off: Floats, first: int, mantissas: Floats, powers: Floats, stop: Flag) -> Floats:
    """Return the number of negative pivots from a row on, at each of LANES positive shifts."""
    power_of, sigma, sigma_power, count = LANES, 2 * LANES, 3 * LANES, 4 * LANES
    state = np.zeros(5 * LANES)
    for lane in range(LANES):
        state[lane], state[power_of + lane] = mantissas[lane], powers[lane]
        state[sigma_power + lane] = -1e15
    for row in range(len(off) + 1):
        if row & POLL == 0 and stop[0]:
            break
        bond, bond_power = _split(off[row] if row < len(off) else 0.0)
        square, square_power, counted = bond * bond, 2.0 * bond_power, 1.0 * (row >= first)
        for lane in range(LANES):
            own, other = state[power_of + lane], state[sigma_power + lane]
            pivot = -state[lane] * _weight(other - own) - state[sigma + lane] * _weight(own - other)
            pivot = pivot if pivot != 0.0 else 1.0 / _UNIT
            state[count + lane] += counted if pivot < 0.0 else 0.0
            factor, change = _rescaling(pivot)
            quotient, power = square / (pivot * factor), square_power - max(own, other) - change
            factor, change = _rescaling(quotient)
            state[sigma + lane], state[sigma_power + lane] = quotient * factor, power + change
    return state[count:].copy()


def bisected(off: Floats, index: int, above: float, log_product: float, stop: Flag) -> Level:
    """Return positive eigenvalue ``index``, counted from 0, which lies below ``above``.

    ``log_product`` is that of all positive eigenvalues. An even number of entries makes a ring. Its
    count is taken on the second of two turns, which is right up to the tunnelling around it.
    """
    pairs, first = (len(off) + 1) // 2, 0
    if len(off) % 2 == 0:
        off, first = _unrolled(off, 2)[0], len(off)
    low = log_product / math.log(2) - 2 * pairs - 1.0  # None is above 4.
    high, origin, below = math.log2(above), 0.0, pairs + index
    while high - low > _BISECTED and not stop[0]:
        # Moving the origin keeps the digits of the logarithms.
        step = round(high / _BITS) * _BITS
        origin, low, high = origin + step, low - step, high - step
        logs = np.linspace(low, high, LANES + 2)
        powers = np.round(logs[1:-1] / _BITS)
        counts = _count(
            off, first, 2 ** (logs[1:-1] - _BITS * powers), powers + origin / _BITS, stop
        )
        place = int((counts <= below).sum())
        low, high = logs[place : place + 2].tolist()
    return Level(2 ** ((low + high) / 2), 0.0, origin / _BITS)


@inlined
def _normal(value: dd.Real, power: float) -> _Wide:
    factor, change = _rescaling(value[0])
    return (value[0] * factor, value[1] * factor), power + change


@inlined
def _add(a: _Wide, b: _Wide) -> _Wide:
    one, two = _weight(b[1] - a[1]), _weight(a[1] - b[1])
    total = dd.add((a[0][0] * one, a[0][1] * one), (b[0][0] * two, b[0][1] * two))
    return _normal(total if total[0] != 0.0 else (1.0 / _UNIT, 0.0), max(a[1], b[1]))


@kernel
def _ratios(off: Floats, level: Level, downwards: bool, found: Floats) -> None:
    """For each bond, put in the near component over the far one, as (high, low, power)."""
    energy, sigma = ((level.high, level.low), level.power), ((0.0, 0.0), -1e15)
    for step in range(len(off)):
        index = step if downwards else len(off) - 1 - step
        bond, bond_power = _split(off[index])
        pivot = _add(energy, sigma)  # With the opposite sign, as is the ratio's usual formula.
        ratio = _normal(dd.divide((bond, 0.0), pivot[0]), bond_power - pivot[1])
        found[index, 0], found[index, 1], found[index, 2] = ratio[0][0], ratio[0][1], ratio[1]
        sigma = _normal(dd.multiply(ratio[0], (-bond, 0.0)), ratio[1] + bond_power)


@inlined
def _misfit(level: Level, before: _Wide, after: _Wide) -> float:
    """Return what a row lacks to satisfy its equation, over the eigenvalue."""
    total = _add(_add(before, after), ((level.high, level.low), level.power))
    excess = total[1] - level.power
    return (
        total[0][0]
        / level.high
        * (_UNIT if excess == 1 else np.inf if excess > 1 else _weight(-excess))
    )


@kernel
def _twisted(
    off: Floats, level: Level, down: Floats, up: Floats, taken: Floats, vector: Floats
) -> float:
    twist, best, before = 0, np.inf, ((0.0, 0.0), -1e15)
    for row in range(len(off) + 1):
        after, following = ((0.0, 0.0), -1e15), before
        if row < len(off):
            bond, power = _split(off[row])
            after = _normal(dd.multiply((up[row, 0], up[row, 1]), (-bond, 0.0)), up[row, 2] + power)
            following = _normal(
                dd.multiply((down[row, 0], down[row, 1]), (-bond, 0.0)), down[row, 2] + power
            )
        misfit, before = _misfit(level, before, after), following
        if abs(misfit) < abs(best) and taken[row] < _TAKEN:
            twist, best = row, misfit
    vector[twist, 0], vector[twist, 1] = 1.0, 0.0
    for ratios, step in ((down, -1), (up, 1)):
        value = (1.0, 0.0), 0.0
        for row in range(twist + step, len(vector) if step > 0 else -1, step):
            at = min(row, row - step)
            product = dd.multiply(value[0], (ratios[at, 0], ratios[at, 1]))
            value = _normal(product, value[1] + ratios[at, 2])
            scale = _UNIT ** value[1] if value[1] > -5 else 0.0
            vector[row, 0], vector[row, 1] = value[0][0] * scale, value[0][1] * scale
    return best


def vector(off: Floats, level: Level, taken: Floats) -> tuple[Floats, Level, float]:
    """Return an eigenvector as rows (high, low), a better eigenvalue, and its relative change.

    The vector is 1 where it is about largest, and satisfies every other row to 32 digits.
    It keeps away from the rows where ``taken`` is large, so an equal eigenvalue gets another one.
    """
    down, up = np.empty((2, len(off), 3))
    _ratios(off, level, True, down)
    _ratios(off, level, False, up)
    found = np.empty((len(off) + 1, 2))
    return _improved(found, level, _twisted(off, level, down, up, taken, found))


def peak_in_ring(off: Floats, level: Level, taken: Floats) -> int:
    """Return the row where a ring's eigenvector is largest, from the middle one of three turns."""
    size, (bonds, start) = len(off), _unrolled(off, 3)
    found = vector(bonds, level, np.pad(np.roll(taken, -start), size, constant_values=1.0))[0]
    return (int(np.argmax(found[size : 2 * size, 0] == 1.0)) + start) % size


def _unrolled(off: Floats, turns: int) -> tuple[Floats, int]:
    """Return an open matrix that goes around a ring, and its first row.

    It starts with the stronger half of the entries. Otherwise it would have levels at its ends.
    """
    with np.errstate(divide="ignore"):
        start = int(np.log(abs(off[1::2])).sum() > np.log(abs(off[::2])).sum())
    return np.tile(np.roll(off, -start), turns)[:-1], start


def vector_in_ring(off: Floats, level: Level, twist: int) -> tuple[Floats, Level, float]:
    """Return the same as `vector` for a ring. It is the sum of a solution each way around."""
    turned, ratios = np.roll(off, -twist), np.empty((len(off) - 1, 3))
    found, pulls = np.zeros((len(off), 2)), []
    for step, bonds in ((1, turned), (-1, turned[::-1].copy())):
        _ratios(bonds[:-1], level, False, ratios)
        pulls.append(_around(bonds, ratios, twist, step, found))
    found[twist, 0] = 1.0
    return _improved(found, level, _misfit(level, *pulls))


@kernel
def _around(off: Floats, ratios: Floats, twist: int, step: int, vector: Floats) -> _Wide:
    """Add the solution that leaves the twist one way, and return what it adds to that row."""
    value, first = ((1.0, 0.0), 0.0), ((0.0, 0.0), -1e15)
    for at in range(len(ratios)):
        product = dd.multiply(value[0], (ratios[at, 0], ratios[at, 1]))
        value = _normal(product, value[1] + ratios[at, 2])
        first = value if at == 0 else first
        row, scale = (
            (twist + step * (at + 1)) % len(off),
            _UNIT ** value[1] if value[1] > -5 else 0.0,
        )
        term = value[0][0] * scale, value[0][1] * scale
        vector[row, 0], vector[row, 1] = dd.add((vector[row, 0], vector[row, 1]), term)
    (near, near_power), (far, far_power) = _split(off[0]), _split(off[-1])
    return _add(
        _normal(dd.multiply(first[0], (-near, 0.0)), first[1] + near_power),
        _normal(dd.multiply(value[0], (-far, 0.0)), value[1] + far_power),
    )


def _improved(found: Floats, level: Level, misfit: float) -> tuple[Floats, Level, float]:
    change = -misfit / float(np.einsum("n,n", found[:, 0], found[:, 0]))
    high, low = dd.exact_sum(level.high, level.low + change * level.high)
    return found, Level(high, low, level.power), abs(change)


@kernel
def running_products(one: Floats, other: Floats, ends: Integers) -> Floats:
    """Return the sums of the products of two vectors up to each end, on even and on odd rows."""
    sums, totals, row = np.empty((len(ends), 2, 2)), np.zeros((2, 2)), 0
    for index in range(len(ends)):
        while row < ends[index]:
            if abs(one[row, 0]) > 1e-40 and abs(other[row, 0]) > 1e-40:
                term = dd.multiply((one[row, 0], one[row, 1]), (other[row, 0], other[row, 1]))
                totals[row & 1, 0], totals[row & 1, 1] = dd.add(
                    (totals[row & 1, 0], totals[row & 1, 1]), term
                )
            row += 1
        for parity in range(2):
            sums[index, parity, 0], sums[index, parity, 1] = totals[parity, 0], totals[parity, 1]
    return sums
