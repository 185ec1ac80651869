"""The correlation route in multiprecision."""

import re

import numpy as np
import pytest

import freefermion as ff


def test_too_few_digits_name_the_number_needed():
    state = ff.ground_state(ff.homogeneous(60))
    with pytest.warns(ff.PrecisionWarning, match=r"digits=\d+") as caught:
        rough = ff.spectrum(state, 30, digits=30)
    assert caught[0].filename == __file__
    assert np.isinf(rough.errors[[0, -1]]).all()
    needed = int(re.search(r"digits=(\d+)", str(caught[0].message))[1])
    assert 55 < needed < 70
    assert ff.spectrum(state, 30, digits=needed).energies[-1] == pytest.approx(125.3485324082)


def test_a_level_that_symmetry_makes_infinite_ends_the_search_for_digits():
    state = ff.eigenstate(ff.homogeneous(3), [1])
    with pytest.warns(ff.PrecisionWarning, match="symmetry"):
        assert np.isinf(ff.spectrum(state, [1], digits="auto").errors).all()
