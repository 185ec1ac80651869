"""Continued fractions for the resolvent (H - iy)^-1 of a tridiagonal H, in double-double.

A complex double-double number takes four floats. A *jet* is a value and y d/dz of it: shape (2, 4).
"""

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import double_double as dd
from freefermion.linalg.compiled import LANES, POLL, inlined, kernel
from freefermion.linalg.matrices import LongBand
from freefermion.linalg.sturm import load_lanes
from freefermion.linalg.threads import Flag

_SIGMA, _SLOPE, _TRANSFER, _LOG_SLOPE = range(LANES, 17 * LANES, 4 * LANES)


@inlined
def _load(values: Floats) -> dd.Complex:
    """Read a complex double-double number from four floats."""
    return (values[0], values[1]), (values[2], values[3])


@inlined
def _store(values: Floats, number: dd.Complex) -> None:
    (values[0], values[1]), (values[2], values[3]) = number


@inlined
def _eliminate(
    entry: dd.Real, y: float, sigma: dd.Complex, slope: dd.Complex
) -> tuple[dd.Complex, dd.Complex]:
    """Return 1 / (entry - iy - sigma), and y d/dz of its logarithm."""
    inverse = dd.reciprocal((dd.subtract(entry, sigma[0]), dd.subtract((-y, 0.0), sigma[1])))
    return inverse, dd.complex_multiply((dd.add((y, 0.0), slope[0]), slope[1]), inverse)


@kernel
def _advance(
    state: Floats, matrix: LongBand, start: int, end: int, transfer: bool, stop: Flag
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
        entry = matrix.high.diagonal[row], matrix.low.diagonal[row]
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
def _advance_imaginary(state: Floats, matrix: LongBand, start: int, end: int, stop: Flag) -> None:
    """`_advance` for a zero diagonal, where sigma is imaginary and its slope real.

    Such matrices can have tiny gaps and hence many poles, and this is five times as fast.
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
            sigma = dd.multiply(dd.multiply(inverse, off), off)
            log_slope = dd.multiply(dd.add(y, (state[d], state[d + LANES])), inverse)
            state[s], state[s + LANES] = sigma
            state[d], state[d + LANES] = dd.negate(dd.multiply(sigma, log_slope))


@kernel
def _fold(
    state: Floats, matrix: LongBand, start: int, end: int, zero_diagonal: bool, stop: Flag
) -> None:
    if zero_diagonal:
        _advance_imaginary(state, matrix, start, end, stop)
    else:
        transfer = zero_diagonal  # False; for a literal, Numba would compile _advance twice.
        _advance(state, matrix, start, end, transfer, stop)


@kernel
def _read(state: Floats, offset: int, lane: int) -> dd.Complex:
    at = offset + lane
    return (state[at], state[at + LANES]), (state[at + 2 * LANES], state[at + 3 * LANES])


@kernel
def boundary_jets(matrix: LongBand, first: int, last: int, y: Floats, stop: Flag) -> Floats:
    """Describe the rows ``first`` to ``last`` by what happens at their two ends.

    For each of at most LANES values of y, the result has five jets: the self-energies of the rows
    before ``first`` and after ``last``, then G[first, first], G[first, last] and G[last, last]. If
    no row lies after ``last``, only the first and the third are computed.
    """
    size = len(matrix.high.diagonal)
    inner = last < size - 1
    jets = np.zeros((len(y), 5, 2, 4))
    down, up = np.zeros(17 * LANES), np.zeros(17 * LANES)
    load_lanes(down, y, 0)
    load_lanes(up, y, 0)
    for lane in range(LANES):
        down[_TRANSFER + lane] = 1.0
    zero_diagonal = not (matrix.high.diagonal.any() or matrix.low.diagonal.any())
    _fold(down, matrix, int(np.int64(0)), first, zero_diagonal, stop)
    _fold(up, matrix, size - 1, last, zero_diagonal, stop)
    for lane in range(len(y)):
        for index, state in enumerate((down, up)):
            _store(jets[lane, index, 0], _read(state, _SIGMA, lane))
            _store(jets[lane, index, 1], _read(state, _SLOPE, lane))
    _fold(up, matrix, last, first, zero_diagonal, stop)
    if inner:
        _advance(down, matrix, first, last, inner, stop)
    for lane in range(len(y)):
        for end in range(2 if inner else 1):
            row, within = (last, down) if end else (first, up)
            green, log_slope = _eliminate(
                (matrix.high.diagonal[row], matrix.low.diagonal[row]),
                y[lane],
                dd.complex_add(_load(jets[lane, end, 0]), _read(within, _SIGMA, lane)),
                dd.complex_add(_load(jets[lane, end, 1]), _read(within, _SLOPE, lane)),
            )
            _store(jets[lane, 2 + 2 * end, 0], green)
            _store(jets[lane, 2 + 2 * end, 1], dd.complex_multiply(green, log_slope))
            if end:
                green = dd.complex_multiply(green, _read(down, _TRANSFER, lane))
                log_slope = dd.complex_add(log_slope, _read(down, _LOG_SLOPE, lane))
                _store(jets[lane, 3, 0], green)
                _store(jets[lane, 3, 1], dd.complex_multiply(green, log_slope))
    return jets
