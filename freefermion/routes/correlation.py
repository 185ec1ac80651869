"""The correlation route: any state and block, from all modes of the chain."""

from dataclasses import dataclass

import numpy as np

from freefermion import limits
from freefermion.arrays import ROUNDING, Floats
from freefermion.linalg import dense
from freefermion.routes.levels import Levels, Request, counts_by_piece, with_exact_levels
from freefermion.state import State, scaled_hamiltonian


@dataclass(frozen=True)
class Modes:
    """A state's filled and empty modes, as columns."""

    filled: Floats
    empty: Floats
    error: float
    """A bound on the error of the projector on either set."""


def state_modes(state: State) -> Modes:
    """Diagonalise H. Rounding mixes a filled with an empty mode by |H| over their gap."""
    chain = state.chain
    diagonal, off = scaled_hamiltonian(chain)
    energies, vectors = dense.eigensystem(diagonal, off)
    filled = np.zeros(chain.sites, dtype=bool)
    filled[state.modes] = True
    gap = np.diff(energies)[filled[1:] != filled[:-1]].min(initial=np.inf)
    norm = abs(energies).max()
    if chain._closed_form is not None and np.ptp(chain.fields) > 0:
        # A family's fields were rounded before their common part was taken off.
        left = np.ptp(chain.fields) + abs(chain.couplings).max()
        norm *= max(1.0, abs(chain.fields).max() / left)
    error = 4 * ROUNDING * (norm / max(gap, 1e-200) + np.sqrt(chain.sites) + 2)
    if state.is_ground_state:
        return Modes(vectors[:, : state.particles], vectors[:, state.particles :], min(error, 1.0))
    return Modes(vectors[:, filled], vectors[:, ~filled], min(error, 1.0))


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if (sites := request.state.chain.sites) > limits.DENSE_SITES:
        return (
            f"takes at most {limits.DENSE_SITES:,} sites, and {sites:,} would need "
            f"{24e-9 * sites**2:,.0f} GB"
        )
    return None


def solve(request: Request) -> Levels:
    """Return the levels from singular values, which resolve twice the depth that C does."""
    modes, sites = request.state._remembered(state_modes), request.region.sites
    filled_rows, empty_rows = modes.filled[sites], modes.empty[sites]
    filled, finite, empty = counts_by_piece(
        request, np.einsum("nk,nk->n", modes.filled, modes.filled)
    )
    # sqrt(nu) decreases along the spectrum, and sqrt(1 - nu) increases.
    occupied = np.linalg.svd(filled_rows, compute_uv=False)[filled : filled + finite]
    vacant = np.linalg.svd(empty_rows, compute_uv=False)[empty : empty + finite][::-1]
    occupied, vacant = np.maximum(occupied, 1e-300), np.maximum(vacant, 1e-300)
    energies = 2 * (np.log(vacant) - np.log(occupied))

    small, large = np.minimum(occupied, vacant), np.maximum(occupied, vacant)
    resolved = small > 2 * modes.error
    errors = np.full(finite, np.inf)
    errors[resolved] = -2 * np.log1p(-modes.error / small[resolved]) + 4 * modes.error
    ratio = np.maximum((large - modes.error) / (small + modes.error), 1.0)
    levels = Levels(energies, errors, 2 * np.log(ratio), below=filled)
    levels = with_exact_levels(levels, filled, empty)
    if request.modes:
        levels.modes = _eigenvectors(filled_rows, empty_rows, int((levels.energies < 0).sum()))
    return levels.nearest(request.levels)


def _eigenvectors(filled_rows: Floats, empty_rows: Floats, negative: int) -> Floats:
    """Return the eigenvectors of C, each from the set of modes in which its weight is small."""
    vectors = _left_vectors(filled_rows)
    if negative:
        mostly_filled = vectors[:, :negative]
        mostly_filled[:] = mostly_filled @ _left_vectors(mostly_filled.T @ empty_rows)[:, ::-1]
    return vectors


def _left_vectors(matrix: Floats) -> Floats:
    return np.linalg.svd(matrix, full_matrices=matrix.shape[0] > matrix.shape[1])[0]
