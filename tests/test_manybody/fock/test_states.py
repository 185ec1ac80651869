"""The exact ground state."""

import pickle

import numpy as np
import pytest

import freefermion as ff
import manybody as mb
from tests.helpers import dense, filled, random_chain


def test_lanczos_is_repeatable_and_finds_the_sector():
    chain = random_chain(14, 2)
    first, second = mb.ground_state(chain), mb.ground_state(chain)
    energies = np.linalg.eigvalsh(dense(chain))
    assert first.particles == (energies < 0).sum()
    assert first.energy == pytest.approx(energies[energies < 0].sum(), abs=1e-12)
    assert np.array_equal(first.vector, second.vector)
    assert np.array_equal(pickle.loads(pickle.dumps(first)).vector, first.vector)


def test_twenty_sites():
    chain = ff.krawtchouk(20)
    found = mb.entropy(mb.ground_state(chain, particles=10), 10)
    assert found == pytest.approx(ff.entropy(filled(chain, 10), 10), abs=1e-11)


@pytest.mark.parametrize(
    ("chain", "particles", "message"),
    [
        (ff.homogeneous(5), None, "particles=2 or particles=3"),
        (ff.homogeneous(13), None, "particles=6 or particles=7"),
        (ff.Chain([1, 0, 1]), 1, "degenerate"),
        (ff.Chain([1] * 5 + [0] + [1] * 5), 5, "degenerate"),
        (ff.Chain(np.zeros(11)), 6, "degenerate"),
        (ff.rainbow(12, decay=12), 6, "degenerate"),
        (ff.homogeneous(40), 20, "GB of memory. Use freefermion"),
        (ff.homogeneous(10**6), None, "GB of memory"),
        (ff.homogeneous(4), 5, "between 0 and 4"),
    ],
)
def test_refusals(chain, particles, message):
    with pytest.raises(ValueError, match=message):
        mb.ground_state(chain, particles=particles)


def test_no_couplings():
    exact = mb.ground_state(ff.Chain(np.zeros(11), np.arange(12) - 4.5))
    assert (exact.particles, exact.energy, mb.entropy(exact, 8)) == (7, -24.5, 0)
