"""Zolotarev's rational approximation of the sign function."""

import math

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg.balls import Balls, lift, midpoints

ERROR = 4e-15
"""4 exp(-pi^2 / STEP), plus rounding."""

STEP = 9 / 32

# The factors 1 - q^power exp(direction s) of the product, odd powers below the line.
_POWERS = np.repeat(np.arange(1.0, 8), 2)[:, None]
_DIRECTIONS = np.tile([2.0, -2.0], 7)[:, None]
_SIGNS = 2 * (_POWERS % 2) - 1


def sign_poles(near: float, far: float) -> tuple[Floats, Floats]:
    """Return y and w with sign(x) = sum_j w_j x / (x^2 + y_j^2) for near <= |x| <= far.

    This is the midpoint rule for (2 / pi) times the integral of x / (x^2 + y^2) dy, in the variable
    s with y = near sc(s). The elliptic modulus is within rounding of 1 for a wide range, so sc
    comes from its product in the complementary nome q, which is then tiny.
    """
    count = count_for(near, far, STEP)
    s, log_q = (np.arange(count) + 0.5) * STEP, -2 * count * STEP
    terms = np.exp(_POWERS * log_q + _DIRECTIONS * s)
    y = 0.99 * near * np.sinh(s) * np.exp(-(_SIGNS * np.log1p(-terms)).sum(axis=0))
    log_slope = 1 / np.tanh(s) + (_SIGNS * _DIRECTIONS * terms / (1 - terms)).sum(axis=0)
    return y, 2 / math.pi * STEP * y * log_slope


def count_for(near: float, far: float, step: float) -> int:
    """Return the number of poles that cover a range."""
    return math.ceil(math.log(4.2 * max(far / near, 100.0)) / step)


def step_for(error: float) -> float:
    """Return the step at which the approximation is off by half of this at most."""
    return math.pi**2 / math.log(8 / error)


def precise_sign_poles(near: float, far: float, error: float) -> tuple[Balls, Balls]:
    """Return `sign_poles` for any error, at flint's working precision."""
    step = lift(step_for(error))
    count = count_for(near, far, float(step))
    growth = np.exp(2 * lift(np.arange(count) + 0.5) * step)
    nome, root = (-2 * count * step).exp(), np.sqrt(growth)
    y, log_slope = 0.99 * near * (root - 1 / root) / 2, (growth + 1) / (growth - 1)
    for power in range(1, 3 + int(math.log(error) / float(nome.log()))):
        sign = 1 if power % 2 else -1
        for direction, term in ((2, growth * nome**power), (-2, nome**power / growth)):
            y, log_slope = y / (1 - term) ** sign, log_slope + sign * direction * term / (1 - term)
    return midpoints(y), midpoints(y * log_slope * (2 * step / step.pi()))
