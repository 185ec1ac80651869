"""The trace of |M - x| for a long tridiagonal matrix M, from traces of its resolvents."""

from functools import partial

import numpy as np

from freefermion.base import threads
from freefermion.base.arrays import ROUNDING, Floats
from freefermion.base.compiled import LANES
from freefermion.base.limits import ENDLESS
from freefermion.linalg import balls, cells, fractions, gaps, rings, zolotarev
from freefermion.linalg.balls import Ball
from freefermion.linalg.fractions import LOG_SLOPE, SIGMA, SLOPE, TRANSFER
from freefermion.linalg.matrices import Band, LongBand

_NEAREST = 1e-13
"""Eigenvalues closer to x than this are left to the error; each adds no more than this to it."""
_BITS = 200
_TERM_ROUNDINGS = 4
"""A trace is rounded, subtracted from the size, and weighted."""


def of_absolute_value(matrix: Band, gap: gaps.Gap) -> tuple[float, float]:
    """Return tr |M - x| for the middle x of a gap, and its error. Entries must be under 2."""
    size, near = len(matrix.diagonal), max(gap.radius, _NEAREST)
    far = abs(matrix.diagonal - gap.middle).max() + 2 * abs(matrix.off).max()
    y, w = zolotarev.sign_poles(near, far)
    # One more row, not coupled to the others, is a place for the walk to end.
    high = Band(np.append(matrix.diagonal, 0.0), np.append(matrix.off, 0.0))
    padded = LongBand(high, Band(np.zeros(size + 1), np.zeros(size)))
    batches = [y[start : start + LANES] for start in range(0, len(y), LANES)]
    terms = threads.spread(partial(_squares, padded, gap.middle), batches, 8 * size * len(y))
    value = float(w @ np.concatenate(terms))
    least, most = gaps.count_range(*matrix, gap.middle - 4 * near, gap.middle + 4 * near)
    doubtful = 0 if gap.proved and gap.radius >= near else most - least
    return value, (zolotarev.ERROR + _TERM_ROUNDINGS * ROUNDING) * value + 8 * near * doubtful


def _squares(matrix: LongBand, shift: float, y: Floats) -> Floats:
    """Return the sum of e^2 / (e^2 + y^2) over the shifted eigenvalues: size - Im y tr R."""
    size, plan = len(matrix.high.off), fractions.Plan(downwards=True, transfer_from=0, chiral=False)
    found = fractions.walk(
        matrix, shift, y, np.array([size]), plan, fractions.NO_LEAD, threads.stop_flag()
    )
    high, low = found[0, :, LOG_SLOPE, 2:].T
    result: Floats = (size - high) - low
    return result


def of_absolute_value_in_ring(matrix: Band, flux: float, gap: gaps.Gap) -> tuple[float, float]:
    """Return the same for the matrix of `rings`."""
    size, near = len(matrix.diagonal), max(gap.radius, _NEAREST)
    y, w = zolotarev.sign_poles(near, 8.0)
    band = LongBand(matrix.rows(0, size), Band(np.zeros(size), np.zeros(size - 1)))
    tasks = [(y[at : at + LANES], down) for down in (True, False) for at in range(0, len(y), LANES)]
    found = np.concatenate(
        threads.spread(partial(_to_end, band, gap.middle), tasks, 8 * size * len(y))
    )
    with balls.working_precision(_BITS):
        down, up = np.split(fractions.as_balls(found), 2)
        z, heights = balls.complexes(balls.lift(0 * y + gap.middle), balls.lift(y)), balls.lift(y)
        last, first = (
            1 / (float(entry) - z - side[:, SIGMA])
            for entry, side in ((matrix.diagonal[-1], down), (matrix.diagonal[0], up))
        )
        g = rings.Corner(first, last, last * down[:, TRANSFER])
        m = rings.update(g, rings.corner_entry(matrix.off[-1], flux))
        # The update has the trace -sum_ab M_ab dR_ab / dz.
        trace = down[:, LOG_SLOPE] + last * (heights + down[:, SLOPE])
        trace -= (m[:, 0, 1] + m[:, 1, 0]) * g.across * trace
        trace -= m[:, 0, 0] * first**2 * (heights + up[:, SLOPE])
        trace -= m[:, 1, 1] * last**2 * (heights + down[:, SLOPE])
        value = float(w @ (size - balls.imag(trace)).astype(np.float64))
    doubtful = 0 if gap.proved and gap.radius >= near else size
    return value, (zolotarev.ERROR + _TERM_ROUNDINGS * ROUNDING) * value + near * doubtful


def _to_end(matrix: LongBand, shift: float, task: tuple[Floats, bool]) -> Floats:
    y, downwards = task
    end, plan = len(matrix.high.off) * downwards, fractions.Plan(downwards, 1 - downwards, False)
    stop = threads.stop_flag()
    found: Floats = fractions.walk(
        matrix, shift, y, np.array([end]), plan, fractions.NO_LEAD, stop
    )[0]
    return found


def of_absolute_value_in_cells(matrix: cells.Repeated, radius: float) -> tuple[Ball, float]:
    """Return tr |M|, or that for each row if M is endless, at flint's working precision."""
    y, w = map(balls.lift, zolotarev.sign_poles(near := max(radius, ROUNDING), 8.0))
    size, step = 1 if matrix.rows == ENDLESS else matrix.rows, balls.lift(2) ** -_BITS
    here, higher = (
        cells.log_determinant(matrix, balls.complexes(0 * y, x)) for x in (y, y + y * step)
    )
    # Re log det = sum log(e^2 + y^2) / 2, so y d/dy of it is the sum of y^2 / (e^2 + y^2).
    value = ((size - balls.real(higher - here) / step) * w).sum().mid()
    return value, (zolotarev.ERROR + ROUNDING) * float(value) + near * size * (near > radius)
