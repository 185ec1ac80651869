"""Particle numbers, Schmidt weights, contour and mutual information."""

import numpy as np
import pytest

import freefermion as ff
import manybody as mb
from tests.helpers import filled, random_chain

CHAINS = [ff.krawtchouk(8, p=0.3), random_chain(8, 0)]


BLOCKS = [[0, 1, 2], [5, 6, 7], [6, 1, 3], [0, 1, 2, 3, 4, 5]]


@pytest.mark.parametrize("chain", CHAINS, ids=repr)
@pytest.mark.parametrize("block", BLOCKS, ids=str)
def test_number_weights_and_contour(chain, block):
    state, exact = filled(chain, 3), mb.ground_state(chain, particles=3)
    rho = mb.reduced_density_matrix(exact, block).full().real
    numbers = np.bitwise_count(np.arange(len(rho))).astype(int)
    mean = rho.diagonal() @ numbers
    expected = mean, rho.diagonal() @ (numbers - mean) ** 2
    assert ff.particle_number(state, block) == pytest.approx(expected, abs=1e-12)

    weights, particles = ff.spectrum(state, block).schmidt_levels(1000)
    assert len(weights) == len(rho)
    assert (np.diff(weights) <= 0).all()
    for count in range(len(block) + 1):
        sector = np.linalg.eigvalsh(rho[np.ix_(numbers == count, numbers == count)])
        assert weights[particles == count] == pytest.approx(sector[::-1], abs=1e-12)

    nu, vectors = np.linalg.eigh(mb.correlation_matrix(exact, block))
    nu = np.clip(nu, 1e-300, 1 - 1e-16)
    contour = ff.entanglement_contour(state, block)
    assert contour == pytest.approx(
        vectors**2 @ -(nu * np.log(nu) + (1 - nu) * np.log1p(-nu)), abs=1e-12
    )
    assert contour.sum() == pytest.approx(mb.entropy(exact, block), abs=1e-12)


@pytest.mark.parametrize("chain", CHAINS, ids=repr)
@pytest.mark.parametrize("index", [1, 2])
def test_mutual_information(chain, index):
    exact = mb.ground_state(chain, particles=4)
    a, b, both = (mb.entropy(exact, x, renyi=index) for x in ([0, 1], [6, 4], [0, 1, 4, 6]))
    found = ff.mutual_information(filled(chain, 4), 2, [6, 4], renyi=index)
    assert found == pytest.approx(a + b - both, abs=1e-12)
    with pytest.raises(ValueError, match="both have site 1"):
        ff.mutual_information(filled(chain, 4), 2, [1, 4])


def test_a_long_block_needs_only_a_window():
    state = ff.ground_state(ff.homogeneous(20_002))
    assert ff.particle_number(state, 9001).mean == pytest.approx(4500.5, abs=1e-9)
    assert ff.entanglement_contour(state, 9001).sum() == pytest.approx(ff.entropy(state, 9001))
    weights = ff.spectrum(state, 9001).schmidt_weights(5000)
    assert weights.sum() == pytest.approx(1, abs=1e-9)
    assert ff.spectrum(state, 9001, levels=40).schmidt_weights(9) == pytest.approx(weights[:9])
    with pytest.warns(ff.PrecisionWarning, match="raise levels="):
        ff.spectrum(state, 9001, levels=4).schmidt_weights(3)
