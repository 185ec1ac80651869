"""A new kind of state, or of model, reaches every quantity through its interface alone."""

import numpy as np
import pytest
from scipy.linalg import expm

import freefermion as ff
from freefermion.linalg import balls
from freefermion.models.model import Model
from freefermion.models.projectors import PreciseProjector
from freefermion.states.gaussian import Correlations, GaussianState
from tests.helpers import dense, filled, random_chain

CHAIN, BLOCK = random_chain(7, 0), [5, 0, 1, 2, 6]


class Warm(GaussianState):
    """CHAIN at temperature 1."""

    sites = CHAIN.sites

    def correlations(self):
        energies, modes = CHAIN.modes()
        return Correlations(*(modes / np.sqrt(1 + np.exp(x)) for x in (energies, -energies)), 1e-14)

    def precise_correlations(self, digits):
        factor = balls.matrix(self.correlations().filled)
        whole = factor * factor.transpose()
        return PreciseProjector(lambda sites: balls.part(whole, sites), False, -digits * np.log(10))


class Opaque(Model):
    """CHAIN, without the members that tell that it is a chain."""

    sites = CHAIN.sites
    arrays, terms = CHAIN.arrays, CHAIN.terms


@pytest.mark.parametrize("digits", [None, 30])
def test_a_state_that_gives_only_its_correlations(digits):
    state, c = Warm(), np.linalg.inv(np.eye(7) + expm(dense(CHAIN)))[np.ix_(BLOCK, BLOCK)]
    nu = np.linalg.eigvalsh(c)
    entropy = -(nu @ np.log(nu) + (1 - nu) @ np.log1p(-nu))
    assert ff.correlation_matrix(state, BLOCK) == pytest.approx(c)
    assert ff.entropy_profile(state, [BLOCK], digits=digits) == pytest.approx([entropy])
    assert ff.entanglement_contour(state, BLOCK, digits=digits).sum() == pytest.approx(entropy)
    assert ff.spectrum(state, BLOCK, digits=digits).occupations == pytest.approx(nu[::-1])
    assert ff.particle_number(state, BLOCK, digits=digits).mean == pytest.approx(c.trace())
    assert ff.entanglement_hamiltonian(state, 7, digits=digits) == pytest.approx(dense(CHAIN))
    with pytest.raises(ValueError, match=r'needs a ground state.*; use route="correlation"'):
        ff.entropy(state, 3, route="resolvent")


@pytest.mark.parametrize("digits", [None, 30])
def test_a_model_that_gives_only_its_matrix(digits):
    found = ff.entropy_estimate(filled(Opaque(), 3), BLOCK, digits=digits)
    assert found.route == "correlation"
    assert abs(found.value - ff.entropy(filled(CHAIN, 3), BLOCK, digits=40)) <= found.error < 1e-12
