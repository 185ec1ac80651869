"""Eigenvectors of a symmetric tridiagonal matrix from twisted factorisations.

At an eigenvalue t, the pivots of T - t from the top and from the bottom give the ratios of
neighbouring components. Each set is accurate up to the row where the vector is largest, the
twist. Components are products of ratios, so even tiny ones have a small relative error.
"""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Floats, Integers
from freefermion.base.compiled import LANES, POLL, fma, inlined, kernel
from freefermion.base.threads import Flag
from freefermion.linalg import double_double as dd
from freefermion.linalg.matrices import Band
from freefermion.linalg.sturm import load_lanes, pivot
from freefermion.linalg.twists import pivot_floor


class Form(NamedTuple):
    """A second matrix G, whose value z.G.z is wanted in each eigenvector z of T."""

    matrix: Band
    shift: float
    """Rounding errors are taken to scale as |G_nn| + shift in G_nn, ..."""
    weights: Floats
    """... and as |weights_n| times that in T_nn / 2."""


class LowParts(NamedTuple):
    """The next 16 digits of T and of G, which make a recurrence run in double-double."""

    matrix: Band
    form: Band


class Sums(NamedTuple):
    """What `measure` finds, with an entry for each eigenvector z."""

    correction: Floats
    """The Rayleigh step from the given eigenvalue to a better one."""
    form: Floats
    """z.G.z"""
    form_size: Floats
    """The same sum with absolute values."""
    size: Floats
    """That sum for T / 2."""
    log_end: Floats
    """The logarithm of |z| on the first or the last row."""
    norm: Floats
    """1 / z^2 at the twist."""


_SHIFT, _RATIO, _NORM, _FORM, _FORM_SIZE, _SIZE, _END, _POWER, _RATIO_LOW, _FORM_LOW = range(
    0, 10 * LANES, LANES
)
_BIG = 2.0**300

NO_LOW_PART = Band(np.empty(0), np.empty(0))
"""Makes `eigenvectors` run in double precision."""


@inlined
def _bond(off: Floats, index: int) -> float:
    """Not for hot loops: passing an array there costs a reference count on every row."""
    return off[index] if 0 <= index < len(off) else 0.0


@inlined
def _precise_pivot(entry: dd.Real, off: dd.Real, ratio: dd.Real, shift: float) -> dd.Real:
    return dd.subtract(entry, dd.add(dd.multiply(off, ratio), (shift, 0.0)))


@kernel
def _sweep(
    matrix: Band,
    low: LowParts | None,
    form: Form,
    values: Floats,
    rows: Integers,
    step: int,
    with_end: bool,
    floor: float,
    stop: Flag,
) -> Floats:
    """Walk from one end to each lane's twist, and return the lanes' state on arrival.

    The state holds sums over the rows passed, for the vector that is 1 on the current row.
    """
    diagonal, off = matrix
    state, arrived = np.zeros(10 * LANES), np.zeros(10 * LANES)
    load_lanes(state, values, 0)
    for lane in range(LANES):
        state[_END + lane] = 1.0
    row = 0 if step > 0 else len(diagonal) - 1
    waiting, next_twist = len(rows), row
    before, before_low = 0.0, 0.0
    while not (row & POLL == 0 and stop[0]):
        if row == next_twist:
            next_twist = -1
            for lane in range(len(rows)):
                if rows[lane] == row:
                    waiting -= 1
                    for index in range(lane, len(state), LANES):
                        arrived[index] = state[index]
                elif (rows[lane] - row) * step > 0 and (
                    next_twist < 0 or (next_twist - rows[lane]) * step > 0
                ):
                    next_twist = rows[lane]
            if waiting == 0:
                break
        bond = row if step > 0 else row - 1
        entry, after = diagonal[row], off[bond]
        entry_low, after_low, form_entry_low, form_off_low = 0.0, 0.0, 0.0, 0.0
        if low is not None:
            entry_low, after_low = low.matrix.diagonal[row], low.matrix.off[bond]
            form_entry_low, form_off_low = low.form.diagonal[row], -2.0 * low.form.off[bond]
        form_entry, form_off = form.matrix.diagonal[row], -2.0 * form.matrix.off[bond]
        form_size = abs(form_entry) + form.shift
        size = form_size * abs(form.weights[row])
        for lane in range(LANES):
            last, shift = state[_RATIO + lane], state[_SHIFT + lane]
            if low is None:
                ratio = after / pivot(entry, before, last, shift, floor)
                state[_FORM + lane] = fma(state[_FORM + lane] + form_entry, ratio, form_off) * ratio
            else:
                value = _precise_pivot(
                    (entry, entry_low),
                    (before, before_low),
                    (last, state[_RATIO_LOW + lane]),
                    shift,
                )
                sound = abs(value[0]) > floor
                exact = dd.divide(
                    (after, after_low), (value[0] if sound else floor, value[1] if sound else 0.0)
                )
                ratio, state[_RATIO_LOW + lane] = exact
                total = state[_FORM + lane], state[_FORM_LOW + lane]
                total = dd.multiply(dd.add(total, (form_entry, form_entry_low)), exact)
                total = dd.multiply(dd.add(total, (form_off, form_off_low)), exact)
                state[_FORM + lane], state[_FORM_LOW + lane] = total
            square = ratio * ratio
            state[_RATIO + lane] = ratio
            state[_NORM + lane] = fma(state[_NORM + lane], square, square)
            state[_FORM_SIZE + lane] = fma(
                state[_FORM_SIZE + lane] + form_size, square, abs(form_off * ratio)
            )
            state[_SIZE + lane] = fma(state[_SIZE + lane] + size, square, abs(after * ratio))
        for lane in range(LANES if with_end else 0):
            end = state[_END + lane] * abs(state[_RATIO + lane])
            small, large = end < 1.0 / _BIG, end > _BIG
            state[_END + lane] = end * (_BIG if small else 1.0 / _BIG if large else 1.0)
            state[_POWER + lane] += -1.0 if small else 1.0 if large else 0.0
        before, before_low = after, after_low
        row += step
    return arrived


@kernel
def measure(
    matrix: Band,
    low: LowParts | None,
    form: Form,
    values: Floats,
    rows: Integers,
    first_row: bool,
    stop: Flag,
) -> Sums:
    """Measure the unit eigenvector z of each eigenvalue, without storing it.

    ``first_row`` says at which end its component is wanted.
    """
    diagonal, off = matrix
    table, floor = np.empty((6, len(values))), pivot_floor(diagonal, off)
    sums = Sums(table[0], table[1], table[2], table[3], table[4], table[5])
    down = int(np.int64(1))  # For a literal, Numba would compile _sweep once a direction.
    for first in range(0, len(values), LANES):
        shifts, twist = values[first : first + LANES], rows[first : first + LANES]
        top = _sweep(matrix, low, form, shifts, twist, down, first_row, floor, stop)
        bottom = _sweep(matrix, low, form, shifts, twist, -down, not first_row, floor, stop)
        for lane in range(len(shifts)):
            row, level = twist[lane], first + lane
            entry_low, above_low, below_low, form_low = 0.0, 0.0, 0.0, 0.0
            if low is not None:
                entry_low, form_low = low.matrix.diagonal[row], low.form.diagonal[row]
                above_low, below_low = _bond(low.matrix.off, row - 1), _bond(low.matrix.off, row)
            misfit = _precise_pivot(
                (diagonal[row], entry_low),
                (_bond(off, row - 1), above_low),
                (top[_RATIO + lane], top[_RATIO_LOW + lane]),
                shifts[lane],
            )
            misfit = _precise_pivot(
                misfit,
                (_bond(off, row), below_low),
                (bottom[_RATIO + lane], bottom[_RATIO_LOW + lane]),
                0.0,
            )
            norm = 1.0 + top[_NORM + lane] + bottom[_NORM + lane]
            form_size = abs(form.matrix.diagonal[row]) + form.shift
            size = form_size * abs(form.weights[row])
            sums.correction[level] = misfit[0] / norm
            total = dd.add(
                (form.matrix.diagonal[row], form_low), (top[_FORM + lane], top[_FORM_LOW + lane])
            )
            sums.form[level] = (
                dd.add(total, (bottom[_FORM + lane], bottom[_FORM_LOW + lane]))[0] / norm
            )
            sums.form_size[level] = (
                form_size + top[_FORM_SIZE + lane] + bottom[_FORM_SIZE + lane]
            ) / norm
            sums.size[level] = (size + top[_SIZE + lane] + bottom[_SIZE + lane]) / norm
            half = top if first_row else bottom
            sums.log_end[level] = np.log(half[_END + lane] / np.sqrt(norm))
            sums.log_end[level] += half[_POWER + lane] * np.log(_BIG)
            sums.norm[level] = norm
    return sums


@kernel
def eigenvectors(
    matrix: Band,
    low: Band,
    values: Floats,
    rows: Integers,
    stop: Flag,
) -> Floats:
    """Return unit eigenvectors as rows; ``low`` holds the next 16 digits of T, or is empty."""
    diagonal, off = matrix
    size, precise, floor = len(diagonal), len(low.diagonal) > 0, pivot_floor(diagonal, off)
    vectors = np.empty((len(values), size))
    for level in range(len(values)):
        if stop[0]:
            break
        vector, twist, norm = vectors[level], rows[level], 1.0
        vector[twist] = 1.0
        for start, step in ((0, 1), (size - 1, -1)):
            before, ratio = (0.0, 0.0), (0.0, 0.0)
            for row in range(start, twist, step):
                bond = row if step > 0 else row - 1
                after = off[bond], low.off[bond] if precise else 0.0
                if precise:
                    entry = diagonal[row], low.diagonal[row]
                    value = _precise_pivot(entry, before, ratio, values[level])
                    ratio = dd.divide(after, value if abs(value[0]) > floor else (floor, 0.0))
                else:
                    rounded = pivot(diagonal[row], before[0], ratio[0], values[level], floor)
                    ratio = after[0] / rounded, 0.0
                vector[row], before = -ratio[0], after
            for row in range(twist - step, start - step, -step):
                vector[row] *= vector[row + step]
                norm += vector[row] ** 2
        factor = 1.0 / np.sqrt(norm)
        for row in range(size):
            vector[row] *= factor
    return vectors
