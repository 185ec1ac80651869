"""The resolvent route."""

import numpy as np
import pytest

import freefermion as ff
from tests.helpers import (
    dense_entropy,
    filled,
    random_chain,
)


@pytest.mark.parametrize("fields", [0, 1])
@pytest.mark.parametrize(
    "block", [range(150), range(99, 300), range(100, 201), range(7, 8)], ids=str
)
def test_resolvent_on_disordered_chains(fields, block):
    chain = random_chain(300, 1, fields)
    found = ff.entropy_estimate(filled(chain, 150), block)
    assert found.route == "resolvent"
    assert found.value == pytest.approx(dense_entropy(chain, 150, block), abs=1e-9)


@pytest.mark.parametrize("block", [range(20, 41), range(13, 40), range(1, 59)], ids=str)
def test_resolvent_on_an_interval_with_a_tiny_gap(block):
    couplings = np.random.default_rng(2).uniform(0, 1, 59) ** 8
    state = filled(ff.Chain(couplings * np.resize([0.1, 1], 59)), 30)
    expected = ff.entropy(state, block, digits="auto")
    assert ff.entropy(state, block, route="resolvent") == pytest.approx(expected, abs=1e-11)


def test_the_resolvent_route_admits_its_limits():
    state = ff.ground_state(ff.homogeneous(60))
    with pytest.warns(ff.PrecisionWarning, match="digits="):
        ff.entropy(state, 30, renyi=0.1, route="resolvent")
    staggered = np.zeros(200)
    staggered[100] = 0.1
    state = filled(ff.Chain(ff.dimerised(200).couplings, staggered + 1e-3), 100)
    with pytest.warns(ff.PrecisionWarning, match="gap.*digits="):
        ff.entropy(state, 100, route="resolvent")
