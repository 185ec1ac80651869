"""Chains from arrays: their checks, copies and pickles."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import freefermion as ff
from tests.helpers import filled


@pytest.mark.parametrize("which", range(4))
@pytest.mark.parametrize("sites", [9, 3000])
def test_a_wrong_pair_is_refused(which, sites):
    chain = ff.krawtchouk(sites, p=0.3)
    arrays = [x.copy() for x in (chain.couplings, chain.fields, chain.energies, chain.positions)]
    own = ff.BispectralChain(*arrays)
    assert ff.entropy(filled(own, 4), 5) == pytest.approx(
        ff.entropy(filled(chain, 4), 5), abs=1e-10
    )
    arrays[which][0 if which == 2 else sites // 2] += 0.1
    with pytest.raises(ValueError, match="not a bispectral pair"):
        ff.BispectralChain(*arrays)


def test_a_chain_owns_its_arrays_and_cannot_change():
    couplings = np.ones(3)
    chain = ff.Chain(couplings, couplings[0])
    couplings[0] = 5
    assert chain == ff.Chain((1, Fraction(1), np.float32(1)), [1] * 4)
    with pytest.raises(ValueError, match="read-only"):
        chain.couplings[0] = 2
    with pytest.raises(AttributeError, match="cannot be changed"):
        chain.fields = couplings


def test_pickles_are_equal_and_brief():
    state = ff.ground_state(ff.krawtchouk(100_000), filling=0.5)
    assert len(pickle.dumps(state)) < 400
    own = ff.BispectralChain([1], 0, [-1, 1], [0, 1])
    for thing in (state, own, ff.random_fields(9), ff.eigenstate(ff.Chain(range(1, 999)), [1, 5])):
        assert pickle.loads(pickle.dumps(thing)) == thing
        assert len(repr(thing)) < 80
    spectrum = ff.spectrum(state, 500)
    copy = pickle.loads(pickle.dumps(spectrum))
    assert np.array_equal(copy.energies, spectrum.energies)
    assert not copy.energies.flags.writeable
    assert len(repr(copy)) < 200
