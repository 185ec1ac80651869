"""T's entries against dense products."""

import numpy as np
import pytest

from freefermion.routes.tridiagonal import anticommutator
from tests.helpers import random_band


def test_anticommutator():
    diagonal, off, full = random_band(9)
    steps = np.arange(1.0, 9)
    steps.setflags(write=False)
    x = anticommutator.distances(steps, 4, 1.0)
    positions = np.concatenate([[0], np.cumsum(steps)])
    assert x == pytest.approx(positions[3:5].mean() - positions)
    main, side = anticommutator.entries(x, diagonal, off)
    expected = x[:, None] * full + full * x
    assert main == pytest.approx(expected.diagonal())
    assert side == pytest.approx(expected.diagonal(1))
