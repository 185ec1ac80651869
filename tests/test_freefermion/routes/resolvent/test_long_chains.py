"""Every question on a chain that is too long for the correlation route."""

import numpy as np
import pytest

import freefermion as ff
from freefermion.linalg import dense as lapack
from tests.helpers import dense, filled, random_chain

SITES, PARTICLES = 100_000, 41_000
STATE = filled(ff.homogeneous(SITES), PARTICLES)
RESOLVENT = {"route": "resolvent"}


def closed_form(sites, particles=PARTICLES):
    """C of the homogeneous chain."""

    def kernel(d):
        turn = 2 * (SITES + 1)
        with np.errstate(invalid="ignore"):
            ratio = np.sin(np.pi * ((2 * particles + 1) * d % (2 * turn)) / turn) / np.sin(
                np.pi * d / turn
            )
        return np.where(d == 0, 2 * particles + 1, ratio) / turn

    n = np.asarray(sites) + 1
    return kernel(abs(n[:, None] - n)) - kernel(n[:, None] + n)


def entropy_of(c):
    nu = np.clip(np.linalg.eigvalsh(c), 1e-300, 1 - 1e-16)
    return -(nu @ np.log(nu) + (1 - nu) @ np.log1p(-nu))


@pytest.fixture(autouse=True)
def _no_dense_diagonalisation(monkeypatch):
    monkeypatch.delattr(lapack, "eigensystem")


@pytest.mark.slow
def test_c_and_the_density():
    sites = np.random.default_rng(0).choice(SITES, 1500, replace=False)
    found = ff.estimate(ff.correlation_matrix, STATE, sites)
    assert abs(found.value - closed_form(sites)).max() < found.error < 1e-12
    assert ff.density(STATE)[sites] == pytest.approx(found.value.diagonal(), abs=1e-12)


@pytest.mark.slow
def test_sixteen_intervals_and_single_sites():
    block = [site for k in range(16) for site in range(6000 * k + 7, 6000 * k + 8 + 3 * k)]
    c = closed_form(block)
    assert ff.entropy(STATE, block) == pytest.approx(entropy_of(c), abs=1e-10)
    expected = c.trace(), c.trace() - (c * c).sum()
    assert ff.particle_number(STATE, block) == pytest.approx(expected, abs=1e-10)


def test_hundreds_of_separate_sites():
    block = range(50_000, 51_200, 3)
    c = closed_form(block)
    assert ff.entropy(STATE, block) == pytest.approx(entropy_of(c), abs=1e-10)
    assert ff.spectrum(STATE, block).occupations == pytest.approx(
        np.linalg.eigvalsh(c)[::-1], abs=1e-12
    )


def test_the_mutual_information_of_two_sites():
    c = closed_form([500, 507])
    expected = entropy_of(c[:1, :1]) + entropy_of(c[1:, 1:]) - entropy_of(c)
    assert ff.mutual_information(STATE, [500], [507]) == pytest.approx(expected, abs=1e-13)


def test_spectrum_and_h_in_the_middle():
    block, state = range(50_015, 49_999, -1), filled(STATE.chain, SITES // 2)
    found, c = (
        ff.estimate(ff.entanglement_hamiltonian, state, block),
        closed_form(block, SITES // 2),
    )
    energies, modes = np.linalg.eigh(found.value)
    assert found.warning is None
    assert energies == pytest.approx(ff.spectrum(state, block).energies, abs=1e-7)
    assert energies[-1] > 24
    assert modes / (1 + np.exp(energies)) @ modes.T == pytest.approx(c, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("block", [30_001, range(20_000, SITES)], ids=str)
def test_signs_modes_and_contour_against_t(block):
    one, other = (ff.spectrum(STATE, block, levels=30, **way) for way in ({}, RESOLVENT))
    assert (one.route, one.below) == ("tridiagonal", other.below)
    assert (abs(one.energies - other.energies) <= one.errors + other.errors).all()
    assert one.schmidt_levels(9).particles.tolist() == other.schmidt_levels(9).particles.tolist()
    for ask, options in ((ff.entanglement_modes, {"levels": 6}), (ff.entanglement_contour, {})):
        assert (
            abs(ask(STATE, block, **options) - ask(STATE, block, **options, **RESOLVENT)).max()
            < 1e-9
        )


@pytest.mark.slow
def test_bands_of_filled_modes():
    state = ff.eigenstate(STATE.chain, [*range(10_000, 30_000), *range(77_000, SITES)])
    block = range(40_000, 40_300)
    c = (
        closed_form(block, 30_000)
        - closed_form(block, 10_000)
        + np.eye(300)
        - closed_form(block, 77_000)
    )
    assert ff.entropy(state, block) == pytest.approx(entropy_of(c), abs=1e-10)
    assert ff.particle_number(state, block).mean == pytest.approx(c.trace(), abs=1e-10)
    with pytest.raises(ValueError, match="at most 4 bands"):
        ff.entropy(ff.eigenstate(STATE.chain, range(0, 100, 2)), block)


@pytest.mark.parametrize("modes", [range(700), range(300, 1100), [0], range(1, 1500)], ids=str)
def test_the_energy(modes):
    chain = random_chain(1500, 0)
    found = ff.estimate(lambda: ff.eigenstate(chain, modes).energy)
    assert found.value == pytest.approx(np.linalg.eigvalsh(dense(chain))[modes].sum(), abs=1e-10)


def test_the_energy_beyond_all_eigenvalues():
    couplings = np.resize([1.0, -1.0, -1.0], 199_999)
    expected = filled(ff.homogeneous(200_000, coupling=1, field=0.25), 70_000).energy
    assert filled(ff.Chain(couplings, 0.25), 70_000).energy == pytest.approx(expected, rel=1e-13)
