"""What is measured in an exact state."""

from itertools import product

import numpy as np
import pytest
import qutip

import freefermion as ff
import manybody as mb
from tests.helpers import ROUTES, dense, filled, random_chain


def test_the_vector_is_in_the_basis_of_fdestroy():
    chain = random_chain(6, 1)
    exact, c = mb.ground_state(chain), [qutip.fdestroy(6, n) for n in range(6)]
    h = sum(x * c[m].dag() * c[n] for (m, n), x in np.ndenumerate(dense(chain)))
    ket = exact.to_qobj()
    assert (h * ket - exact.energy * ket).norm() < 1e-12
    spins = mb.reduced_density_matrix(exact, [0, 2, 5], statistics="spin")
    assert spins == ket.ptrace([0, 2, 5])

    block, small = [4, 0, 3], [qutip.fdestroy(3, n) for n in range(3)]
    rho = mb.reduced_density_matrix(exact, block)
    assert rho.dims == [[2] * 3] * 2
    measured = mb.correlation_matrix(exact, block)
    for m, n in product(range(3), repeat=2):
        expected = qutip.expect(c[block[m]].dag() * c[block[n]], ket)
        assert qutip.expect(small[m].dag() * small[n], rho) == pytest.approx(expected, abs=1e-12)
        assert measured[m, n] == pytest.approx(expected, abs=1e-12)


def test_limits_of_dense_results():
    exact = mb.ground_state(ff.homogeneous(64), particles=1)
    assert mb.entropy(exact, range(0, 64, 2)) == pytest.approx(np.log(2))
    for call in (
        exact.to_qobj,
        lambda: mb.reduced_density_matrix(exact, 40),
        lambda: mb.spin_hamiltonian(exact.chain),
    ):
        with pytest.raises(ValueError, match="GB of memory"):
            call()


def test_h_is_read_off_the_logarithm():
    exact = mb.ground_state(random_chain(8, 4, fields=0.2), particles=4)
    h, c = mb.entanglement_hamiltonian(exact, [2, 5, 4]), [qutip.fdestroy(3, n) for n in range(3)]
    rho = (-sum(x * c[m].dag() * c[n] for (m, n), x in np.ndenumerate(h))).expm()
    assert (rho / rho.tr() - mb.reduced_density_matrix(exact, [2, 5, 4])).norm() < 1e-11
    with pytest.raises(ValueError, match="h does not exist"):
        mb.entanglement_hamiltonian(exact, 5)


def test_the_referee_admits_its_limits():
    exact = mb.ground_state(ff.krawtchouk(14, p=0.01), particles=7)
    with pytest.warns(ff.PrecisionWarning, match="exact h"):
        mb.entanglement_hamiltonian(exact, 7)
    with pytest.warns(ff.PrecisionWarning, match="exact entropy"):
        mb.entropy(exact, 7, renyi=0.1)


@pytest.mark.parametrize("index", [0.1, 0.5, 0.9, 1 + 1e-12, 3, np.inf])
def test_renyi_entropies(index):
    chain = ff.homogeneous(8)
    expected = ff.entropy(filled(chain, 4), 4, renyi=index, **ROUTES[0])
    assert mb.entropy(mb.ground_state(chain), 4, renyi=index) == pytest.approx(expected, abs=1e-10)
