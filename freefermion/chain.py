"""Chains: H = sum_n J_n (c+_n c_(n+1) + h.c.) - sum_n B_n c+_n c_n, with open ends."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from freefermion import checks, limits, precision
from freefermion.arrays import ROUNDING, Floats, frozen
from freefermion.closed_form import ClosedForm


@dataclass(frozen=True)
class Recipe:
    """The call that made a chain. It travels in place of the arrays, and is saved with results."""

    family: str
    sites: int
    parameters: tuple[tuple[str, float], ...]

    def build(self) -> "Chain":
        """Make the chain again."""
        from freefermion.families import FAMILIES

        return FAMILIES[self.family].build(self.sites, **dict(self.parameters))

    def __str__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.parameters)
        return f"{self.family}({self.sites}{options})"


class Chain:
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

    couplings: Floats
    fields: Floats
    recipe: Recipe | None = None
    """The family and its parameters, or None for a chain made from arrays."""
    _closed_form: ClosedForm | None = None
    """The formulas of a bispectral family, of which the arrays are the rounded values."""

    def __init__(self, couplings: ArrayLike, fields: ArrayLike = 0.0) -> None:
        bonds = checks.reals("couplings", couplings)
        on_site = checks.reals("fields", fields, length=len(bonds) + 1)
        vars(self).update(couplings=frozen(bonds), fields=frozen(on_site))

    @classmethod
    def _adopt(cls, couplings: Floats, fields: Floats, **attributes: object) -> Self:
        """Wrap arrays that a family has made and checked, without copying them."""
        chain = cls.__new__(cls)
        vars(chain).update(attributes, couplings=frozen(couplings), fields=frozen(fields))
        return chain

    @property
    def sites(self) -> int:
        """The number of sites."""
        return len(self.fields)

    def modes(self) -> tuple[Floats, Floats]:
        """Return the energies omega_k, increasing, and the modes phi_n(omega_k) as columns.

        Each mode is positive on the first site where it does not vanish, as in the closed forms.

        Examples
        --------
        >>> energies, modes = ff.homogeneous(2).modes()
        >>> energies.round(3), modes[:, 0].round(3)
        (array([-0.5,  0.5]), array([0.707, 0.707]))
        """
        from freefermion.linalg import dense

        limits.check_dense(
            "the modes",
            self.sites,
            self.sites,
            "entropy and spectrum need no modes, except on the correlation route",
        )
        energies, modes = dense.eigensystem(-self.fields, self.couplings)
        gap = np.diff(energies).min(initial=np.inf)
        if 4 * ROUNDING * abs(energies).max() > precision.ENERGY_TOLERANCE * gap:
            precision.warn(
                f"two modes are only {gap:.1e} apart, so rounding may have mixed them; for the "
                'filled ones as a whole, use entanglement_modes of a block with digits="auto"'
            )
        modes *= dense.leading_signs(-self.fields, self.couplings, energies, modes)
        return energies, modes

    def _arguments(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a chain cannot be changed; make a new one to set {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a chain cannot be changed; {name} must stay")

    def __reduce__(self) -> tuple[Any, ...]:
        if self.recipe is not None:
            return Recipe.build, (self.recipe,)
        return type(self), self._arguments()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chain) or type(other) is not type(self):
            return NotImplemented
        return all(map(np.array_equal, self._arguments(), other._arguments()))

    def __hash__(self) -> int:
        return hash((self.sites, *self.couplings[:8], *self.fields[:8]))

    def __repr__(self) -> str:
        return str(self.recipe or f"{type(self).__name__}({self.sites} sites)")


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

    _steps: Floats
    """lambda_(n+1) - lambda_n, to full relative accuracy."""
    _defect: float = 0.0
    """How far a user's arrays are from an exact pair, beyond rounding, relative to their size."""

    def __init__(
        self, couplings: ArrayLike, fields: ArrayLike, energies: ArrayLike, positions: ArrayLike
    ) -> None:
        from freefermion.bispectrality import check_pair

        super().__init__(couplings, fields)
        omega = checks.reals("energies", energies, length=self.sites)
        lambda_ = checks.reals("positions", positions, length=self.sites)
        vars(self).update(
            _defect=check_pair(self.couplings, self.fields, omega, lambda_),
            _steps=frozen(np.diff(lambda_)),
            energies=frozen(omega),
            positions=frozen(lambda_),
        )

    @cached_property
    def energies(self) -> Floats:
        """omega_k, increasing."""
        return frozen(self._energies_of(np.arange(self.sites)))

    @cached_property
    def positions(self) -> Floats:
        """lambda_n."""
        assert self._closed_form is not None
        return frozen(self._closed_form.positions())

    def _energies_of(self, modes: Any) -> Floats:
        """Return some of the energies, without evaluating all of them."""
        if self._closed_form is None:
            return np.array(self.energies[modes])
        return self._closed_form.energies(modes)

    def _arguments(self) -> tuple[Floats, ...]:
        return self.couplings, self.fields, self.energies, self.positions
