"""Chains: H = sum_n J_n (c+_n c_(n+1) + h.c.) - sum_n B_n c+_n c_n, with open ends."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from freefermion.base import accuracy, checks, limits
from freefermion.base.arrays import ROUNDING, Floats, Integers, frozen
from freefermion.base.memory import lazy
from freefermion.linalg import dense
from freefermion.models import counting, eigensystems
from freefermion.models.coefficients import Coefficients
from freefermion.models.model import Model
from freefermion.models.pair import GivenPair, Pair
from freefermion.models.pair_check import check_pair
from freefermion.models.recipes import Recipe

_MIXING_ROUNDINGS = 4
"""LAPACK's modes are those of a matrix that is off by about so many roundings of its norm."""


class Chain(Model):
    """An open chain with any real couplings and fields. It cannot be changed.

    Parameters
    ----------
    couplings
        J_n between sites n and n + 1: one fewer than there are sites.
    fields
        B_n: one number for all sites, or one for each.

    Examples
    --------
    >>> ff.Chain([1.0, 0.5, 1.0], fields=0.2)
    Chain(4 sites)
    """

    coefficients: Coefficients

    def __init__(self, couplings: ArrayLike, fields: ArrayLike = 0.0) -> None:
        bonds = checks.reals("couplings", couplings)
        on_site = checks.reals("fields", fields, length=len(bonds) + 1)
        vars(self).update(coefficients=Coefficients(frozen(bonds), frozen(on_site)))

    @classmethod
    def _adopt(cls, recipe: Recipe, coefficients: Coefficients, pair: Pair | None = None) -> Self:
        """Wrap arrays that a family has made and checked, without copying them."""
        frozen(coefficients.couplings)
        frozen(coefficients.fields)
        chain = cls.__new__(cls)
        vars(chain).update(recipe=recipe, coefficients=coefficients, pair=pair)
        return chain

    @property
    def couplings(self) -> Floats:
        """J_n."""
        return self.coefficients.couplings

    @property
    def fields(self) -> Floats:
        """B_n."""
        return self.coefficients.fields

    @property
    def sites(self) -> int:
        """The number of sites."""
        return len(self.coefficients.fields)

    def modes(self) -> tuple[Floats, Floats]:
        """Return the energies omega_k, increasing, and the modes phi_n(omega_k) as columns.

        Each mode is positive on the first site where it does not vanish, as in the closed forms.

        Examples
        --------
        >>> energies, modes = ff.homogeneous(2).modes()
        >>> energies.round(3), modes[:, 0].round(3)
        (array([-0.5,  0.5]), array([0.707, 0.707]))
        """
        limits.check_dense(
            "the modes",
            self.sites,
            self.sites,
            "entropy and spectrum need no modes, except on the correlation route",
        )
        energies, modes = dense.eigensystem(-self.fields, self.couplings)
        gap = np.diff(energies).min(initial=np.inf)
        if _MIXING_ROUNDINGS * ROUNDING * abs(energies).max() > accuracy.ENERGY_TOLERANCE * gap:
            accuracy.warn(
                f"two modes are only {gap:.1e} apart, so rounding may have mixed them; for the "
                'filled ones as a whole, use entanglement_modes of a block with digits="auto"'
            )
        modes *= dense.leading_signs(-self.fields, self.couplings, energies, modes)
        return energies, modes

    def arrays(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields

    def eigensystem(self) -> eigensystems.Eigensystem:
        return eigensystems.of_chain(self.coefficients)

    def precise_eigensystem(self, bits: int) -> eigensystems.PreciseEigensystem:
        return eigensystems.of_chain_in_digits(self.coefficients, bits)

    def count_modes(self, level: float) -> tuple[int, int]:
        if self.pair and self.coefficients.formulas:
            return counting.by_formula(self.coefficients, self.pair, level)
        return counting.by_pivots(self.coefficients, level)

    def count_ties(self, modes: int) -> tuple[int, int] | None:
        return None if self.pair else counting.ties(self.coefficients, modes)

    def energy_of(self, modes: Integers) -> float:
        if self.pair:
            return float(self.pair.energies(modes).sum())
        if self.sites**2 > limits.LEVEL_WORK // 10:
            raise ValueError(
                f"the energy needs all modes' energies, which takes a chain of at most "
                f"{math.isqrt(limits.LEVEL_WORK // 10):,} sites, or a bispectral one; "
                f"got {self.sites:,}"
            )
        return float(dense.eigenvalues(-self.fields, self.couplings)[modes].sum())

    def pieces(self) -> Integers:
        return np.concatenate([[0], np.cumsum(self.couplings == 0)])


class BispectralChain(Chain):
    """A chain whose position operator X = diag(lambda_n) is tridiagonal among its modes.

    Such a chain has a commuting matrix T, and so the tridiagonal route. The families return one.

    Parameters
    ----------
    couplings, fields
        As for `Chain`. No coupling may be zero.
    energies
        omega_k, the eigenvalues of the one-particle Hamiltonian, increasing.
    positions
        lambda_n, increasing or decreasing.

    Raises
    ------
    ValueError
        If the four arrays are not a bispectral pair.

    Examples
    --------
    >>> ff.BispectralChain([0.5**0.5, 0.5**0.5], 0, energies=[-1, 0, 1], positions=[0, 1, 2])
    BispectralChain(3 sites)
    """

    pair: Pair

    def __init__(
        self, couplings: ArrayLike, fields: ArrayLike, energies: ArrayLike, positions: ArrayLike
    ) -> None:
        super().__init__(couplings, fields)
        omega = checks.reals("energies", energies, length=self.sites)
        lambda_ = checks.reals("positions", positions, length=self.sites)
        defect = check_pair(self.couplings, self.fields, omega, lambda_)
        vars(self).update(pair=GivenPair(frozen(omega), frozen(lambda_), defect))

    @lazy
    def energies(self) -> Floats:
        """omega_k, increasing."""
        return frozen(self.pair.energies(np.arange(self.sites)))

    @property
    def positions(self) -> Floats:
        """lambda_n."""
        return self.pair.positions

    def _arguments(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields, self.energies, self.positions
