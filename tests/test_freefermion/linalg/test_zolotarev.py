"""The rational approximation of the sign."""

import numpy as np
import pytest

from freefermion.linalg import zolotarev


@pytest.mark.parametrize("near", [0.5, 1e-3, 1e-30, 1e-250])
def test_sign_function(near):
    y, w = zolotarev.sign_poles(near, 4.0)
    x = np.geomspace(near, 4.0, 3000)[:, None]
    assert abs((w / (x + y * (y / x))).sum(axis=1) - 1).max() < zolotarev.ERROR
