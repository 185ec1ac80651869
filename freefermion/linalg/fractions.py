"""Continued fractions for the resolvent (H - z)^-1 of a tridiagonal H, in double-double.

The poles are z = shift + iy. A complex double-double number takes four floats, and its *slope* is
y d/dz of it. The *self-energy* that a row feels is what the rows on one side add to its entry.
"""

from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Complexes, Floats, Integers
from freefermion.base.compiled import LANES, POLL, inlined, kernel
from freefermion.base.threads import Flag
from freefermion.linalg import balls
from freefermion.linalg import double_double as dd
from freefermion.linalg.balls import Balls
from freefermion.linalg.matrices import LongBand
from freefermion.linalg.sturm import load_lanes

SIGMA, SLOPE, TRANSFER, LOG_SLOPE = range(4)
"""What `walk` finds at a stop: the self-energy and its slope; the ratio of a resolvent column at
the stop before to that at this one, and the slope of its logarithm."""

_SIGMA, _SLOPE, _TRANSFER, _LOG_SLOPE = range(LANES, 17 * LANES, 4 * LANES)


NO_LEAD = np.empty((0, 4, 4))


class Plan(NamedTuple):
    """How to `walk`."""

    downwards: bool
    transfer_from: int
    """The first stop whose transfer is wanted; that of stop 0 is from the end of the matrix."""
    chiral: bool


@inlined
def _eliminate(
    entry: dd.Real, y: float, sigma: dd.Complex, slope: dd.Complex
) -> tuple[dd.Complex, dd.Complex]:
    """Return 1 / (entry - iy - sigma), and y d/dz of its logarithm."""
    inverse = dd.reciprocal((dd.subtract(entry, sigma[0]), dd.subtract((-y, 0.0), sigma[1])))
    return inverse, dd.complex_multiply((dd.add((y, 0.0), slope[0]), slope[1]), inverse)


@kernel
def _advance(
    state: Floats, matrix: LongBand, shift: float, start: int, end: int, transfer: bool, stop: Flag
) -> None:
    """Fold rows ``start`` up to ``end`` into the self-energy that row ``end`` feels.

    With ``transfer``, also multiply up the ratios of neighbouring entries of a resolvent column.
    The state is unpacked by hand, since helpers that take arrays would stop vectorisation.
    """
    one, two, three = LANES, 2 * LANES, 3 * LANES
    step = 1 if end > start else -1
    for row in range(start, end, step):
        if row & POLL == 0 and stop[0]:
            return
        bond = row if step > 0 else row - 1
        entry = dd.add(
            dd.two_sum(matrix.high.diagonal[row], -shift), (matrix.low.diagonal[row], 0.0)
        )
        off = matrix.high.off[bond], matrix.low.off[bond]
        for lane in range(LANES):
            s, d = _SIGMA + lane, _SLOPE + lane
            inverse, log_slope = _eliminate(
                entry,
                state[lane],
                ((state[s], state[s + one]), (state[s + two], state[s + three])),
                ((state[d], state[d + one]), (state[d + two], state[d + three])),
            )
            ratio = dd.complex_scale(inverse, off)
            sigma = dd.complex_scale(ratio, off)
            slope = dd.complex_multiply(sigma, log_slope)
            (state[s], state[s + one]), (state[s + two], state[s + three]) = sigma
            (state[d], state[d + one]), (state[d + two], state[d + three]) = slope
            if transfer:
                s, d = _TRANSFER + lane, _LOG_SLOPE + lane
                keep = -1.0 if abs(state[s]) + abs(state[s + two]) > 1e-290 else 0.0
                product = dd.complex_multiply(
                    (
                        (keep * state[s], keep * state[s + one]),
                        (keep * state[s + two], keep * state[s + three]),
                    ),
                    ratio,
                )
                total = dd.complex_add(
                    ((state[d], state[d + one]), (state[d + two], state[d + three])), log_slope
                )
                (state[s], state[s + one]), (state[s + two], state[s + three]) = product
                (state[d], state[d + one]), (state[d + two], state[d + three]) = total


@kernel
def _advance_imaginary(
    state: Floats, matrix: LongBand, start: int, end: int, transfer: bool, stop: Flag
) -> None:
    """`_advance` for a zero diagonal, where sigma and the ratios are imaginary, and its slope real.

    Such matrices can have tiny gaps and hence many poles, and this is five times as fast. The
    transfer must start from 1.
    """
    step = 1 if end > start else -1
    for row in range(start, end, step):
        if row & POLL == 0 and stop[0]:
            return
        bond = row if step > 0 else row - 1
        off = matrix.high.off[bond], matrix.low.off[bond]
        for lane in range(LANES):
            s, d, y = _SIGMA + 2 * LANES + lane, _SLOPE + lane, (state[lane], 0.0)
            inverse = dd.divide((1.0, 0.0), dd.add(y, (state[s], state[s + LANES])))
            ratio = dd.multiply(inverse, off)
            sigma = dd.multiply(ratio, off)
            log_slope = dd.multiply(dd.add(y, (state[d], state[d + LANES])), inverse)
            state[s], state[s + LANES] = sigma
            state[d], state[d + LANES] = dd.negate(dd.multiply(sigma, log_slope))
            if transfer:
                s, d = _TRANSFER + lane, _LOG_SLOPE + 2 * LANES + lane
                keep = 1.0 if abs(state[s]) > 1e-290 else 0.0
                state[s], state[s + LANES] = dd.multiply(
                    (keep * state[s], keep * state[s + LANES]), ratio
                )
                state[d], state[d + LANES] = dd.add((state[d], state[d + LANES]), log_slope)
    # Each ratio has left out a factor -i.
    turns = abs(end - start) % 4 if transfer else 0
    for at in range(_TRANSFER, _TRANSFER + 2 * LANES):
        value = -state[at] if turns in (1, 2) else state[at]
        state[at], state[at + 2 * LANES] = (0.0, value) if turns % 2 else (value, 0.0)


@kernel
def _read(state: Floats, offset: int, lane: int) -> dd.Complex:
    at = offset + lane
    return (state[at], state[at + LANES]), (state[at + 2 * LANES], state[at + 3 * LANES])


@kernel
def _reset_transfer(state: Floats) -> None:
    for index in range(_TRANSFER, len(state)):
        state[index] = 1.0 if index < _TRANSFER + LANES else 0.0


@kernel
def walk(
    matrix: LongBand, shift: float, y: Floats, stops: Integers, plan: Plan, lead: Floats, stop: Flag
) -> Floats:
    """Go from one end through the stops, for at most LANES poles.

    ``lead`` is `NO_LEAD`, or has what was found on the first row, for a matrix that begins earlier.

    The axes of the result are the stop, the pole, the four things found, and their four floats.
    """
    found, state = np.zeros((len(stops), len(y), 4, 4)), np.zeros(17 * LANES)
    load_lanes(state, y, 0)
    for lane in range(len(lead)):
        for index in range(8):
            state[_SIGMA + index * LANES + lane] = lead[lane, index // 4, index % 4]
    row = 0 if plan.downwards else len(matrix.high.diagonal) - 1
    for index in range(len(stops)):
        _reset_transfer(state)
        transfer = index >= plan.transfer_from
        if plan.chiral:
            _advance_imaginary(state, matrix, row, stops[index], transfer, stop)
        else:
            _advance(state, matrix, shift, row, stops[index], transfer, stop)
        row = stops[index]
        for lane in range(len(y)):
            for kind in range(4):
                dd.store(found[index, lane, kind], _read(state, _SIGMA + 4 * LANES * kind, lane))
    return found


@kernel
def trail(
    matrix: LongBand, shift: float, y: Floats, sigma: Floats, start: int, end: int, stop: Flag
) -> Complexes:
    """Return the self-energies of the rows ``start`` to ``end``, given that of the first."""
    step = 1 if end > start else -1
    found, state = np.empty((abs(end - start) + 1, len(y)), np.complex128), np.zeros(17 * LANES)
    load_lanes(state, y, 0)
    for lane in range(len(y)):
        for part in range(4):
            state[_SIGMA + part * LANES + lane] = sigma[lane, part]
    transfer = len(y) < 0  # False; for a literal, Numba would compile _advance twice.
    for index in range(len(found)):
        if index:
            row = start + (index - 1) * step
            _advance(state, matrix, shift, row, row + step, transfer, stop)
        for lane in range(len(y)):
            found[index, lane] = complex(state[_SIGMA + lane], state[_SIGMA + 2 * LANES + lane])
    return found


def is_chiral(matrix: LongBand, shift: float) -> bool:
    """Whether H - shift has a zero diagonal."""
    return not (shift or matrix.high.diagonal.any() or matrix.low.diagonal.any())


def as_balls(numbers: Floats) -> Balls:
    """Convert complex double-double numbers, at flint's working precision."""
    parts = balls.lift(numbers)
    return balls.complexes(parts[..., 0] + parts[..., 1], parts[..., 2] + parts[..., 3])


def from_balls(numbers: Balls) -> Floats:
    """Convert them back."""
    return np.stack([*balls.split(balls.real(numbers)), *balls.split(balls.imag(numbers))], axis=-1)
