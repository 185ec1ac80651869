"""Problems that people bring, with values from multiprecision or from brute force in Fock space."""

import math

import numpy as np
import pytest

import freefermion as ff
import manybody as mb
from tests.helpers import square_lattice

RING = ff.Ring([0.9, 0.3, 0.7, 0.05, 0.6, 0.8, 0.2, 0.5, 0.4, 1.0])
DEFECT = np.where(np.arange(15) == 7, 0.5, 1.0)
LINE = ff.ground_state(ff.homogeneous(math.inf))
DENSE = [{}, {"route": "correlation"}, {"digits": 30}]
RESOLVENT = [*DENSE, {"route": "resolvent"}]
EVERY = [*RESOLVENT, {"route": "tridiagonal"}]

# model, its sector, block, entropy, energy, the ways that apply
SMALL = {
    "disordered ring": (RING, {"particles": 5}, 5, 1.2008662100481, -3.7603978089143, RESOLVENT),
    "square lattice": (
        ff.Lattice(square_lattice(4, 3)),
        {"particles": 6},
        6,
        1.7995729888899,
        None,
        DENSE,
    ),
    "Ising with a defect": (ff.ising(16, coupling=DEFECT), {}, 8, 0.2005411265038, None, RESOLVENT),
    "critical Ising": (ff.ising(16), {}, 8, 0.4234093173532, None, EVERY),
    "Kitaev": (ff.kitaev(10, pairing=0.5, field=1), {}, 5, 0.7209603583779, None, DENSE),
    "Kitaev, other sign": (
        ff.kitaev(10, pairing=-0.5, field=1),
        {},
        5,
        0.7209603583779,
        None,
        DENSE,
    ),
    "XY": (ff.xy(10, anisotropy=0.5, field=0.7), {}, 4, 0.7026351923304, -8.6752713928663, DENSE),
    "Ising ring": (
        ff.ising(10, boundary="periodic"),
        {},
        4,
        0.6636285311802,
        -12.7849064429993,
        EVERY,
    ),
}


def close(value):
    return pytest.approx(value, abs=2e-12)


@pytest.mark.parametrize("name", SMALL)
def test_a_small_model_on_both_sides(name):
    model, sector, block, entropy, energy, ways = SMALL[name]
    state, exact = ff.ground_state(model, **sector), mb.ground_state(model, **sector)
    assert [ff.entropy(state, block, **way) for way in ways] == close([entropy] * len(ways))
    assert mb.entropy(exact, block) == close(entropy)
    assert [state.energy, exact.energy] == close([energy or exact.energy] * 2)


@pytest.mark.parametrize("boundary", ["spin", "antiperiodic"])
@pytest.mark.parametrize("route", ["tridiagonal", "resolvent", "correlation"])
def test_a_ring_of_spins(boundary, route):
    state = ff.ground_state(ff.homogeneous(200, coupling=-1, boundary=boundary), particles=100)
    assert ff.entropy(state, 4, route=route) == close(1.186610974453)


def test_degenerate_fillings_name_what_would_do():
    with pytest.raises(
        ValueError, match='particles=99 or particles=101, or boundary="antiperiodic"'
    ):
        ff.ground_state(ff.homogeneous(200, coupling=-1, boundary="periodic"), particles=100)
    for sector in ({"particles": 8}, {}):
        with pytest.raises(ValueError, match=r"choose particles=6 or particles=10$"):
            ff.ground_state(ff.Lattice(square_lattice(4, 4)), **sector)


@pytest.mark.parametrize("route", ["tridiagonal", "resolvent"])
def test_a_long_ring(route):
    state = ff.ground_state(ff.homogeneous(200_000, boundary="antiperiodic"), filling=0.5)
    assert ff.entropy(state, 100_000, route=route) == close(4.413181221558)


@pytest.mark.parametrize("way", EVERY)
def test_the_infinite_line(way):
    assert [ff.entropy(LINE, size, **way) for size in (4, 10)] == close(
        [1.1868170225523, 1.4934242381907]
    )


@pytest.mark.parametrize(
    ("size", "top"), [(20, 31.663999890083), (30, 49.075476654132), (200, 347.77209863316)]
)
def test_the_top_level_of_the_line(size, top):
    assert ff.spectrum(LINE, size).energies[-1] == pytest.approx(top, rel=1e-13)


@pytest.mark.parametrize("size", [1000, 10**6, 10**12])
def test_a_long_interval_of_the_line(size):
    formula = math.log(2 * size) / 3 + 0.495017908135137 - 1 / (60 * size**2)
    assert [ff.entropy(LINE, size), ff.line_entropy(size)] == close([formula] * 2)


@pytest.mark.parametrize("way", RESOLVENT)
def test_an_infinite_ssh_chain(way):
    assert ff.entropy(ff.ground_state(ff.InfiniteChain([0.7, 1.3])), 10, **way) == close(
        1.4019371424617
    )


@pytest.mark.parametrize(("sites", "parity"), [(50, None), (50, -1), (20_000, None), (20_000, -1)])
def test_the_ordered_phase_keeps_its_ln_2(sites, parity):
    state = ff.ground_state(ff.ising(sites, coupling=0.8, field=0.2), parity=parity)
    assert ff.entropy(state, sites // 2) == close(0.6933428462384)


@pytest.mark.parametrize("side", [ff, mb])
def test_a_neel_quench(side):
    neel, chain = side.product_state([1, 0] * 5), ff.homogeneous(10, coupling=2)
    found = [side.entropy(side.evolve(neel, chain, time), 5) for time in (0.5, 1, 2)]
    assert found == close([0.9435450667663, 1.8548730798084, 2.5854320184904])


@pytest.mark.parametrize(
    ("sites", "route"),
    [(600, "correlation"), (600, "window"), (10**6, "auto"), (10**6 + 2, "auto")],
)
def test_a_long_neel_quench(sites, route):
    later = ff.evolve(ff.product_state(np.arange(sites) % 2 == 0), ff.homogeneous(sites), 100)
    assert ff.entropy(later, sites // 2, route=route) == pytest.approx(44.268395628152, abs=1e-11)


@pytest.mark.parametrize("side", [ff, mb])
def test_a_temperature(side):
    state = side.thermal_state(ff.homogeneous(8, coupling=-1), 0.5)
    found = (
        side.entropy(state, 4),
        side.entropy(state, 8),
        side.entanglement_hamiltonian(state, 4)[2, 3],
    )
    assert found == close((1.5289396278292, 2.5852508867313, -1.5787462173243))


def test_negativity():
    chain = ff.Chain([-0.7, -1.3] * 3 + [-0.7])
    state, exact = (side.ground_state(chain, particles=4) for side in (ff, mb))
    found = [ff.negativity(state, [2, 3], [4, 5], **way) for way in RESOLVENT]
    assert [*found, mb.negativity(exact, [2, 3], [4, 5])] == close([0.6405128017205] * 5)
    assert mb.negativity(exact, [2, 3], [4, 5], statistics="spin") == close(0.5583927031438)


@pytest.mark.parametrize("way", EVERY)
def test_entanglement_by_particle_number(way):
    found = ff.number_distribution(ff.ground_state(ff.homogeneous(12)), 6, **way)
    assert found.particles.tolist() == list(range(7))
    assert (found.probabilities[3], found.accessible_entropy) == close(
        (0.8189764047475, 0.0572146854015)
    )
    assert found.probabilities[0] == pytest.approx(2.26045944666e-13, rel=1e-10, abs=0)


@pytest.mark.parametrize("side", [ff, mb])
@pytest.mark.parametrize("axis", "xy")
def test_spin_correlations(side, axis):
    state = side.ground_state(ff.homogeneous(12, coupling=1), particles=6)
    found = [side.spin_correlation(state, 2, site, axis) for site in (3, 4, 9)]
    assert found == close([0.7409396900257, 0.4084782414401, 0.2298457554334])
