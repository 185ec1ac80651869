"""Find the twist of an eigenvector of a symmetric tridiagonal matrix: a row where it is large."""

import numpy as np

from freefermion.base.arrays import Floats, Integers
from freefermion.base.compiled import LANES, fma, kernel
from freefermion.base.threads import Flag
from freefermion.linalg.sturm import SMALLEST_PIVOT, load_lanes, pivot, row_sums

_CHUNK = 1024
_NEAR_END = 256


@kernel
def pivot_floor(diagonal: Floats, off: Floats) -> float:
    """A pivot below this is a node of the vector; raising it keeps the ratios in range."""
    return 1e-30 * row_sums(diagonal, off)[0] + SMALLEST_PIVOT


@kernel
def search(diagonal: Floats, off: Floats, values: Floats, stop: Flag) -> Integers:
    """Return, for each eigenvalue, the row where the two factorisations fit best.

    The way down keeps one ratio a chunk; the way up computes each chunk's ratios again.
    """
    size, floor = len(diagonal), pivot_floor(diagonal, off)
    chunks = (size + _CHUNK - 1) // _CHUNK
    rows = np.zeros(len(values), np.int64)
    marks, trail = np.zeros((chunks + 1, LANES)), np.empty((min(size, _CHUNK), LANES))
    down, up, best, where = LANES, 2 * LANES, 3 * LANES, 4 * LANES
    for first in range(0, len(values), LANES):
        state = np.zeros(5 * LANES)
        load_lanes(state, values, first)
        for lane in range(LANES):
            state[best + lane], state[where + lane] = np.inf, size - 1
        for visit in range(2 * chunks - 1):
            if stop[0]:
                return rows
            chunk = min(visit, 2 * chunks - 2 - visit)
            start, end = chunk * _CHUNK, min(size, (chunk + 1) * _CHUNK)
            for lane in range(LANES):
                state[down + lane] = marks[chunk, lane]
            for row in range(start, end):
                entry, above = diagonal[row], off[row - 1] if row > 0 else 0.0
                below = off[row] if row < size - 1 else 0.0
                for lane in range(LANES):
                    trail[row - start, lane] = state[down + lane]
                for lane in range(LANES):
                    last = state[down + lane]
                    state[down + lane] = below / pivot(entry, above, last, state[lane], floor)
            if visit < chunks - 1:
                for lane in range(LANES):
                    marks[chunk + 1, lane] = state[down + lane]
                continue
            for row in range(end - 1, start - 1, -1):
                entry, above = diagonal[row], off[row - 1] if row > 0 else 0.0
                below = off[row] if row < size - 1 else 0.0
                for lane in range(LANES):
                    state[down + lane] = trail[row - start, lane]
                for lane in range(LANES):
                    value = pivot(entry, below, state[up + lane], state[lane], floor)
                    misfit = abs(fma(-above, state[down + lane], value))
                    record, place = state[best + lane], state[where + lane]
                    state[up + lane] = above / value
                    state[best + lane] = min(record, misfit)
                    state[where + lane] = min(place, float(row) if misfit < record else np.inf)
        for lane in range(min(LANES, len(values) - first)):
            rows[first + lane] = int(state[where + lane])
    return rows


@kernel
def near_end(diagonal: Floats, off: Floats, values: Floats, first_row: bool) -> Integers:
    """Guess the twists from the rows at one end; empty if some vector still grows beyond them."""
    rows, floor, last = (
        np.zeros(len(values), np.int64),
        pivot_floor(diagonal[:1], off[:1]),
        len(off),
    )
    for level in range(len(values)):
        ratio, before, size, largest, best = 0.0, 0.0, 1.0, 1.0, 0
        for step in range(_NEAR_END):
            row, after = (step, off[step]) if first_row else (last - step, off[last - step - 1])
            ratio = after / pivot(diagonal[row], before, ratio, values[level], floor)
            size, before = size / abs(ratio), after
            if not size <= largest:
                largest, best = size, step + 1
        if 2 * best > _NEAR_END:
            return rows[:0]
        rows[level] = best if first_row else last - best
    return rows
