"""The infinite chain, against long rings and formulas."""

import math

import numpy as np
import pytest

import freefermion as ff
from tests.helpers import filled

CELL = [1.0, -0.6, 0.8], [0.3, -0.2, 0.0]
CHAIN = ff.InfiniteChain(*CELL)


def ring_of(cells):
    return ff.Ring(*(np.tile(part, cells) for part in CELL), boundary="antiperiodic")


@pytest.mark.parametrize("share", [0.2, 1 / 3, 0.55])
@pytest.mark.slow
def test_a_unit_cell_against_long_rings(share):
    state, block = ff.ground_state(CHAIN, filling=share), [-3, -2, -1, 0, 1, 4]
    rings = [filled(ring_of(cells), round(3 * cells * share)) for cells in (2000, 4000)]
    for ask in (ff.entropy, ff.correlation_matrix, ff.entanglement_contour, ff.particle_number):
        short, long = (np.array(ask(ring, np.add(block, 30))) for ring in rings)
        for way in ({}, {"route": "correlation"}, {"digits": 20}):
            # The error of a ring falls as the square of its length.
            assert ask(state, block, **way) == pytest.approx((4 * long - short) / 3, abs=1e-10)
    short, long = (ring.energy / ring.sites for ring in rings)
    assert state.energy_per_site == pytest.approx((4 * long - short) / 3, abs=1e-12)
    assert ff.density(state).mean() == pytest.approx(share, abs=1e-13)


def test_a_fermi_level():
    line = ff.ground_state(ff.homogeneous(math.inf, coupling=2, field=1), fermi_level=1)
    assert line.filling == pytest.approx(2 / 3, abs=1e-15)
    expected = ff.spectrum(ff.ground_state(line.chain, filling=2 / 3), 30).energies
    assert ff.spectrum(line, 30).energies == pytest.approx(expected, abs=1e-12)
    state = ff.ground_state(CHAIN, fermi_level=0.1)
    assert ff.entropy(state, 500) == pytest.approx(
        ff.entropy(ff.ground_state(CHAIN, filling=state.filling), 500), abs=1e-12
    )


@pytest.mark.parametrize(
    ("sector", "share"), [({"filling": 0}, 0), ({"fermi_level": 5}, 1), ({"fermi_level": -1}, 0)]
)
def test_an_empty_or_full_chain(sector, share):
    state = ff.ground_state(ff.homogeneous(math.inf), **sector)
    assert (state.filling, ff.entropy(state, 10**9), state.energy_per_site) == (share, 0, 0)
    for way in ({}, {"digits": 20}):
        assert np.array_equal(ff.correlation_matrix(state, 3, **way), share * np.eye(3))
    assert ff.particle_number(state, 7) == (7 * share, 0)


def test_bands_that_touch_and_a_small_gap():
    line, folded = (ff.ground_state(ff.InfiniteChain(cell)) for cell in ([1], [1, -1]))
    assert ff.entropy(folded, 10**5) == pytest.approx(ff.entropy(line, 10**5), abs=1e-12)
    narrow, wide = (ff.ground_state(ff.dimerised(math.inf, dimerisation=-x)) for x in (1e-8, 1e-7))
    rise = ff.entropy(narrow, 10**12) - ff.entropy(wide, 10**12)
    assert rise == pytest.approx(math.log(10) / 3, abs=1e-5)


def test_deep_levels_of_a_unit_cell():
    state = ff.ground_state(ff.dimerised(math.inf))
    expected = ff.spectrum(
        ff.ground_state(ff.dimerised(400, dimerisation=-0.5)), range(189, 209), digits="auto"
    )
    assert expected.energies[-1] > 45
    assert ff.spectrum(state, 20).energies == pytest.approx(expected.energies, abs=1e-8)


def test_the_central_charge_with_two_cuts():
    state, sizes = ff.ground_state(ff.homogeneous(math.inf), filling=0.3), np.arange(100, 220, 20)
    data = ff.entropy_profile(state, sizes)
    assert data == pytest.approx([ff.line_entropy(size, 0.3) for size in sizes], abs=100.0**-4)
    fit = ff.fit_central_charge(sizes, data, sizes, oscillations=False, cuts=2)
    assert fit.central_charge == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ff.ground_state(CHAIN, particles=3), "give filling or fermi_level"),
        (
            lambda: ff.ground_state(ff.InfiniteChain([1, 0]), filling=0.3),
            "flat band; choose filling=0.0 or filling=0.5",
        ),
        (
            lambda: ff.ground_state(ff.InfiniteChain([1, 0]), fermi_level=1),
            "filling=0.5 or filling=1.0",
        ),
        (lambda: ff.eigenstate(CHAIN, [0]), "use ground_state"),
        (lambda: ff.correlation_matrix(ff.ground_state(CHAIN)), "give a block"),
        (lambda: ff.dual_matrix(ff.ground_state(CHAIN), 2), "use correlation_matrix"),
        (lambda: ff.entropy_profile(ff.ground_state(CHAIN)), "give blocks"),
        (lambda: ff.entropy(ff.ground_state(CHAIN), 5, digits=300), "at most 200 digits"),
        (lambda: ff.entropy(ff.ground_state(CHAIN), 501, route="correlation"), 'route="resolvent"'),
        (lambda: ff.InfiniteChain([]), "1 to 1,000 entries"),
        (lambda: ff.homogeneous(math.inf, boundary="spin"), "has no boundary"),
        (lambda: ff.krawtchouk(math.inf), "InfiniteChain"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
