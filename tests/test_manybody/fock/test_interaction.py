"""The XXZ chain and ring."""

import json
import pickle

import numpy as np
import pytest
import qutip

import freefermion as ff
import manybody as mb
from tests.helpers import random_chain, square_lattice

RING = ff.homogeneous(10, coupling=-1, boundary="periodic")


def test_the_known_ring():
    exact = mb.ground_state(RING, interaction=1)
    assert exact.particles == 5
    assert mb.entropy(exact, 5) == pytest.approx(1.1197402197753, abs=1e-12)
    assert exact.energy == pytest.approx(-7.6380655610329, abs=1e-12)
    assert pickle.loads(pickle.dumps(exact)).interaction == 1


def test_the_razumov_stroganov_energy():
    """At Delta = -1/2, an odd ring of spins has exactly -3/4 for each site."""
    ring = ff.homogeneous(13, coupling=1, boundary="spin")
    assert mb.ground_state(ring, particles=6, interaction=1).energy == pytest.approx(-39 / 4)


def test_measurements_against_qutip():
    chain = random_chain(6, 5)
    exact = mb.ground_state(chain, interaction=0.9)
    c = [qutip.fdestroy(6, n) for n in range(6)]
    n = [x.dag() * x for x in c]
    h = -sum(b * x for b, x in zip(chain.fields, n, strict=True))
    for m, j in enumerate(chain.couplings):
        h += j * (c[m].dag() * c[m + 1] + c[m + 1].dag() * c[m])
        h += 0.9 * (n[m] - 0.5) * (n[m + 1] - 0.5)
    energy, ket = h.groundstate()
    rho = ket.ptrace([0, 1, 2])
    assert exact.energy == pytest.approx(energy)
    assert mb.reduced_density_matrix(exact, 3).full() == pytest.approx(rho.full(), abs=1e-12)
    assert mb.entropy(exact, 3) == pytest.approx(qutip.entropy_vn(rho))
    assert mb.schmidt_weights(exact, 3)[:4] == pytest.approx(rho.eigenenergies()[:-5:-1])
    assert mb.negativity(exact, 3, range(3, 6)) == pytest.approx(mb.entropy(exact, 3, renyi=0.5))
    correlations = np.array([[qutip.expect(a.dag() * b, ket) for b in c] for a in c]).real
    assert mb.correlation_matrix(exact) == pytest.approx(correlations, abs=1e-12)
    twin = mb.gaussian_density_matrix(ff.gaussian_state(correlations), 3)
    relative = qutip.entropy_relative(rho, twin)
    assert mb.non_gaussianity(exact, 3) == pytest.approx(relative, abs=1e-8)
    assert mb.spin_hamiltonian(chain, interaction=0.9).groundstate()[0] == pytest.approx(
        exact.spin_energy
    )
    gibbs = (-h / 0.7).expm().unit()
    assert mb.thermal_state(chain, 0.7, interaction=0.9).to_qobj() == gibbs
    start = mb.product_state([1, 1, 0, 1, 0, 0])
    later = mb.evolve(start, chain, 2, interaction=0.9)
    assert abs(later.to_qobj().overlap((-2j * h).expm() * start.to_qobj())) == pytest.approx(1)
    with pytest.raises(ValueError, match="not quadratic"):
        mb.entanglement_hamiltonian(later, 2)


def test_a_lattice_interacts_where_it_hops():
    ring = ff.Ring(np.ones(6), np.arange(6) / 5)
    lattice = ff.Lattice(ring.terms().in_doubles()[0])
    energies = [mb.ground_state(x, particles=3, interaction=2).energy for x in (ring, lattice)]
    assert energies[0] == pytest.approx(energies[1])
    square = ff.Lattice(square_lattice(2, 3))
    lowest = mb.fermion_hamiltonian(square, interaction=2).groundstate()[0]
    assert mb.ground_state(square, interaction=2).energy == pytest.approx(lowest)


def test_non_gaussianity_grows_as_the_square():
    found = [mb.non_gaussianity(mb.ground_state(RING, interaction=v), 5) for v in (0, 1e-3, 2e-3)]
    assert found[0] < 1e-12
    assert found[2] / found[1] == pytest.approx(4, rel=0.02)
    assert mb.non_gaussianity(mb.ground_state(ff.xy(8, anisotropy=0.4, field=2)), [1, 5, 6]) < 1e-11


@pytest.mark.parametrize("interaction", [1, 1e-2, 1e-4, 1e-5, 1e-6, 1e-8])
def test_no_wrong_h_in_silence(interaction):
    """Either there is an error, or -log(rho_1) is the quadratic form within the stated error."""
    exact = mb.ground_state(ff.homogeneous(8, coupling=-1), interaction=interaction)
    if interaction >= 1e-5:
        with pytest.raises(ValueError, match="not quadratic"):
            mb.entanglement_hamiltonian(exact, 3)
        return
    found = ff.estimate(mb.entanglement_hamiltonian, exact, 3)
    c = [qutip.fdestroy(3, n) for n in range(3)]
    form = sum(found.value[m, n] * c[m].dag() * c[n] for m in range(3) for n in range(3))
    rest = (mb.reduced_density_matrix(exact, 3).logm() + form).eigenenergies().real
    assert np.ptp(rest) / 2 <= found.error < 100 * interaction


def test_the_command_shows_the_distance_and_does_not_pass(run):
    done = run("manybody check homogeneous --sites 8 --interaction 0.5")
    assert (done.status, done.err) == (1, "")
    assert "interaction 0.5" in done.out
    assert "not quadratic" in done.out
    assert "passed" not in done.out
    assert done.out.splitlines()[-1].startswith("NOT A PASS")
    data = json.loads(run("manybody check homogeneous --sites 8 --interaction 0.5 --json").out)
    row = next(x for x in data["reports"][0]["rows"] if x["name"].startswith("von Neumann"))
    chain = ff.homogeneous(8)
    apart = mb.entropy(mb.ground_state(chain, interaction=0.5), 4) - ff.entropy(
        ff.ground_state(chain), 4
    )
    assert (data["passed"], row["verdict"]) == (False, "differs")
    assert row["deviation"] == pytest.approx(abs(apart))
    assert not mb.crosscheck(chain, interaction=1e-30).passed
    assert run("manybody check --interaction nan").status == 2
