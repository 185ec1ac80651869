"""The fit of the central charge."""

import numpy as np
import pytest

import freefermion as ff


def test_the_fit_recovers_its_model():
    blocks = np.arange(5, 30)
    data = 0.5 * np.log(blocks) / 6 + 0.3 - 0.7 * (-1.0) ** blocks / blocks
    fit = ff.fit_central_charge(blocks, data, blocks)
    assert (fit.central_charge, fit.constant, fit.amplitude) == pytest.approx((0.5, 0.3, -0.7))
    with pytest.raises(ValueError, match="at least 3 different"):
        ff.fit_central_charge([1, 2], [1, 2], [1, 2])
