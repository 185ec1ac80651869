import pickle
from fractions import Fraction

import numpy as np
import pytest

import freefermion as ff
from freefermion.families import FAMILIES
from tests.helpers import BISPECTRAL, ROOT, dense, family_chain, filled

OTHER_RANGES = [
    ff.dual_hahn(9, gamma=-9.5, delta=-12),
    ff.hahn(9, alpha=-9.5, beta=-12),
    ff.racah(9, alpha=0.5, beta=2, delta=-20),
    ff.q_racah(9, alpha=0.5, beta=0.75, delta=40, q=0.8),
    ff.q_racah(9, alpha=0.5, beta=0.75, delta=0, q=0.8),
    ff.q_hahn(9, alpha=7, beta=9, q=0.8),
    ff.dual_q_hahn(9, gamma=7, delta=9, q=0.8),
]
REMOVABLE = [
    ff.hahn(9, alpha=-0.5, beta=-0.5),
    ff.hahn(9, alpha=0.5, beta=-0.5),
    ff.hahn(9, alpha=-8.5, beta=-8.5),
    ff.racah(9, alpha=-0.25, beta=-0.75, delta=20),
    ff.racah(9, alpha=0, beta=0, delta=20),
    ff.q_hahn(6, alpha=2, beta=2, q=0.25),
    ff.q_hahn(9, alpha=1, beta=1, q=0.8),
    ff.q_hahn(2, alpha=8, beta=8, q=0.25),
    ff.q_racah(6, alpha=2, beta=2, delta=-1, q=0.25),
]


@pytest.mark.parametrize(
    "chain", [family_chain(name, 9) for name in BISPECTRAL] + OTHER_RANGES + REMOVABLE, ids=repr
)
def test_a_family_is_a_leonard_pair(chain):
    values, vectors = np.linalg.eigh(dense(chain))
    assert chain.energies == pytest.approx(values, abs=1e-13 * abs(values).max())
    x = vectors.T * chain.positions @ vectors
    assert abs(np.triu(x, 2)).max() < 1e-10 * abs(x).max()
    own = ff.BispectralChain(chain.couplings, chain.fields, chain.energies, chain.positions)
    expected = ff.spectrum(filled(chain, 1), 1, digits=60).energies
    for each in (chain, own):
        found = ff.spectrum(filled(each, 1), 1, route="tridiagonal").energies
        assert found == pytest.approx(expected, abs=1e-9)


def test_every_bispectral_family_has_reference_spectra():
    assert sorted(name for name, family in FAMILIES.items() if family.bispectral) == BISPECTRAL


@pytest.mark.parametrize("name", BISPECTRAL)
def test_one_site(name):
    chain = family_chain(name, 1)
    assert chain.energies == pytest.approx(-chain.fields)
    assert ff.entropy(filled(chain, 1), 1) == 0


@pytest.mark.parametrize("name", BISPECTRAL)
def test_a_32_bit_size_does_not_overflow(name):
    narrow, wide = (family_chain(name, kind(200_000), q=0.99999) for kind in (np.int32, int))
    assert narrow == wide
    assert np.isfinite(narrow.couplings).all()


def test_q_near_one_keeps_its_digits():
    q = 1 - 2.0**-45
    near = ff.spectrum(filled(ff.q_krawtchouk(20, p=1, q=q), 10), 10).energies
    assert near == pytest.approx(ff.spectrum(filled(ff.krawtchouk(20), 10), 10).energies, abs=1e-9)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: ff.homogeneous(8.0), TypeError, "sites must be an integer; got 8.0"),
        (lambda: ff.homogeneous(True), TypeError, "sites must be an integer"),
        (lambda: ff.homogeneous(0), ValueError, "sites must be at least 1"),
        (lambda: ff.homogeneous(10**12), ValueError, "at most 200,000,000.*homogeneous_entropy"),
        (lambda: ff.homogeneous(4, coupling=0), ValueError, "coupling out of range"),
        (lambda: ff.krawtchouk(4, p=1), ValueError, "0 < p < 1; got p=1.0"),
        (lambda: ff.krawtchouk(4, p=np.nan), ValueError, "p must be a finite number"),
        (lambda: ff.krawtchouk(4, p="0.5"), TypeError, "p must be a real number"),
        (lambda: ff.dual_hahn(8, gamma=-2, delta=1), ValueError, "gamma and delta out of range"),
        (lambda: ff.dual_hahn(8, gamma=1e300, delta=1e300), ValueError, "overflow.*gamma"),
        (lambda: ff.racah(8, alpha=1, beta=1, delta=3), ValueError, "delta out of range"),
        (lambda: ff.q_hahn(8, alpha=0.5, beta=0.5, q=1), ValueError, "q out of range"),
        (lambda: ff.q_hahn(2000, alpha=1, beta=1, q=0.5), ValueError, "q=0.5.*overflow.*665 sites"),
        (lambda: ff.dual_q_krawtchouk(8, c=1, q=0.5), ValueError, "c out of range"),
        (lambda: ff.quantum_q_krawtchouk(8, p=2, q=0.5), ValueError, "p out of range"),
        (lambda: ff.rainbow(2000, decay=3), ValueError, "decay out of range"),
        (lambda: ff.random_fields(8, seed=-1), ValueError, "seed must be at least 0"),
        (lambda: ff.Chain([1, 2], [0, 0]), ValueError, "fields must have 3 entries"),
        (lambda: ff.Chain([1, np.inf]), ValueError, "couplings must be finite; got inf at index 1"),
        (lambda: ff.Chain([1, 1j]), TypeError, "couplings must be real"),
        (lambda: ff.Chain([[1, 1]]), ValueError, "flat list"),
        (lambda: ff.Chain(range(10**12)), ValueError, "at most 200,000,000"),
    ],
)
def test_bad_chains(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize("which", range(4))
@pytest.mark.parametrize("sites", [9, 3000])
def test_a_wrong_pair_is_refused(which, sites):
    chain = ff.krawtchouk(sites, p=0.3)
    arrays = [x.copy() for x in (chain.couplings, chain.fields, chain.energies, chain.positions)]
    own = ff.BispectralChain(*arrays)
    assert ff.entropy(filled(own, 4), 5) == pytest.approx(
        ff.entropy(filled(chain, 4), 5), abs=1e-10
    )
    arrays[which][0 if which == 2 else sites // 2] += 0.1
    with pytest.raises(ValueError, match="not a bispectral pair"):
        ff.BispectralChain(*arrays)


def test_a_chain_owns_its_arrays_and_cannot_change():
    couplings = np.ones(3)
    chain = ff.Chain(couplings, couplings[0])
    couplings[0] = 5
    assert chain == ff.Chain((1, Fraction(1), np.float32(1)), [1] * 4)
    with pytest.raises(ValueError, match="read-only"):
        chain.couplings[0] = 2
    with pytest.raises(AttributeError, match="cannot be changed"):
        chain.fields = couplings


def test_pickles_are_equal_and_brief():
    state = ff.ground_state(ff.krawtchouk(100_000), filling=0.5)
    assert len(pickle.dumps(state)) < 400
    own = ff.BispectralChain([1], 0, [-1, 1], [0, 1])
    for thing in (state, own, ff.random_fields(9), ff.eigenstate(ff.Chain(range(1, 999)), [1, 5])):
        assert pickle.loads(pickle.dumps(thing)) == thing
        assert len(repr(thing)) < 80
    spectrum = ff.spectrum(state, 500)
    copy = pickle.loads(pickle.dumps(spectrum))
    assert np.array_equal(copy.energies, spectrum.energies)
    assert not copy.energies.flags.writeable
    assert len(repr(copy)) < 200


def test_pickles_of_format_1_open():
    state, excited, spectrum = pickle.loads(
        (ROOT / "tests/data/format_1/objects.pickle").read_bytes()
    )
    assert state == filled(ff.krawtchouk(8), 4)
    assert excited == ff.eigenstate(ff.Chain([1, 2, 3]), [1])
    assert spectrum.energies == pytest.approx(ff.spectrum(state, 4).energies)


def test_a_seed_always_gives_the_same_chain():
    expected = np.random.default_rng(7).uniform(0.5, 1.5, 9)
    assert ff.random_couplings(10, seed=7).couplings == pytest.approx(expected, abs=1e-15)
    assert ff.random_fields(10, seed=7) != ff.random_fields(10, seed=8)


def test_three_ways_to_fill():
    chain = ff.krawtchouk(100)
    assert ff.ground_state(chain, filling=0.29).particles == 29
    assert ff.ground_state(chain, filling=np.float32(0.29)).particles == 29
    assert ff.ground_state(chain, filling=0.299).particles == 29
    assert ff.ground_state(chain, fermi_level=28.5).particles == 29
    plain = ff.ground_state(ff.Chain(chain.couplings, chain.fields), fermi_level=28.5)
    assert plain.energy == pytest.approx(filled(chain, np.int8(29)).energy) == sum(range(29))


@pytest.mark.parametrize(
    ("chain", "fill", "message"),
    [
        (ff.homogeneous(5), {}, "particles=2 or particles=3"),
        (ff.Chain([1, 2, 3, 4]), {}, "particles=2 or particles=3"),
        (ff.krawtchouk(6), {}, "particles=0 or particles=1"),
        (ff.homogeneous(5), {"fermi_level": 0.5}, "particles=3 or particles=4"),
        (ff.Chain([1], [-1, -1]), {}, "particles=0 or particles=1"),
        (ff.Chain([1, 0, 1]), {"particles": 1}, "particles=0 or particles=2"),
        (ff.homogeneous(4), {"particles": 5}, "particles must be between 0 and 4"),
        (ff.homogeneous(4), {"filling": 1.5}, "filling must be between 0 and 1"),
        (ff.homogeneous(4), {"filling": 0.5, "particles": 2}, "at most one"),
    ],
)
def test_bad_fillings(chain, fill, message):
    with pytest.raises(ValueError, match=message):
        ff.ground_state(chain, **fill)
