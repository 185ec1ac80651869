"""T, the Heun operator, the modes and D against the closed forms of arXiv:1907.00044."""

from fractions import Fraction
from math import comb, factorial, prod, sqrt

import numpy as np
import pytest

import freefermion as ff
from tests.helpers import BISPECTRAL, dense, family_chain, filled

N, CUT, K, G = 11, 4, 6, 0.75
n = np.arange(N + 1.0)
bond = n[:-1]
cos = np.cos(np.pi * (n + 1) / (N + 2))


def rising(x, count):
    return prod(x + step for step in range(count))


def hypergeometric(upper, lower, z, terms):
    return sum(
        Fraction(prod(rising(Fraction(a), j) for a in upper) * z**j, factorial(j))
        / prod(rising(Fraction(b), j) for b in lower)
        for j in range(terms + 1)
    )


def krawtchouk_mode(n, k):
    series = hypergeometric([-n, -k], [-N], 2, n)
    return (-1) ** n * sqrt(comb(N, n) * comb(N, k) / 2**N) * float(series)


def dual_hahn_mode(n, k):
    weight = comb(N, n) * comb(N, k) * (2 * k + 2 * G + 1) * rising(G + 1, N) * rising(G + 1, n)
    weight /= rising(N + G - n + 1, n) * rising(k + 2 * G + 1, N + 1)
    return sqrt(weight) * float(hypergeometric([-n, -k, k + 2 * G + 1], [G + 1, -N], 1, n))


CLOSED_FORMS = {
    "homogeneous": (
        ff.homogeneous(N + 1),
        (cos[:-1] + cos[1:] - cos[CUT] - cos[CUT + 1]) / 2,
        -cos * (cos[K] + cos[K + 1]),
        lambda n, k: sqrt(2 / (N + 2)) * np.sin(np.pi * (k + 1) * (n + 1) / (N + 2)),
        np.full(N, -0.5),
        0,
    ),
    "krawtchouk": (
        ff.krawtchouk(N + 1),
        (bond - CUT) * np.sqrt((N - bond) * (bond + 1)),
        N / 2 * (2 * n - 2 * CUT - 1) - n * (2 * K + 1),
        krawtchouk_mode,
        -np.sqrt((N - bond) * (bond + 1)) / 2,
        -N / 2,
    ),
    "dual_hahn": (
        ff.dual_hahn(N + 1, gamma=G, delta=G),
        -2 * (CUT - bond) * np.sqrt((bond + 1) * (bond + G + 1) * (N - bond) * (N + G - bond)),
        (2 * CUT - 2 * n + 1) * (N * (G + 1) + 2 * N * n - 2 * n**2)
        + 2 * n * (G + 1 + K * (K + 2 * G + 2)),
        dual_hahn_mode,
        np.sqrt((N - bond) * (bond + 1) * (bond + 2 * G + 1) * (N + bond + 2 * G + 2))
        / np.sqrt((2 * bond + 2 * G + 1) * (2 * bond + 2 * G + 3))
        / 2,
        N / 2,
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name):
    chain, t, d, mode, dual_couplings, dual_field = CLOSED_FORMS[name]
    found = ff.commuting_matrix(filled(chain, K + 1), CUT + 1)
    assert found.off_diagonal == pytest.approx(t[:CUT], abs=1e-11)
    assert found.diagonal == pytest.approx(d[: CUT + 1], abs=1e-11)
    energies, modes = chain.modes()
    assert energies == pytest.approx(chain.energies, abs=1e-12)
    expected = [[mode(site, k) for k in range(N + 1)] for site in range(N + 1)]
    assert modes == pytest.approx(np.array(expected), abs=1e-13)
    dual = dense(ff.Chain(dual_couplings, dual_field))
    assert modes.T * chain.positions @ modes == pytest.approx(dual, abs=1e-12)


def test_modes_that_rounding_mixes_get_more_digits_or_a_warning():
    energies, modes = ff.dimerised(100).modes()
    assert energies[50] == pytest.approx(4 / 3 * 3.0**-50, rel=1e-12, abs=0)
    assert abs(modes) == pytest.approx(abs(modes[::-1]), abs=1e-14)
    with pytest.warns(ff.PrecisionWarning, match='use digits="auto"'):
        ff.dimerised(400).modes()


def test_signs_of_modes_whose_first_component_is_below_rounding():
    chain = ff.krawtchouk(200)
    modes = chain.modes()[1]
    assert ((modes.T * chain.positions @ modes).diagonal(1) < 0).all()


@pytest.mark.parametrize("name", BISPECTRAL)
def test_commutators_and_duality(name):
    chain = family_chain(name, N + 1)
    state, x, h = filled(chain, K + 1), np.diag(chain.positions), dense(chain)
    general = ff.heun_operator(chain, tau=0.3, mu=0.7, nu=-2).toarray()
    assert general == pytest.approx(1.3 * x @ h + 0.7 * h @ x + 0.7 * x - 2 * h, abs=1e-11)

    mu, nu = -chain.energies[K : K + 2].sum(), -chain.positions[CUT : CUT + 2].sum()
    whole, d = ff.heun_operator(chain, mu=mu, nu=nu).toarray(), ff.dual_matrix(state, CUT + 1)
    size = abs(whole).max()
    assert abs(whole @ d - d @ whole).max() < 1e-12 * size
    for block in (range(CUT + 1), range(CUT + 1, N + 1), range(N, CUT, -1)):
        t, c = ff.commuting_matrix(state, block).toarray(), ff.correlation_matrix(state, block)
        assert t == pytest.approx(whole[np.ix_(block, block)], abs=1e-13 * size)
        assert abs(t @ c - c @ t).max() < 1e-12 * size
    shared = np.linalg.eigvalsh(ff.correlation_matrix(state, CUT + 1))
    assert np.linalg.eigvalsh(d)[-CUT - 1 :] == pytest.approx(shared, abs=1e-13)


@pytest.mark.parametrize(
    ("state", "block", "message"),
    [
        (filled(ff.Chain([1, 2, 3]), 2), 2, "bispectral"),
        (filled(ff.homogeneous(6), 3), [1, 2], "one end"),
        (filled(ff.homogeneous(6), 3), [0, 2, 1], "in order"),
        (filled(ff.homogeneous(6), 0), 3, "between 1 and 5"),
    ],
)
def test_where_there_is_no_t(state, block, message):
    with pytest.raises(ValueError, match=message):
        ff.commuting_matrix(state, block)
