"""The projector on some modes of a model, in multiprecision."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from freefermion.base.arrays import Integers
from freefermion.base.digits import bits_for
from freefermion.linalg import ball_sign, balls
from freefermion.linalg.balls import Ball, Matrix
from freefermion.models import eigensystems
from freefermion.models.coefficients import Coefficients

_GUARD_BITS = 30


class PreciseProjector(NamedTuple):
    """The matrix P_mn = <c+_n c_m>. It is asked for at the working precision that made it."""

    on: Callable[[list[int]], Matrix]
    """Gives its part on some sites."""
    of_holes: bool
    """Whether this is 1 - P."""
    log_error: float
    """The logarithm of a bound on its error."""


def of_chain(chain: Coefficients, modes: Integers, digits: int) -> PreciseProjector:
    """Take the filled or the empty modes of an open chain, whichever are fewer."""
    holes = 2 * len(modes) > chain.sites
    wanted = np.isin(np.arange(chain.sites), modes, invert=holes)
    if not wanted.any():
        return PreciseProjector(partial(_square, [[balls.lift(0)] * chain.sites]), holes, -math.inf)
    system = eigensystems.of_chain_in_digits(chain, bits_for(digits))
    borders = np.flatnonzero(np.diff(wanted))
    gap = min((system.modes[k + 1].energy - system.modes[k].energy).mid() for k in borders)
    columns, log_error = system.vectors(np.flatnonzero(wanted).tolist(), gap, digits)
    return PreciseProjector(partial(_square, columns), holes, log_error)


def _square(columns: list[list[Ball]], sites: list[int]) -> Matrix:
    from flint import arb_mat

    rows = arb_mat(len(sites), len(columns), [column[site] for site in sites for column in columns])
    return rows * rows.transpose()


def below(
    hamiltonian: Callable[[], Matrix], middle: Ball, radius: Ball, digits: int
) -> tuple[Matrix, float]:
    """Return the projector on all modes below a gap, and the logarithm of its error."""
    size = balls.norm(hamiltonian()) + abs(middle) + radius
    # Inverting loses the digits of the gap, and so does the measurement of the error.
    lost = 2 * math.ceil(balls.log_size(size / radius) / math.log(2))
    with balls.working_precision(bits_for(digits) + _GUARD_BITS + lost):
        one = balls.identity(matrix := hamiltonian())
        sign, log_error = ball_sign.sign(
            (matrix - one * middle.mid()).mid(), radius.mid(), size.mid()
        )
        return ((one - sign) / 2).mid(), max(log_error, -digits * math.log(10))


def from_gaps(
    hamiltonian: Callable[[], Matrix],
    gaps: list[tuple[Ball, Ball]],
    highest_filled: bool,
    digits: int,
) -> PreciseProjector:
    """Add up the bands of a model without structure, given the gaps where its filling changes."""
    total, log_error = balls.identity(hamiltonian()) * int(highest_filled), -math.inf
    for index, gap in enumerate(reversed(gaps)):
        lower, log_slip = below(hamiltonian, *gap, digits)
        total = total - lower if (index % 2 == 0) == highest_filled else total + lower
        log_error = float(np.logaddexp(log_error, log_slip))
    return PreciseProjector(partial(balls.part, total.mid()), False, log_error)
