"""Chains: H = sum_n J_n (c+_n c_(n+1) + h.c.) - sum_n B_n c+_n c_n, with open ends."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from freefermion.base import accuracy, checks, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, Integers, frozen, ignores_underflow
from freefermion.base.digits import Digits, quick_digits, refined
from freefermion.base.memory import lazy
from freefermion.models import (
    counting,
    eigensystems,
    energies,
    modes,
    projectors,
    terms,
    uniform,
    windows,
)
from freefermion.models.coefficients import Coefficients
from freefermion.models.counting import Pieces, Tie
from freefermion.models.mirror import Mirror
from freefermion.models.model import Model
from freefermion.models.pair import FormulaPair, GivenPair, Pair
from freefermion.models.pair_check import check_pair
from freefermion.models.periodic import Periodic, check_arrays
from freefermion.models.recipes import Recipe


def recognised(couplings: Floats, fields: Floats) -> tuple[Coefficients, Pair | None]:
    """Wrap J and B. If they are uniform, this is the homogeneous chain, and has its pair."""
    formulas = uniform.closed_form_of(couplings, fields)
    pair = FormulaPair(formulas, frozen(formulas.arrays()[2])) if formulas else None
    return Coefficients(frozen(couplings), frozen(fields), formulas), pair


class Chain(Model):
    """An open chain with any real couplings and fields. It cannot be changed.

    Parameters
    ----------
    couplings
        J_n between sites n and n + 1: one fewer than there are sites.
    fields
        B_n: one number for all sites, or one for each.

    Attributes
    ----------
    sites
        Their number.
    couplings, fields
        The arrays J and B, read-only.
    boundary
        Always "open".
    recipe
        The call of a family that made it, or None.

    Methods
    -------
    modes(digits=None)
        The energies of H, increasing, and its eigenvectors as columns.

    Examples
    --------
    >>> ff.Chain([1.0, 0.5, 1.0], fields=0.2)
    Chain(4 sites)
    """

    def __init__(self, couplings: ArrayLike, fields: ArrayLike = 0.0) -> None:
        bonds = checks.reals("couplings", couplings)
        on_site = checks.reals("fields", fields, length=len(bonds) + 1)
        coefficients, pair = recognised(bonds, on_site)
        vars(self).update(coefficients=coefficients, pair=pair)

    @classmethod
    def _adopt(cls, recipe: Recipe, coefficients: Coefficients, pair: Pair | None) -> Self:
        """Wrap arrays that a family has made and checked, without copying them."""
        frozen(coefficients.couplings)
        frozen(coefficients.fields)
        chain = cls.__new__(cls)
        vars(chain).update(recipe=recipe, coefficients=coefficients, pair=pair)
        return chain

    @classmethod
    def _deferred(cls, recipe: Recipe, periodic: Periodic, build: Callable[[], "Chain"]) -> Self:
        """Stand for a long chain whose arrays are built only if they are asked for."""
        chain = cls.__new__(cls)
        vars(chain).update(recipe=recipe, periodic=periodic, _build=build)
        return chain

    @lazy
    def _built(self) -> "Chain":
        check_arrays(self.sites)
        built: Chain = vars(self)["_build"]()
        return built

    @lazy
    def coefficients(self) -> Coefficients:
        return self._built.coefficients

    @lazy
    def pair(self) -> Pair | None:
        return self._built.pair

    @lazy
    def mirror(self) -> Mirror | None:
        if self.recipe == Recipe("krawtchouk", self.sites, (("p", 0.5),)):
            return Mirror(self.sites, None)
        formulas = self.coefficients.formulas
        is_uniform = formulas is not None and formulas.formulas is uniform.formulas
        return (
            Mirror(self.sites, float(self.couplings[0])) if is_uniform and self.sites > 1 else None
        )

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
        return self.recipe.sites if self.recipe else len(self.coefficients.fields)

    @ignores_underflow
    def modes(self, *, digits: Digits = None) -> tuple[Floats, Floats]:
        """Return the energies omega_k, increasing, and the modes phi_n(omega_k) as columns.

        Each mode is positive on the first site where it does not vanish, as in the closed forms.
        Modes that double precision would mix are computed in more digits if that is quick, and
        otherwise with ``digits``: a number, or "auto".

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
        in_doubles = partial(modes.in_doubles, self.coefficients)
        in_digits = partial(modes.in_digits, self.coefficients)
        quick = quick_digits(self.sites)
        return accuracy.deliver(refined("a mode", in_doubles, in_digits, self.sites, digits, quick))

    def arrays(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields

    def eigensystem(self) -> eigensystems.Eigensystem:
        return eigensystems.of_chain(self.coefficients)

    def scale(self) -> tuple[float, float]:
        unit, common = self.coefficients.scale()
        return unit, -common

    @property
    def speed(self) -> float:
        return windows.fastest((self.periodic.cell if self.periodic else self).couplings)

    def on_sites(self, sites: Integers) -> "Chain":
        cell = self.periodic.cell if self.periodic else self.coefficients
        return Chain(windows.inner(cell.couplings, sites), cell.fields[sites % cell.sites])

    def terms(self) -> terms.Terms:
        return terms.of_bonds(self.couplings, self.fields)

    def precise_projector(self, modes: Integers, digits: int) -> projectors.PreciseProjector:
        return projectors.of_chain(self.coefficients, modes, digits)

    def count_modes(self, level: float) -> tuple[int, int]:
        if self.periodic:
            return self.periodic.count(level)
        if self.pair and self.coefficients.formulas:
            return counting.by_formula(self.coefficients, self.pair, level)
        return counting.by_pivots(self.coefficients, level)

    def first_tie(self, borders: Integers) -> Tie | None:
        if self.periodic and len(borders) == 1:
            connected = self.periodic.cell.couplings.all()
            return None if connected else counting.among(borders, self.periodic.around)
        return None if self.pair else counting.first_tie(self.coefficients, borders)

    def energy_of(self, modes: Integers) -> Estimate:
        return energies.total(self.coefficients, self.pair, modes)

    def pieces(self, modes: Integers) -> Pieces | None:
        return counting.by_piece(self.coefficients, modes)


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

    Attributes
    ----------
    energies, positions
        Those arrays, read-only. The other members are those of `Chain`.

    Examples
    --------
    >>> ff.BispectralChain([0.5**0.5, 0.5**0.5], 0, energies=[-1, 0, 1], positions=[0, 1, 2])
    BispectralChain(3 sites)
    """

    pair: Pair

    @ignores_underflow
    def __init__(
        self, couplings: ArrayLike, fields: ArrayLike, energies: ArrayLike, positions: ArrayLike
    ) -> None:
        super().__init__(couplings, fields)
        omega = checks.reals("energies", energies, length=self.sites)
        lambda_ = checks.reals("positions", positions, length=self.sites)
        defect = check_pair(self.couplings, self.fields, omega, lambda_)
        # The user's own pair defines T, also if the chain is uniform.
        vars(self).update(
            coefficients=Coefficients(self.couplings, self.fields),
            pair=GivenPair(frozen(omega), frozen(lambda_), defect),
        )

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
