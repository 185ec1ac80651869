"""Which modes are filled."""

import numpy as np
import pytest
import qutip

import freefermion as ff
import manybody as mb
from tests.helpers import ROUTES, filled, random_chain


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


@pytest.mark.parametrize("modes", [[2, 3, 4], [0, 1, 5, 6], [6]], ids=str)
def test_an_eigenstate(modes):
    chain = random_chain(7, 3)
    state = ff.eigenstate(chain, modes)
    c = [qutip.fdestroy(7, n).full().real for n in range(7)]
    h = sum(j * c[n].T @ c[n + 1] for n, j in enumerate(chain.couplings))
    h = h + h.T - sum(b * c[n].T @ c[n] for n, b in enumerate(chain.fields))
    basis = np.array([x for x in range(127, -1, -1) if x.bit_count() == len(modes)])
    energies, vectors = np.linalg.eigh(h[np.ix_(basis, basis)])
    (level,) = np.flatnonzero(abs(energies - state.energy) < 1e-10)
    exact = mb.ExactState(chain, len(modes), state.energy, basis, vectors[:, level], 0.0)
    for block in (3, [5, 0, 2]):
        for way in ROUTES[1:]:
            found = ff.entropy(state, block, **way)
            assert found == pytest.approx(mb.entropy(exact, block), abs=1e-11)
    assert ff.correlation_matrix(state) == pytest.approx(mb.correlation_matrix(exact), abs=1e-11)


@pytest.mark.parametrize("dimers", [2, 40])
def test_an_eigenstate_must_be_unique(dimers):
    couplings = np.zeros(2 * dimers - 1)
    couplings[::2] = np.arange(dimers).clip(1)  # The first two are the same.
    chain = ff.Chain(couplings)
    with pytest.raises(ValueError, match=r"ambiguous.*fill all of them, or none"):
        ff.eigenstate(chain, range(1, 2 * dimers, 2))
    both = ff.eigenstate(chain, [dimers, dimers + 1])
    assert ff.entropy(both, 1) == pytest.approx(np.log(2))


def test_a_newcomer_is_offered_a_filling(run):
    assert "--filling 0.5 for a half" in run("freefermion entropy krawtchouk --sites 100").err
    assert "--filling" not in run("freefermion entropy homogeneous --sites 101").err
