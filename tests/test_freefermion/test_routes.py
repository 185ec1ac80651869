"""Every route against reference data, closed forms, and the other routes."""

import re
import tracemalloc

import numpy as np
import pytest

import freefermion as ff
from freefermion.linalg import dense as lapack
from tests.helpers import (
    EDGE_SIZES,
    REFERENCES,
    ROUTES,
    dense_entropy,
    family_chain,
    filled,
    random_chain,
)

THREE = ["homogeneous", "krawtchouk", "dual_hahn"]


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: f"{case['family']}-{case['sites']}")
def test_reference_spectra(case):
    chain = getattr(ff, case["family"])(case["sites"], **case["parameters"])
    state, block = filled(chain, case["particles"]), case["block"]
    expected = [-np.inf] * case["always_filled"] + case["finite_energies"]
    expected += [np.inf] * case["always_empty"]
    for way in ({"route": "tridiagonal"}, {"digits": "auto"}):
        found = ff.spectrum(state, block, **way).energies
        assert found == pytest.approx(expected, rel=1e-11, abs=1e-11)
    for index, value in case["entropy"].items():
        for route in ["tridiagonal"] + ["resolvent", "correlation"] * (index != "0.1"):
            found = ff.entropy(state, block, renyi=float(index), route=route)
            assert found == pytest.approx(value, abs=1e-11)


@pytest.mark.parametrize("way", ROUTES[:3], ids=str)
@pytest.mark.parametrize("name", THREE)
@pytest.mark.parametrize("sites", EDGE_SIZES)
def test_edge_fillings_and_cuts(way, name, sites):
    chain = family_chain(name, sites, a=0.1)
    edges = sorted({0, 1, 2, sites // 2, sites - 2, sites - 1, sites})
    for particles in edges:
        state = filled(chain, particles)
        for cut in edges:
            expected = dense_entropy(chain, particles, range(cut))
            for block in (cut, range(cut, sites)):
                assert ff.entropy(state, block, **way) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("way", [ROUTES[0], *ROUTES[2:]], ids=str)
@pytest.mark.parametrize("particles", [0, 2, 5, 9, 11])
@pytest.mark.parametrize("block", [0, 3, 8, 11, range(7, 11), [2, 0, 1], range(10, 1, -1)], ids=str)
def test_modes_diagonalise_c(way, particles, block):
    state = filled(ff.krawtchouk(11, p=0.3), particles)
    c, whole = ff.correlation_matrix(state, block), ff.spectrum(state, block, **way)
    for levels in (None, 1, 2, 6):
        found = ff.spectrum(state, block, levels=levels, **way)
        modes = ff.entanglement_modes(state, block, levels=levels, **way)
        assert modes.T @ modes == pytest.approx(np.eye(modes.shape[1]), abs=1e-12)
        assert c @ modes == pytest.approx(modes * found.occupations, abs=1e-12)
        assert found.energies == pytest.approx(whole.energies[found.below :][:levels])
        assert sorted(abs(found.energies)) == pytest.approx(sorted(abs(whole.energies))[:levels])
        assert (found.errors[np.isinf(found.energies)] == 0).all()


@pytest.mark.parametrize("name", THREE)
def test_h_to_ten_digits(name):
    state = filled(family_chain(name, 60), 30)
    expected = ff.entanglement_hamiltonian(state, 30, digits="auto")
    assert abs(ff.entanglement_hamiltonian(state, 30) - expected).max() < 1e-10


def test_deep_levels_on_200_sites_against_multiprecision():
    state = filled(ff.dual_hahn(200, gamma=0.5, delta=3), 90)
    expected = ff.spectrum(state, 80, digits="auto").energies
    assert abs(expected).max() > 280
    assert ff.spectrum(state, 80).energies == pytest.approx(expected, rel=1e-12, abs=1e-12)


def test_a_whole_spectrum_of_8000_sites_in_linear_memory(monkeypatch):
    monkeypatch.delattr(lapack, "eigensystem")
    state = ff.ground_state(ff.homogeneous(8000))
    ff.spectrum(state, 40)
    tracemalloc.start()
    energies = ff.spectrum(state, 4000).energies
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6
    assert (np.diff(energies) > 0).all()
    assert energies[-1] == pytest.approx(18630.6267, abs=1e-4)


@pytest.mark.parametrize(("particles", "block"), [(500, 500), (40, 900), (300, 10), (990, 700)])
def test_a_window_holds_what_matters(particles, block):
    state = filled(ff.krawtchouk(1000, p=0.2), particles)
    whole = ff.spectrum(state, block).energies
    depth = abs(whole[np.isfinite(whole)])
    for index in (0.1, 0.5, 3):
        terms = np.log1p(np.exp(-index * depth)) - index * np.log1p(np.exp(-depth))
        expected = terms.sum() / (1 - index)
        assert ff.entropy(state, block, renyi=index) == pytest.approx(expected, rel=1e-10, abs=0)
    for levels in (1, 30, 75):
        found = ff.spectrum(state, block, levels=levels).energies
        assert sorted(abs(found)) == pytest.approx(sorted(abs(whole))[:levels], abs=1e-9)


@pytest.mark.parametrize("route", ["tridiagonal", "resolvent"])
def test_a_million_sites_against_the_asymptotic_formulas(route):
    sites, half = 10**6, 500_000
    found = ff.entropy(filled(ff.krawtchouk(sites), half), half, route=route)
    assert found == pytest.approx(ff.krawtchouk_entropy(sites, half), abs=1e-10)
    found = ff.entropy(filled(ff.homogeneous(sites), 300_000), 700_001, route=route)
    assert found == pytest.approx(ff.homogeneous_entropy(sites, 700_001, 300_000), abs=1e-10)


@pytest.mark.parametrize("name", ["hahn", "racah"])
def test_a_million_sites_on_two_routes(name):
    state = filled(family_chain(name, 10**6, q=1), 400_000)
    one, other = (
        ff.entropy_estimate(state, 450_000, route=r) for r in ("tridiagonal", "resolvent")
    )
    assert abs(one.value - other.value) < min(1e-9, one.error + other.error)


@pytest.mark.parametrize("particles", [1, 299_999])
def test_one_particle_or_hole_at_the_band_edge(particles):
    density = np.sin(np.pi * np.arange(1, 300_001) / 300_001) ** 2
    p = density[:90_000].sum() / density.sum()
    found = ff.entropy(filled(ff.homogeneous(300_000), particles), 90_000, route="tridiagonal")
    assert found == pytest.approx(-p * np.log(p) - (1 - p) * np.log1p(-p), abs=1e-12)


@pytest.mark.parametrize("fields", [0, 1])
@pytest.mark.parametrize(
    "block", [range(150), range(99, 300), range(100, 201), range(7, 8)], ids=str
)
def test_resolvent_on_disordered_chains(fields, block):
    chain = random_chain(300, 1, fields)
    found = ff.entropy_estimate(filled(chain, 150), block)
    assert found.route == "resolvent"
    assert found.value == pytest.approx(dense_entropy(chain, 150, block), abs=1e-9)


@pytest.mark.parametrize("block", [range(20, 41), range(13, 40), range(1, 59)], ids=str)
def test_resolvent_on_an_interval_with_a_tiny_gap(block):
    couplings = np.random.default_rng(2).uniform(0, 1, 59) ** 8
    state = filled(ff.Chain(couplings * np.resize([0.1, 1], 59)), 30)
    expected = ff.entropy(state, block, digits="auto")
    assert ff.entropy(state, block, route="resolvent") == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("way", ROUTES[1:], ids=str)
def test_a_chain_in_pieces(way):
    chain = ff.Chain([1, 0.7, 1.2, 0, 0.4, 0.9, 0.3], np.linspace(-0.1, 0.2, 8))
    for block in (range(2), range(4), range(2, 6), range(4, 7)):
        expected = dense_entropy(chain, 4, block)
        assert ff.entropy(filled(chain, 4), block, **way) == pytest.approx(expected, abs=1e-12)
    if way != {"route": "resolvent"}:
        assert np.isinf(ff.spectrum(filled(chain, 4), 4, **way).energies).all()
        with pytest.raises(ValueError, match="h does not exist"):
            ff.entanglement_hamiltonian(filled(chain, 4), 4, **way)


def test_the_resolvent_route_admits_its_limits():
    state = ff.ground_state(ff.homogeneous(60))
    with pytest.warns(ff.PrecisionWarning, match="digits="):
        ff.entropy(state, 30, renyi=0.1, route="resolvent")
    staggered = np.zeros(200)
    staggered[100] = 0.1
    state = filled(ff.Chain(ff.dimerised(200).couplings, staggered + 1e-3), 100)
    with pytest.warns(ff.PrecisionWarning, match="gap.*digits="):
        ff.entropy(state, 100)


def test_too_few_digits_name_the_number_needed():
    state = ff.ground_state(ff.homogeneous(60))
    with pytest.warns(ff.PrecisionWarning, match=r"digits=\d+") as caught:
        rough = ff.spectrum(state, 30, digits=30)
    assert caught[0].filename == __file__
    assert np.isinf(rough.errors[[0, -1]]).all()
    needed = int(re.search(r"digits=(\d+)", str(caught[0].message))[1])
    assert 55 < needed < 70
    assert ff.spectrum(state, 30, digits=needed).energies[-1] == pytest.approx(125.3485324082)


def test_a_level_that_symmetry_makes_infinite_ends_the_search_for_digits():
    state = ff.eigenstate(ff.homogeneous(3), [1])
    with pytest.warns(ff.PrecisionWarning, match="symmetry"):
        assert np.isinf(ff.spectrum(state, [1], digits="auto").errors).all()


STATE = ff.ground_state(ff.homogeneous(8))
LONG = ff.ground_state(ff.homogeneous(10**6))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ff.entropy(STATE, 15), ValueError, "between 0 and 8, the number of sites; got 15"),
        (lambda: ff.entropy(STATE, 2.0), TypeError, "block must be an integer"),
        (lambda: ff.entropy(STATE, [0, 8]), ValueError, "between 0 and 7; got 8"),
        (lambda: ff.entropy(STATE, [-1]), ValueError, "between 0 and 7; got -1"),
        (lambda: ff.entropy(STATE, range(10**12)), ValueError, "between 0 and 7"),
        (lambda: ff.entropy(STATE, [1, 1]), ValueError, "1 repeated"),
        (lambda: ff.entropy(STATE, np.ones(8, bool)), TypeError, "must be an integer"),
        (lambda: ff.entropy(STATE, "0-3"), TypeError, "sequence of site indices"),
        (lambda: ff.entropy(STATE.chain, 4), TypeError, "state must come from"),
        (lambda: ff.entropy(STATE, 4, renyi=0), ValueError, "renyi must be positive"),
        (lambda: ff.entropy(STATE, 4, base=1), ValueError, "base must be above 1"),
        (lambda: ff.entropy(STATE, 4, route="fast"), ValueError, "route must be one of"),
        (lambda: ff.entropy(STATE, 4, digits="many"), ValueError, "digits must be"),
        (lambda: ff.entropy(STATE, 4, digits=30, route="resolvent"), ValueError, "cannot go with"),
        (lambda: ff.entropy(STATE, [1, 2], route="tridiagonal"), ValueError, "one end.*resolvent"),
        (lambda: ff.entropy(STATE, [1, 3], route="resolvent"), ValueError, "interval.*correlation"),
        (lambda: ff.spectrum(STATE, 4, route="resolvent"), ValueError, "entropies only"),
        (lambda: ff.spectrum(STATE, 4, levels=0), ValueError, "levels must be at least 1"),
        (lambda: ff.entanglement_hamiltonian(STATE, 5), ValueError, "not exist.*levels=3"),
        (lambda: ff.entanglement_hamiltonian(LONG, 500_000), ValueError, "GB.*levels="),
        (lambda: ff.entanglement_modes(LONG, 500_000), ValueError, "GB.*levels="),
        (lambda: ff.spectrum(LONG, 500_000), ValueError, "limit.*levels="),
        (lambda: ff.correlation_matrix(LONG), ValueError, "20,000 sites"),
        (lambda: LONG.chain.modes(), ValueError, "GB"),
        (lambda: ff.entropy(LONG, 9, route="correlation"), ValueError, 'GB; use route="tridi'),
        (lambda: ff.entropy(LONG, 9, digits=30), ValueError, "500 sites.*without digits="),
    ],
)
def test_bad_questions(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "block", [np.int8(3), np.array(3), (0, 1, 2), {2, 1, 0}, np.arange(3, dtype="u1")], ids=repr
)
def test_kinds_of_block(block):
    assert ff.entropy(STATE, block, renyi=np.float32(2)) == ff.entropy(STATE, 3, renyi=2)


def test_renyi_indices_near_one_and_infinity():
    for index, limit in ((1 + 1e-13, 1), (1 - 1e-13, 1), (1e15, np.inf), (1e300, np.inf)):
        expected = ff.entropy(STATE, 4, renyi=limit)
        assert ff.entropy(STATE, 4, renyi=index) == pytest.approx(expected, abs=1e-12)
