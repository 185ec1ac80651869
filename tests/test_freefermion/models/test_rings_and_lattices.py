"""What rings and lattices take, and refuse."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import freefermion as ff
from tests.helpers import dense_entropy, filled, models, random_chain, random_ring, square_lattice


@given(models())
def test_a_model_is_a_value(model):
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy), repr(copy)) == (model, hash(model), repr(model))
    with pytest.raises(AttributeError, match="cannot be changed"):
        model.boundary = "open"


def test_the_boundary_tells_rings_apart():
    rings = [ff.Ring([1, 2, 3]), ff.Ring([1, 2, 3], boundary="spin"), ff.Ring([1, 2, 3], flux=1)]
    assert [rings.index(ring) for ring in rings] == [0, 1, 2]
    assert ff.homogeneous(3, boundary="spin") == ff.Ring([-0.5] * 3, boundary="spin")
    assert (
        repr(ff.dimerised(4, boundary="spin", flux=1))
        == "dimerised(4, dimerisation=0.5, boundary='spin', flux=1.0)"
    )


def test_closing_a_random_chain_keeps_its_couplings():
    ring, chain = ff.random_couplings(9, boundary="periodic"), ff.random_couplings(9)
    assert np.array_equal(ring.couplings[:-1], chain.couplings)


def test_a_flux_of_pi_is_the_antiperiodic_ring():
    turned, other = (
        filled(random_ring(6, 0, **x), 3)
        for x in ({"flux": 3 * math.pi}, {"boundary": "antiperiodic"})
    )
    assert np.array_equal(ff.correlation_matrix(turned), ff.correlation_matrix(other))
    with pytest.raises(ValueError, match="ambiguous"):
        filled(ff.homogeneous(6, boundary="periodic", flux=math.pi), 3)


def test_the_sign_of_the_flux_and_of_c():
    ring = ff.Ring([1, 2, 3], [0.1, 0, 0], flux=0.5)
    hopping = np.array([[-0.1, 1, 3 * np.exp(-0.5j)], [1, 0, 2], [3 * np.exp(0.5j), 2, 0]])
    mode = np.linalg.eigh(hopping)[1][:, 0]
    for model in (ring, ff.Lattice(hopping)):
        assert ff.correlation_matrix(filled(model, 1)) == pytest.approx(np.outer(mode.conj(), mode))


def test_a_long_ring_of_spins_finds_its_filling():
    assert ff.ground_state(ff.homogeneous(200_000, boundary="spin")).particles == 100_000


def test_far_sites_of_the_aubry_andre_chain_keep_their_digits():
    chain = ff.aubry_andre(10**6, frequency=0.375 + 2.0**-45, phase=0.2, potential=2)
    n = np.arange(10**6)
    expected = 2 * np.cos(2 * np.pi * (n % 8 * 0.375 + n * 2.0**-45) + 0.2)
    assert abs(chain.fields - expected).max() < 1e-14


@pytest.mark.parametrize(
    "form",
    [np.array, list, sparse.csr_array, sparse.coo_matrix, sparse.lil_matrix, lambda x: x + 0j],
)
def test_any_form_of_a_matrix(form):
    lattice = ff.Lattice(form(square_lattice(4, 3)))
    assert (lattice, lattice.is_complex) == (ff.Lattice(square_lattice(4, 3).astype(int)), False)


def test_a_large_block_of_a_lattice():
    chain = random_chain(1000, 0, 0.1)
    state = filled(ff.Lattice(chain.terms().hopping), 400)
    assert ff.entropy(state, 450) == pytest.approx(dense_entropy(chain, 400, range(450)), abs=1e-10)


def test_entries_that_differ_by_rounding_are_averaged():
    lattice = ff.Lattice([[0, 0.1 + 0.2], [0.3, 0]])
    assert lattice.hopping[0, 1] == lattice.hopping[1, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ff.Lattice([[0, 1, 0], [1, 0, 2], [0, 3, 0]]),
            r"Hermitian.*\[2, 1\].*\[1, 2\]; got 3.0 and 2.0",
        ),
        (
            lambda: ff.Lattice(sparse.csr_array([[0, 1j], [1j, 0]])),
            r"Hermitian.*\[1, 0\].*\[0, 1\]",
        ),
        (lambda: ff.Lattice([[1j]]), r"Hermitian.*\[0, 0\]"),
        (lambda: ff.Lattice(np.eye(2), np.ones((2, 2)) - np.eye(2)), r"antisymmetric.*\[1, 0\]"),
        (lambda: ff.Lattice(np.eye(2), np.zeros((3, 3))), "shape of hopping"),
        (lambda: ff.Lattice([[0, np.nan], [1, 0]]), r"finite; got nan at \[0, 1\]"),
        (lambda: ff.Lattice(np.ones((2, 3))), "square"),
        (lambda: ff.Lattice([[1, 2], [3]]), "square"),
        (lambda: ff.Lattice(sparse.eye_array(20_001)), "at most 20,000 sites"),
        (
            lambda: ff.Lattice(sparse.eye_array(10_001), sparse.csr_array((10_001, 10_001))),
            "with pairing takes at most 10,000",
        ),
        (lambda: ff.Ring([1]), "at least 2 sites"),
        (lambda: ff.Ring([1, 1], [0, 0, 0]), "fields must have 2 entries"),
        (lambda: ff.Ring([1, 1], boundary="open"), "one of periodic, antiperiodic, spin"),
        (lambda: ff.homogeneous(4, flux=1), "flux needs a ring"),
        (lambda: ff.homogeneous(4, boundary="closed"), "boundary must be one of"),
        (
            lambda: ff.eigenstate(ff.homogeneous(6, boundary="periodic"), [1]),
            "modes 1 to 2 the same energy",
        ),
        (
            lambda: ff.entropy(filled(random_ring(600, 0), 9), 5, digits=30),
            "takes no ring with digits=",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
