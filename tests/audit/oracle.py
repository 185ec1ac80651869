"""Every quantity from its definition, by Jacobi's method in 600 digits.

Of the library it uses only a chain's J and B, and the positions and energies that define T.
"""

from itertools import combinations

import numpy as np
from flint import arb, ctx

BITS = 2000
ZERO = 2**-1000
"""An occupation, or a gap, below the 1.5th power of this counts as 0."""


def _is_zero(x):
    return abs(x).mid() < arb(ZERO) ** 1.5


def eigh(matrix):
    """Return increasing eigenvalues, and the eigenvectors as columns, of an array of arb."""
    a, size = matrix + arb(0), len(matrix)
    v = np.eye(size) * arb(1)
    mid = np.frompyfunc(lambda x: x.mid(), 1, 1)
    small = max(abs(x).mid() for x in a.flat) * arb(2) ** (50 - BITS)
    while any(abs(a[p, q]) > small for p, q in combinations(range(size), 2)):
        for p, q in combinations(range(size), 2):
            off = a[p, q].mid()
            if abs(off) > small:
                half = ((a[q, q] - a[p, p]) / 2).mid()
                root = (half * half + off * off).sqrt()
                t = (off / (half - root if half < 0 else half + root)).mid()
                c = (1 + t * t).rsqrt().mid()
                s, corner = c * t, (a[p, p] - t * off, a[q, q] + t * off)
                a[p], a[q] = a[p] * c - a[q] * s, a[p] * s + a[q] * c
                v[p], v[q] = v[p] * c - v[q] * s, v[p] * s + v[q] * c
                a[:, p], a[:, q] = a[p], a[q]
                (a[p, p], a[q, q]), a[p, q], a[q, p] = corner, arb(0), arb(0)
        a, v = mid(a), mid(v)
    order = sorted(range(size), key=lambda k: a[k, k])
    return a.diagonal()[order], v[order].T


def entropies(energies, renyi):
    """Return the entropy of each level."""

    def one(energy):
        nu = 1 / (1 + arb(abs(energy)).exp())
        if renyi == 1:
            return -nu * nu.log() - (1 - nu) * (-nu).log1p()
        if renyi == np.inf:
            return -(-nu).log1p()
        return (nu**renyi + (1 - nu) ** renyi).log() / (1 - arb(renyi))

    with ctx.workprec(BITS):
        return np.array([float(one(x)) if np.isfinite(x) else 0.0 for x in energies])


class Truth:
    """The exact results for one eigenstate, as floats."""

    def __init__(self, chain, modes):
        self.chain = chain
        with ctx.workprec(BITS):
            couplings, fields = chain.coefficients.in_digits(BITS)
            self._h = np.diag(couplings, 1) + np.diag(couplings, -1) - np.diag(fields)
            self._omega, vectors = eigh(self._h)
            filled = np.isin(np.arange(chain.sites), modes)
            gaps = np.diff(self._omega)
            self.degenerate = any(map(_is_zero, gaps[np.diff(filled)]))
            self._c = vectors[:, filled] @ vectors[:, filled].T + arb(0)
            self.energy = float(self._omega[filled].sum())
        self.omega, self.vectors = self._omega.astype(float), vectors.astype(float)
        self.separate = not any(map(_is_zero, gaps))
        self.c = self._c.astype(float)
        self._levels = {}

    def levels(self, block):
        """Return the entanglement energies and modes."""
        if tuple(block) not in self._levels:
            with ctx.workprec(BITS):
                nu, modes = eigh(self._c[np.ix_(block, block)]) if block else ([], np.eye(0))
                energies = [
                    np.inf if _is_zero(x) else -np.inf if _is_zero(1 - x) else (1 / x - 1).log()
                    for x in nu[::-1]
                ]
            self._levels[tuple(block)] = np.array(energies, float), modes[:, ::-1].astype(float)
        return self._levels[tuple(block)]

    def entropy(self, block, renyi):
        return entropies(self.levels(block)[0], renyi).sum()

    def t(self, block, particles):
        """Return T on a block at one end."""
        cut, x = (len(block) if 0 in block else min(block)), self.chain.pair.positions * arb(1)
        with ctx.workprec(BITS):
            if family := self.chain.coefficients.formulas:  # Its positions are not floats.
                formulas, number = family._bind(True)
                x = formulas.position(number(np.arange(len(x), dtype=float)))
            mu, nu = -self._omega[particles - 1 : particles + 1].sum(), -x[cut - 1 : cut + 1].sum()
            whole = (x[:, None] + x + nu) * self._h + np.diag(x * mu)
        return whole[np.ix_(block, block)].astype(float)
