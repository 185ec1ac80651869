"""States with pairing: which parity, the fast routes of Ising chains, and what has no meaning."""

import math

import numpy as np
import pytest

import freefermion as ff
import manybody as mb
from tests.helpers import random_lattice


def as_lattice(model, phase=1):
    hopping, pairing = model.terms().in_doubles()
    return ff.Lattice(hopping, pairing * phase)


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_the_fast_routes_of_an_ising_chain_against_the_dense_one(parity, boundary, sign):
    couplings, fields = np.random.default_rng(3).uniform(0.8, 1.2, (2, 150)) * np.resize(
        [1, -1, -1], 150
    )
    couplings = couplings[: 150 - (boundary == "open")]
    model = ff.PairedChain(couplings, sign * couplings, 2 * fields, boundary=boundary)
    fast, dense = (ff.ground_state(each, parity=parity) for each in (model, as_lattice(model)))
    block = range(40, 90)
    assert fast.energy == pytest.approx(dense.energy, abs=1e-11)
    assert ff.density(fast, route="resolvent") == pytest.approx(ff.density(dense), abs=1e-10)
    for ask in (
        ff.entropy,
        ff.entanglement_contour,
        ff.correlation_matrix,
        ff.anomalous_correlations,
        ff.particle_number,
    ):
        assert ask(fast, block, route="resolvent") == pytest.approx(ask(dense, block), abs=1e-9)
    found = ff.bogoliubov_modes(fast, block, levels=3, route="resolvent")
    assert np.array(found) == pytest.approx(
        np.array(ff.bogoliubov_modes(dense, block, levels=3)), abs=1e-8
    )
    cuts = range(1, 150, 3)
    assert ff.entropy_profile(fast, cuts) == pytest.approx(
        ff.entropy_profile(dense, cuts), abs=1e-9
    )


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("pairing", [1, 0.9])
@pytest.mark.slow
def test_end_modes_that_are_degenerate_to_all_digits(parity, phase, pairing):
    model = as_lattice(ff.kitaev(4 + (pairing != 1), pairing=pairing), phase)
    with pytest.raises(ValueError, match=r"choose parity=1 or parity=-1$"):
        ff.ground_state(model)
    assert mb.crosscheck(model, parity=parity).passed


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.slow
def test_no_field(parity, boundary):
    with pytest.raises(ValueError, match="choose parity=1 or parity=-1"):
        ff.ground_state(ff.ising(30_000, field=0, boundary=boundary))
    state = ff.ground_state(ff.ising(30_000, field=0, boundary=boundary), parity=parity)
    assert ff.entropy(state, range(100, 20_000)) == pytest.approx(math.log(2), abs=1e-12)
    assert state.energy == pytest.approx(-30_000 + (boundary == "open"), abs=1e-8)
    for sites in (4, 5):
        assert mb.crosscheck(ff.ising(sites, coupling=-1, field=0), parity=parity).passed
        assert mb.crosscheck(ff.kitaev(sites), parity=parity).passed


def test_a_large_kitaev_chain_against_the_bogoliubov_matrix():
    model = ff.kitaev(600, pairing=0.4, field=1.99)
    hopping, pairing = (x.toarray() for x in model.terms().in_doubles())
    energies, vectors = np.linalg.eigh(np.block([[hopping, pairing], [-pairing, -hopping]]))
    rows = vectors[np.r_[:300, 600:900], :600]
    nu = np.linalg.eigvalsh(rows @ rows.T).clip(1e-300, 1)
    state = ff.ground_state(model)
    assert ff.entropy(state, 300) == pytest.approx(-nu @ np.log(nu), abs=1e-10)
    assert state.energy == pytest.approx((energies[:600].sum() + hopping.trace()) / 2, abs=1e-10)


def test_the_central_charge_of_the_critical_chain():
    sizes = np.arange(1000, 5000, 500)
    data = [
        ff.entropy_estimate(ff.ground_state(ff.ising(n, boundary="periodic")), n // 2)
        for n in sizes
    ]
    assert {each.route for each in data} == {"tridiagonal"}
    fit = ff.fit_central_charge(
        sizes, [each.value for each in data], sizes // 2, oscillations=False, cuts=2
    )
    assert fit.central_charge == pytest.approx(0.5, abs=1e-6)


def test_the_spectrum_has_the_ladder_of_the_corner_transfer_matrix():
    """In the ordered phase the levels are 0, 2, 4, ... times pi K(k') / K(k), with k = h / J."""
    from scipy.special import ellipk

    found = ff.spectrum(ff.ground_state(ff.ising(4000, field=0.5)), 2000, levels=4)
    assert (found.below, found.above) == (0, 1996)
    assert found.energies == pytest.approx(
        2 * np.arange(4) * math.pi * ellipk(0.75) / ellipk(0.25), abs=1e-6
    )


def test_results_keep_their_shape():
    state = ff.ground_state(random_lattice(7, 0, is_complex=True, pairing=True))
    squares = (
        ff.correlation_matrix,
        ff.anomalous_correlations,
        ff.entanglement_hamiltonian,
        ff.entanglement_pairing,
    )
    assert {ask(state, 3).shape for ask in squares} == {(3, 3)}
    assert ff.spectrum(state, 3).energies.shape == ff.entanglement_contour(state, 3).shape == (3,)
    plain = ff.ground_state(ff.homogeneous(6))
    assert not np.any([ff.anomalous_correlations(plain, 3), ff.entanglement_pairing(plain, 3)])


ISING = ff.ground_state(ff.ising(6))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ff.ground_state(ff.ising(4), particles=2), "give parity=1 or parity=-1"),
        (lambda: ff.ground_state(ff.ising(4), parity=0), "parity must be 1"),
        (lambda: ff.ground_state(ff.homogeneous(4), parity=1), "for a model with pairing"),
        (lambda: ff.ground_state(ff.kitaev(60, pairing=0.5)), "choose parity=1 or parity=-1"),
        (
            lambda: ff.ground_state(ff.xy(80, anisotropy=0.7, field=0.5, boundary="periodic")),
            "choose parity=1 or parity=-1",
        ),
        (
            lambda: ff.ground_state(ff.kitaev(8, pairing=0, boundary="periodic")),
            'boundary="antiperiodic"',
        ),
        (lambda: ff.ground_state(ff.kitaev(10_001, pairing=0.5)), "at most 10,000 sites"),
        (lambda: ff.ising(4, coupling=[1, 2]), "coupling must have 3 entries, one a bond"),
        (lambda: ff.entanglement_modes(ISING, 3), "bogoliubov_modes"),
        (
            lambda: ff.bogoliubov_modes(ff.ground_state(ff.homogeneous(4)), 2),
            "use entanglement_modes",
        ),
        (lambda: ff.dual_matrix(ISING, 3), "use correlation_matrix"),
        (lambda: ff.spectrum(ISING, 3).schmidt_levels(2), "use schmidt_weights"),
        (lambda: ff.entanglement_hamiltonian(ISING, 4), "2 of the block's 4 modes.*levels=2"),
        (
            lambda: ff.entropy(ff.ground_state(ff.ising(10_001)), 3, route="correlation"),
            "counts twice",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
