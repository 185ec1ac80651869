"""The Heun operator, and the tridiagonal matrix T that commutes with C."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from freefermion.base import checks, limits
from freefermion.base.arrays import Floats, frozen
from freefermion.base.blocks import Block
from freefermion.models.model import Model, check_model
from freefermion.quantities.asking import make_request
from freefermion.quantities.spectrum import Energies
from freefermion.routes import tridiagonal
from freefermion.routes.tridiagonal import anticommutator
from freefermion.states.gaussian import GaussianState


@dataclass(frozen=True, eq=False, repr=False)
class Tridiagonal:
    """A tridiagonal matrix."""

    diagonal: Floats
    off_diagonal: Floats
    """The entries (n, n + 1)."""
    lower_diagonal: Floats
    """The entries (n + 1, n), which differ only in a Heun operator with tau."""

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            object.__setattr__(self, name, frozen(np.array(values, dtype=float)))

    def toarray(self) -> Floats:
        """Return the dense matrix."""
        size = len(self.diagonal)
        limits.check_dense("this", size, size, "use .diagonal and .off_diagonal")
        matrix, bonds = np.diag(self.diagonal), np.arange(size - 1)
        matrix[bonds, bonds + 1], matrix[bonds + 1, bonds] = self.off_diagonal, self.lower_diagonal
        return matrix

    def __reduce__(self) -> tuple[Any, ...]:
        return Tridiagonal, (self.diagonal, self.off_diagonal, self.lower_diagonal)

    def __repr__(self) -> str:
        return f"Tridiagonal({len(self.diagonal)} x {len(self.diagonal)})"


def heun_operator(
    chain: Model, *, tau: float = 0.0, mu: float = 0.0, nu: float = 0.0
) -> Tridiagonal:
    """Return {X, H} + tau [X, H] + mu X + nu H, which is tridiagonal in sites and in modes.

    Examples
    --------
    >>> ff.heun_operator(ff.krawtchouk(3), mu=-1.0).diagonal
    array([0., 1., 2.])
    """
    check_model(chain)
    pair, h = chain.pair, chain.coefficients
    if pair is None or h is None:
        raise ValueError(f"the Heun operator needs a bispectral chain; got {chain!r}")
    tau, mu, nu = checks.real("tau", tau), checks.real("mu", mu), checks.real("nu", nu)
    x, couplings = pair.positions, h.couplings
    symmetric, skew = couplings * (x[:-1] + x[1:] + nu), tau * couplings * pair.steps
    return Tridiagonal(mu * x - h.fields * (2 * x + nu), symmetric - skew, symmetric + skew)


def commuting_matrix(state: GaussianState, block: Block) -> Tridiagonal:
    """Return T, the tridiagonal matrix that commutes with C, for a block at either end.

    It is the block's part of the Heun operator with tau = 0, mu = -(omega_K + omega_(K+1)) and
    nu = -(lambda_l + lambda_(l+1)).

    Examples
    --------
    >>> ff.commuting_matrix(ff.ground_state(ff.krawtchouk(4), particles=2), 2).diagonal
    array([-4.5, -4.5])
    """
    request = make_request(state, block, Energies(None), "tridiagonal", None)
    if obstacle := tridiagonal.ROUTE.obstacle(request):
        raise ValueError(f"the commuting matrix {obstacle}")
    sea, sites = state.sea, request.region
    assert sea is not None
    assert sea.pair is not None
    chain, pair = sea.chain, sea.pair
    if not sites.cuts or sea.particles in (0, chain.sites):
        raise ValueError(
            f"the commuting matrix needs between 1 and {chain.sites - 1} sites in the block, and "
            f"as many particles; got {sites.size} and {sea.particles}"
        )
    order = sites.sites
    if (abs(np.diff(order)) != 1).any():
        raise ValueError(
            "the commuting matrix is tridiagonal only if block lists its sites in order"
        )
    x = anticommutator.distances(pair.steps, sites.cuts[0], -np.sign(pair.steps[0]))
    diagonal = -2 * (chain.fields * x + pair.positions * sea.fermi_level)
    off = (chain.couplings * (x[:-1] + x[1:]))[np.minimum(order[:-1], order[1:])]
    return Tridiagonal(diagonal[order], off, off)
