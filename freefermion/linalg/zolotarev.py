"""Zolotarev's rational approximation of the sign function."""

import math

import numpy as np

from freefermion.base.arrays import Floats

ERROR = 4e-15
"""4 exp(-pi^2 / STEP), plus rounding."""

STEP = 9 / 32


def sign_poles(near: float, far: float) -> tuple[Floats, Floats]:
    """Return y and w with sign(x) = sum_j w_j x / (x^2 + y_j^2) for near <= |x| <= far.

    This is the midpoint rule for (2 / pi) times the integral of x / (x^2 + y^2) dy, in the variable
    s with y = near sc(s). The elliptic modulus is within rounding of 1 for a wide range, so sc
    comes from its product in the complementary nome q, which is then tiny.
    """
    count = math.ceil(math.log(4.2 * max(far / near, 100.0)) / STEP)
    s, log_q = (np.arange(count) + 0.5) * STEP, -2 * count * STEP
    y, log_slope = 0.99 * near * np.sinh(s), 1 / np.tanh(s)
    for power in range(1, 8):
        for direction in (2, -2):
            term = np.exp(power * log_q + direction * s)
            y = y / (1 - term) if power % 2 else y * (1 - term)
            log_slope += (1 if power % 2 else -1) * direction * term / (1 - term)
    return y, 2 / math.pi * STEP * y * log_slope
