"""Inputs on which one quantity goes wrong although the levels look fine."""

import numpy as np
import pytest

import freefermion as ff
import manybody as mb
from tests.helpers import filled

WEAK_LINK = filled(ff.Chain([1, 1e-10, 1]), 1)


@pytest.mark.parametrize(
    ("chain", "particles", "block"),
    [
        (ff.krawtchouk(150), 1, 149),
        (ff.krawtchouk(150), 2, 149),
        (ff.krawtchouk(150), 148, 149),
        (ff.krawtchouk(150, p=0.1), 75, 148),
        (ff.q_krawtchouk(12, p=1, q=0.5), 11, 11),
        (ff.q_krawtchouk(12, p=1, q=0.5), 10, 11),
    ],
    ids=str,
)
@pytest.mark.parametrize("levels", [None, 9])
def test_modes_of_equal_eigenvalues_of_t(chain, particles, block, levels):
    state, options = filled(chain, particles), {"levels": levels, "route": "tridiagonal"}
    modes, nu = (
        ff.entanglement_modes(state, block, **options),
        ff.spectrum(state, block, **options).occupations,
    )
    assert modes.T @ modes == pytest.approx(np.eye(len(nu)), abs=1e-10)
    assert ff.correlation_matrix(state, block) @ modes == pytest.approx(modes * nu, abs=1e-10)


@pytest.mark.parametrize("route", ["auto", "correlation"])
def test_particles_in_a_piece_whose_modes_have_no_accuracy(route):
    state = filled(ff.Chain([0.1, 1.9] * 14 + [0.1, 0] + [0.1, 1.9] * 15 + [0.1]), 30)
    assert ff.particle_number(state, 30, route=route) == (15, 0)


def test_the_contour_feels_what_the_entropy_does_not():
    assert ff.entanglement_contour(WEAK_LINK, [1, 2]) == pytest.approx(
        [np.log(2) / 2] * 2, abs=1e-9
    )
    assert ff.entropy_estimate(WEAK_LINK, [1, 2], route="correlation").warning is None
    with pytest.warns(ff.PrecisionWarning, match="the contour may be off"):
        ff.entanglement_contour(WEAK_LINK, [1, 2], route="correlation")


def test_c_of_two_wells():
    state = filled(ff.Chain([1] * 7, [-13, 13, 10, 13, 13, 10, 13, -13]), 7)
    assert ff.correlation_matrix(state)[0, 0] == pytest.approx(0.500740233846, abs=1e-12)


@pytest.mark.parametrize("sites", [6, 600])
def test_the_energy_beside_a_high_wall(sites):
    fields = np.zeros(sites)
    fields[2] = -1e12
    found = ff.estimate(lambda: filled(ff.Chain(np.ones(sites - 1), fields), sites // 2 - 1).energy)
    # The wall leaves two sites, and an odd number whose middle mode is at 0.
    k = np.arange(1, (sites - 2) // 2)
    expected = -1 - 2 * np.cos(np.pi * k / (sites - 2)).sum()
    assert found.value == pytest.approx(expected, abs=1e-11)
    assert found.error < 1e-10 * abs(expected)


def test_an_energy_that_cancels():
    chain = ff.Chain([1, 1, 1], [1e12, 0.5, 0.25, -1e12])
    assert filled(chain, 4).energy == pytest.approx(-0.75, abs=1e-14)
    long = ff.Chain(np.ones(599), [1e12, *np.zeros(598), -1e12])
    with pytest.warns(ff.PrecisionWarning, match="large terms cancel"):
        assert abs(filled(long, 600).energy) < 1


def test_a_common_field_cancels_in_t():
    chain = ff.homogeneous(8, field=1e8)
    assert not ff.commuting_matrix(filled(chain, 4), 4).diagonal.any()
    assert mb.crosscheck(chain, particles=4).passed
    chain = ff.krawtchouk(8)
    own = ff.BispectralChain(chain.couplings, 1e11, chain.energies - 3.5 - 1e11, range(-7, 8, 2))
    with pytest.warns(ff.PrecisionWarning, match="subtract it"):
        ff.commuting_matrix(filled(own, 4), 4)


def test_schmidt_weights_do_not_mind_deep_levels_but_mind_rough_ones():
    state = ff.ground_state(ff.homogeneous(60))
    deep = ff.estimate(ff.spectrum, state, 30, route="correlation")
    assert deep.error == np.inf
    assert deep.value.schmidt_weights(5) == pytest.approx(ff.spectrum(state, 30).schmidt_weights(5))
    rough = ff.estimate(ff.spectrum, WEAK_LINK, 2, route="correlation").value
    with pytest.warns(ff.PrecisionWarning, match="a Schmidt weight may be off"):
        rough.schmidt_weights(2)


def test_estimate_takes_one_quantity():
    for function, count in ((lambda: 1, 0), (lambda: [WEAK_LINK.energy, WEAK_LINK.energy], 2)):
        with pytest.raises(TypeError, match=f"computed {count}"):
            ff.estimate(function)
