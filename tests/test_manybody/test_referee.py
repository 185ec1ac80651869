import ast
import pickle
from itertools import product

import numpy as np
import pytest
import qutip

import freefermion as ff
import manybody as mb
from tests.helpers import ROOT, ROUTES, dense, filled, random_chain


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


def test_the_way_from_the_fock_basis_to_the_spins():
    exact = mb.ground_state(random_chain(4, 5))
    turn = qutip.tensor([qutip.sigmax(), qutip.sigmax() * qutip.sigmaz()] * 2)
    spins = turn * exact.to_qobj()
    assert (mb.spin_hamiltonian(exact.chain) * spins - exact.spin_energy * spins).norm() < 1e-12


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


def test_the_referee_shares_no_numerics():
    allowed = {"checks", "precision", "Floats", "ROUNDING", "frozen", "Block", "region"}
    allowed |= {"Chain", "check_chain"}
    for path in (ROOT / "manybody").glob("*.py"):
        if path.name in ("crosscheck.py", "cli.py"):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("freefermion"):
                assert {name.name for name in node.names} <= allowed, path
            elif isinstance(node, ast.Import):
                assert not any(name.name.startswith("freefermion") for name in node.names), path
            elif isinstance(node, ast.Attribute):
                assert node.attr not in ("energies", "positions", "modes"), path
