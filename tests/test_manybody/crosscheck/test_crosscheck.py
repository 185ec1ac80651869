"""The cross-check passes what is right, and fails what is wrong."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import freefermion as ff
import manybody as mb
from freefermion.routes.tridiagonal import anticommutator
from tests.helpers import family_chains, random_chains

CHAIN = ff.krawtchouk(8, p=0.4)


def failed(report):
    assert not report.passed
    return {row.name for row in report.rows if row.verdict == "failed"}


@given(family_chains(9) | random_chains(9), st.data())
def test_all_routes_agree_with_fock_space(chain, data):
    counts = st.integers(0, chain.sites)
    block = data.draw(counts | st.lists(st.integers(0, chain.sites - 1), unique=True, max_size=6))
    report = mb.crosscheck(chain, particles=data.draw(counts), block=block)
    assert report.passed, str(report)
    assert sum(row.passed for row in report.rows) >= 11


def test_a_wrong_sign_of_j_fails(monkeypatch):
    flipped = ff.BispectralChain(-CHAIN.couplings, CHAIN.fields, CHAIN.energies, CHAIN.positions)
    right = ff.ground_state
    monkeypatch.setattr(ff, "ground_state", lambda _, **fill: right(flipped, **fill))
    names = failed(mb.crosscheck(CHAIN, particles=4))
    assert {"correlation matrix C", "rho_1 as a matrix: tridiagonal", "commutator [T, C]"} <= names
    assert not any("entropy" in name for name in names)


def test_a_wrong_filling_fails(monkeypatch):
    right = ff.ground_state
    monkeypatch.setattr(ff, "ground_state", lambda chain, **_: right(chain, particles=4))
    names = failed(mb.crosscheck(CHAIN, particles=3))
    assert {"energy: spin form, sum of omega", "von Neumann entropy: resolvent"} <= names


def test_a_perturbed_t_fails(monkeypatch):
    right = ff.commuting_matrix

    def perturbed(*arguments):
        t = right(*arguments)
        return replace(t, diagonal=t.diagonal + 1e-6 * np.arange(4))

    monkeypatch.setattr(ff, "commuting_matrix", perturbed)
    assert failed(mb.crosscheck(CHAIN, particles=4)) == {"commutator [T, C]"}


def test_a_perturbed_t_inside_the_route_fails(monkeypatch, run):
    right = anticommutator.entries
    monkeypatch.setattr(
        anticommutator, "entries", lambda x, g, j: right(x, g + 1e-5 * np.cos(x / x[0]), j)
    )
    assert "rho_1 as a matrix: tridiagonal" in failed(mb.crosscheck(CHAIN, particles=4))
    done = run("manybody check --sites 6")
    assert (done.status, "FAILED" in done.out) == (1, True)


def test_a_row_that_does_not_apply_says_why_and_has_not_passed():
    report = mb.crosscheck(ff.Chain([1, 2, 1, 2, 1]), block=4)
    skipped = [row for row in report.rows if row.verdict == "skipped"]
    assert all(row.reason and not row.passed for row in skipped)
    assert "needs a bispectral chain" in str(report)
    assert "h does not exist" in str(report)
    assert report.passed
    assert not replace(report, rows=tuple(skipped)).passed
    assert not replace(report, rows=(mb.Row("x", np.nan, 1.0),)).passed
