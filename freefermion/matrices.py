"""The one-particle matrices: C, its dual D, the Heun operator and the commuting matrix T."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from freefermion import checks, limits, precision
from freefermion.arrays import Floats, frozen
from freefermion.blocks import Block, region
from freefermion.chain import BispectralChain, Chain
from freefermion.linalg import anticommutator
from freefermion.routes import correlation, tridiagonal
from freefermion.routes.levels import Request
from freefermion.state import State, check_chain, check_state, fermi_level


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


def correlation_matrix(state: State, block: Block | None = None) -> Floats:
    """Return C_mn = <c+_m c_n> on a block, or the whole projector on the filled modes.

    Examples
    --------
    >>> ff.correlation_matrix(ff.ground_state(ff.homogeneous(2))).round(6)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    rows = _filled_rows(state, block, "C")
    return rows @ rows.T


def dual_matrix(state: State, block: Block) -> Floats:
    """Return D = pi_2 pi_1 pi_2 on all sites; it has the same non-zero eigenvalues as C.

    pi_1 projects on the block, and pi_2 on the filled modes. With ``modes`` from `Chain.modes`,
    ``modes.T @ D @ modes`` is D among the modes.

    Examples
    --------
    >>> state = ff.ground_state(ff.homogeneous(6), particles=2)
    >>> bool(np.isclose(ff.dual_matrix(state, 3).trace(), ff.correlation_matrix(state, 3).trace()))
    True
    """
    check_state(state)
    sites = region(block, state.chain.sites)
    filled = _filled_rows(state, None, "D")
    columns = filled @ filled[sites.sites].T
    return columns @ columns.T


def heun_operator(
    chain: Chain, *, tau: float = 0.0, mu: float = 0.0, nu: float = 0.0
) -> Tridiagonal:
    """Return {X, H} + tau [X, H] + mu X + nu H, which is tridiagonal in sites and in modes.

    Examples
    --------
    >>> ff.heun_operator(ff.krawtchouk(3), mu=-1.0).diagonal
    array([0., 1., 2.])
    """
    check_chain(chain)
    if not isinstance(chain, BispectralChain):
        raise ValueError(f"the Heun operator needs a bispectral chain; got {chain!r}")
    tau, mu, nu = checks.real("tau", tau), checks.real("mu", mu), checks.real("nu", nu)
    x, couplings = chain.positions, chain.couplings
    symmetric, skew = couplings * (x[:-1] + x[1:] + nu), tau * couplings * chain._steps
    return Tridiagonal(mu * x - chain.fields * (2 * x + nu), symmetric - skew, symmetric + skew)


def commuting_matrix(state: State, block: Block) -> Tridiagonal:
    """Return T, the tridiagonal matrix that commutes with C, for a block at either end.

    It is the block's part of the Heun operator with tau = 0, mu = -(omega_K + omega_(K+1)) and
    nu = -(lambda_l + lambda_(l+1)).

    Examples
    --------
    >>> ff.commuting_matrix(ff.ground_state(ff.krawtchouk(4), particles=2), 2).diagonal
    array([-4.5, -4.5])
    """
    check_state(state)
    chain, sites = state.chain, region(block, state.chain.sites)
    if obstacle := tridiagonal.obstacle(Request(state, sites)):
        raise ValueError(f"the commuting matrix {obstacle}")
    assert isinstance(chain, BispectralChain)
    if not sites.cuts or state.particles in (0, chain.sites):
        raise ValueError(
            f"the commuting matrix needs between 1 and {chain.sites - 1} sites in the block, and "
            f"as many particles; got {sites.size} and {state.particles}"
        )
    order = sites.sites
    if (abs(np.diff(order)) != 1).any():
        raise ValueError(
            "the commuting matrix is tridiagonal only if block lists its sites in order"
        )
    x = anticommutator.distances(chain._steps, sites.cuts[0], -np.sign(chain._steps[0]))
    diagonal = -2 * (chain.fields * x + chain.positions * fermi_level(state))
    off = (chain.couplings * (x[:-1] + x[1:]))[np.minimum(order[:-1], order[1:])]
    return Tridiagonal(diagonal[order], off, off)


def _filled_rows(state: State, block: Block | None, name: str) -> Floats:
    check_state(state)
    total = state.chain.sites
    sites = region(total if block is None else block, total)
    if obstacle := correlation.obstacle(Request(state, sites)):
        raise ValueError(
            f"{name} needs all modes, which {obstacle}; entropy, and on a bispectral chain "
            "spectrum with levels=, do without"
        )
    modes = state._remembered(correlation.state_modes)
    if modes.error > precision.ENERGY_TOLERANCE:
        precision.warn(
            f"an entry of {name} may be off by {modes.error:.1e}, as the gap between filled and "
            'empty modes is too small; use entanglement_modes and spectrum with digits="auto"'
        )
    return modes.filled[sites.sites]
