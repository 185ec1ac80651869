"""Eigenvalues of a symmetric tridiagonal matrix, by index, from the pivots of T - t = L D L^T.

The number of negative pivots is the number of eigenvalues below t. Each pivot is formed as
``d - fma(e, ratio, t)``: in ``d - t`` a small shift would be rounded the same way on every row,
and that error would add up over a long matrix instead of averaging out.
"""

import numpy as np

from freefermion.base.arrays import Floats, Integers
from freefermion.base.compiled import LANES, POLL, fma, inlined, kernel
from freefermion.base.threads import Flag

SMALLEST_PIVOT = 1e-300

_MOST_PASSES = 400


@inlined
def pivot(diagonal: float, off: float, ratio: float, shift: float, floor: float) -> float:
    """Return the next pivot, at least ``floor`` in size; ``ratio`` is ``off`` / the last one."""
    value = diagonal - fma(off, ratio, shift)
    return value if abs(value) > floor else floor


@inlined
def load_lanes(state: Floats, values: Floats, first: int) -> None:
    """Put ``values[first:]`` in the first LANES entries, repeating the last one to fill them."""
    for lane in range(LANES):
        state[lane] = values[min(first + lane, len(values) - 1)]


@kernel
def count_below(diagonal: Floats, off: Floats, shifts: Floats) -> Integers:
    """Return the number of eigenvalues below each shift."""
    counts = np.empty(len(shifts), np.int64)
    ratio, count = LANES, 2 * LANES
    for first in range(0, len(shifts), LANES):
        state = np.zeros(3 * LANES)
        load_lanes(state, shifts, first)
        after = 0.0
        for row in range(len(diagonal)):
            entry, before, after = diagonal[row], after, off[row] if row < len(off) else 0.0
            for lane in range(LANES):
                value = pivot(entry, before, state[ratio + lane], state[lane], SMALLEST_PIVOT)
                state[ratio + lane] = after / value
                state[count + lane] += 1.0 if value < 0.0 else 0.0
        for lane in range(min(LANES, len(shifts) - first)):
            counts[first + lane] = int(state[count + lane])
    return counts


@kernel
def _probe(diagonal: Floats, off: Floats, shifts: Floats, units: Floats, stop: Flag) -> Floats:
    """Return, at each shift, the count, P'/P and P''/P, where P(t) = det(T - t).

    Derivatives are per ``unit`` of t, which keeps them in range in a graded matrix.
    """
    result = np.empty((3, len(shifts)))
    unit, ratio, count = LANES, 2 * LANES, 3 * LANES
    slope, old_slope, bend, old_bend = 4 * LANES, 5 * LANES, 6 * LANES, 7 * LANES
    for first in range(0, len(shifts), LANES):
        state = np.zeros(8 * LANES)
        load_lanes(state, shifts, first)
        load_lanes(state[unit:], units, first)
        after = 0.0
        for row in range(len(diagonal)):
            if row & POLL == 0 and stop[0]:
                break
            entry, before, after = diagonal[row], after, off[row] if row < len(off) else 0.0
            for lane in range(LANES):
                last, step = state[ratio + lane], state[unit + lane]
                value = pivot(entry, before, last, state[lane], SMALLEST_PIVOT)
                inverse = 1.0 / value
                carried = before * last * inverse
                one, two = state[slope + lane], state[bend + lane]
                state[slope + lane] = fma(
                    carried, one - state[old_slope + lane], fma(-step, inverse, one)
                )
                state[bend + lane] = fma(
                    carried, two - state[old_bend + lane], fma(-2.0 * step * inverse, one, two)
                )
                state[old_slope + lane], state[old_bend + lane] = one, two
                state[ratio + lane] = after * inverse
                state[count + lane] += 1.0 if value < 0.0 else 0.0
        for lane in range(min(LANES, len(shifts) - first)):
            result[0, first + lane] = state[count + lane]
            result[1, first + lane] = state[slope + lane]
            result[2, first + lane] = state[bend + lane]
    return result


@kernel
def row_sums(diagonal: Floats, off: Floats) -> tuple[float, float]:
    """Return the smallest and the largest absolute row sum."""
    least, most, after = np.inf, 0.0, 0.0
    for row in range(len(diagonal)):
        before, after = after, abs(off[row]) if row < len(off) else 0.0
        size = abs(diagonal[row]) + before + after
        least, most = min(least, size), max(most, size)
    return max(least, SMALLEST_PIVOT), max(most, SMALLEST_PIVOT)


@kernel
def _between(low: float, high: float, fraction: float, scale: float) -> float:
    """Interpolate evenly below ``scale`` and geometrically above it."""
    if high - low < 4.0 * max(scale, low, -high):
        return low + fraction * (high - low)
    origin = np.log(scale)
    start = np.copysign(np.log(abs(low) + scale) - origin, low)
    end = np.copysign(np.log(abs(high) + scale) - origin, high)
    point = start + fraction * (end - start)
    return float(np.copysign(np.exp(abs(point) + origin) - scale, point))


@kernel
def _narrow(brackets: Floats, first: int, shifts: Floats, counts: Floats) -> None:
    """Let every count tighten every bracket: rows of (low, high, count at low, count at high)."""
    for probe in range(len(shifts)):
        shift, count = shifts[probe], counts[probe]
        above = min(max(int(count) - first, 0), len(brackets))
        for level in range(above, len(brackets)):
            if shift <= brackets[level, 0]:
                break
            brackets[level, 0], brackets[level, 2] = shift, count
        for level in range(above - 1, -1, -1):
            if shift >= brackets[level, 1]:
                break
            brackets[level, 1], brackets[level, 3] = shift, count


@kernel
def eigenvalues(
    diagonal: Floats, off: Floats, first: int, count: int, guesses: Floats, stop: Flag
) -> tuple[Floats, int]:
    """Return eigenvalues ``first`` to ``first + count - 1``, and the passes of LANES shifts made.

    ``guesses`` has one for each, or is empty; then a first pass scans the whole spectrum.

    Next to its eigenvalue, a shift moves by 1 / sqrt(sum_j (t - t_j)^-2). That is Laguerre's
    step for a large matrix: it never overshoots, and it converges cubically. Elsewhere, and
    whenever the steps stop shrinking, the shift is interpolated in its bracket. The matrix must
    have well separated eigenvalues for the last digits to be right.
    """
    scale, bound = row_sums(diagonal, off)
    bound *= 1.01
    brackets, values = np.empty((count, 4)), np.empty(count)
    last_step, room = np.empty(count), np.empty(count)
    for level in range(count):
        brackets[level, 0], brackets[level, 1] = -bound, bound
        brackets[level, 2], brackets[level, 3] = 0.0, len(diagonal)
        last_step[level], room[level] = np.inf, 0.0

    shifts, units = np.empty(max(count, LANES)), np.empty(max(count, LANES))
    active = np.arange(count)
    left, passes = count, 0
    if len(guesses) == 0:
        for lane in range(LANES):
            shifts[lane], units[lane] = _between(-bound, bound, (lane + 0.45) / LANES, scale), 0.0
        _narrow(
            brackets, first, shifts[:LANES], _probe(diagonal, off, shifts[:LANES], units, stop)[0]
        )
        passes += 1
    for level in range(count):
        values[level] = (
            guesses[level] if len(guesses) else _guess(brackets[level], first + level, False, scale)
        )
    for iteration in range(_MOST_PASSES):
        if left == 0 or stop[0]:
            break
        for slot in range(left):
            shifts[slot] = values[active[slot]]
            units[slot] = brackets[active[slot], 1] - brackets[active[slot], 0]
        probes = _probe(diagonal, off, shifts[:left], units[:left], stop)
        _narrow(brackets, first, shifts[:left], probes[0])
        passes += (left + LANES - 1) // LANES

        probed, left = left, 0
        for slot in range(probed):
            level = active[slot]
            low, high = brackets[level, 0], brackets[level, 1]
            beyond = probes[0, slot] - (first + level)
            sign = 1.0 if beyond == 0.0 else -1.0
            radius = 1.0 / np.sqrt(probes[1, slot] ** 2 - probes[2, slot])
            step = radius * units[slot]
            target = shifts[slot] + sign * step
            adjacent = 0.0 <= beyond <= 1.0 and step > 0.0
            if brackets[level, 3] - brackets[level, 2] == 1.0:
                room[level] = max(room[level], high - low)
            elif adjacent:
                room[level] = max(room[level], step)
            # One root alone makes P'/P equal to the inverse of the step, pointing at that root.
            misfit = abs(1.0 + sign * radius * probes[1, slot])
            shrinking = step < 0.5 * last_step[level]
            converged = misfit < 1e-5 and step < 1e-6 * room[level]
            at_noise = misfit < 1e-2 and step < 1e-3 * room[level] and not shrinking
            if adjacent and (converged or at_noise):
                values[level] = target
                continue
            if high - low <= 4e-16 * max(abs(low), abs(high), 1e-8 * scale):
                values[level] = 0.5 * (low + high)
                continue
            leaving_neighbour = misfit > 1.5 and step < 0.1 * (high - low)
            if adjacent and shrinking and low < target < high and not leaving_neighbour:
                values[level], last_step[level] = target, step
            else:
                values[level] = _guess(brackets[level], first + level, iteration % 3 == 2, scale)
                last_step[level] = np.inf
            active[left] = level
            left += 1
    return values, passes


@kernel
def _guess(bracket: Floats, index: int, halve: bool, scale: float) -> float:
    """Place eigenvalue ``index`` in its bracket as if the eigenvalues there were evenly spaced."""
    fraction = (index + 0.5 - bracket[2]) / max(bracket[3] - bracket[2], 1.0)
    if halve and bracket[3] - bracket[2] > 2 * LANES:
        fraction = 0.5
    return _between(bracket[0], bracket[1], min(max(fraction, 1e-9), 1.0 - 1e-9), scale)
