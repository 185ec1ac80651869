"""The operators on all spins."""

from itertools import product

import numpy as np
import pytest
import qutip

import freefermion as ff
import manybody as mb
from tests.helpers import random_chain


def test_anticommutation():
    c = [mb.annihilation(4, n).full() for n in range(4)]
    for m, n in product(range(4), repeat=2):
        up = mb.creation(4, n).full()
        assert np.array_equal(c[m] @ up + up @ c[m], (m == n) * np.eye(16))
        assert not (c[m] @ c[n] + c[n] @ c[m]).any()


@pytest.mark.parametrize("scale", [1, 1e-20])
def test_the_two_hamiltonians_are_one_operator(scale):
    chain = random_chain(5, 0)
    chain = ff.Chain(scale * chain.couplings, scale * chain.fields)
    spin, fermion = mb.spin_hamiltonian(chain).full(), mb.fermion_hamiltonian(chain).full()
    assert abs(spin - fermion - chain.fields.sum() / 2 * np.eye(32)).max() < 1e-14 * scale
    exact = mb.ground_state(chain)
    assert exact.spin_energy == pytest.approx(np.linalg.eigvalsh(spin)[0], rel=1e-12, abs=0)


def test_the_way_from_the_fock_basis_to_the_spins():
    exact = mb.ground_state(random_chain(4, 5))
    turn = qutip.tensor([qutip.sigmax(), qutip.sigmax() * qutip.sigmaz()] * 2)
    spins = turn * exact.to_qobj()
    assert (mb.spin_hamiltonian(exact.chain) * spins - exact.spin_energy * spins).norm() < 1e-12
