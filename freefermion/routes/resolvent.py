"""The resolvent route: entropies of any chain, from the A-B block of the projector.

That block has the singular values sigma = sqrt(nu (1 - nu)), which fix |eps| but not its sign.
The symbols are those of "The resolvent route" in docs/methods.md.
"""

from dataclasses import dataclass

import numpy as np

from freefermion.arrays import ROUNDING, Floats
from freefermion.linalg import dense, fractions, gaps, gram, threads, zolotarev
from freefermion.linalg.compiled import LANES
from freefermion.linalg.double_double import exact_sum
from freefermion.routes.levels import Levels, Request, level_counts
from freefermion.state import State, fermi_gap, precise_coefficients, scaled_hamiltonian

_SMALLEST_GAP_OF_INTERVAL = 1e-130
"""Below this, the resolvent between an interval's ends could underflow where it matters."""
_LARGEST_DRIFT = 1e-9


@dataclass(frozen=True)
class _Centred:
    """H minus the middle of the Fermi gap, as `fractions.boundary_jets` takes it."""

    matrix: Floats
    radius: float
    proved: bool
    drift: float = 0.0
    """How far the rounding of a family's coefficients may move an energy."""


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if request.signed:
        return "gives entropies only"
    if not request.state.is_ground_state:
        return "needs a ground state"
    if len(request.region.cuts) > 2:
        return "needs a block that is one interval, or all but one interval"
    return None


def solve(request: Request) -> Levels:
    """Return the sizes of the levels that can be resolved, and bounds for the others."""
    state, cuts = request.state, request.region.cuts
    centred = state._remembered(_centre)
    finite = level_counts(state.chain.sites, request.region.size, state.particles)[1]
    sigma, noise, columns = _singular_values(centred, cuts)
    # Beyond the computed ones, sigma is under the noise and falls off geometrically.
    sigma = np.concatenate([sigma, np.zeros(columns // 2)])[:finite]

    def depth(values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return 2 * np.arccosh(0.5 / np.clip(values, 0.0, 0.5))

    energies = depth(np.maximum(sigma, 1e-300 * (sigma > 0)))
    depths = np.maximum(depth(sigma + noise) - centred.drift, 0.0)
    errors = np.full(len(sigma), np.inf)
    resolved = sigma > noise
    errors[resolved] = depth(sigma[resolved] - noise) - energies[resolved] + centred.drift
    levels = Levels(energies, errors, depths)
    if not centred.proved or (len(cuts) == 2 and centred.radius < _SMALLEST_GAP_OF_INTERVAL):
        levels.tail = np.inf
    return levels


def _centre(state: State) -> _Centred:
    chain = state.chain
    diagonal, off = scaled_hamiltonian(chain)
    middle, radius, proved = state._remembered(fermi_gap)
    diagonal_low = off_low = np.zeros(1)
    drift = 0.0
    if chain._closed_form is not None and (np.ptp(chain.couplings) or np.ptp(chain.fields)):
        size = abs(chain.fields).max() / abs(chain.couplings).max() + 2
        drift = ROUNDING * size * abs(off).max() / radius if proved else np.inf
    if drift > _LARGEST_DRIFT:
        off, off_low, diagonal, diagonal_low = state._remembered(precise_coefficients)
        unit = dense.unit_of(diagonal, off)
        off, off_low, diagonal, diagonal_low = (
            array / unit for array in (off, off_low, diagonal, diagonal_low)
        )
        middle, radius, proved = gaps.find_gap(diagonal, off, state.particles)
        drift = 0.0
    matrix = np.zeros((4, chain.sites))
    matrix[:2] = exact_sum(diagonal, -middle)
    matrix[1] += diagonal_low
    matrix[2, :-1], matrix[3, :-1] = off, off_low
    return _Centred(matrix, radius, proved, drift)


def _singular_values(centred: _Centred, cuts: tuple[int, ...]) -> tuple[Floats, float, int]:
    """Return sigma, decreasing, a bound on their error, and the number of thin columns."""
    matrix, sites = centred.matrix, centred.matrix.shape[1]
    y, w = zolotarev.sign_poles(centred.radius, abs(matrix[0]).max() + 2 * abs(matrix[2]).max())
    first, last = cuts[0], (*cuts, sites)[1] - 1
    jets = np.concatenate(
        threads.spread(
            lambda part: fractions.boundary_jets(matrix, first, last, part, threads.stop_flag()),
            [y[start : start + LANES] for start in range(0, len(y), LANES)],
            8 * sites * len(y),
        )
    )
    # Scale V by about sqrt|Sigma| and U the other way, so that all Gram entries err alike.
    sigma_size = np.hypot(jets[:, : len(cuts), 0, 0], jets[:, : len(cuts), 0, 2])
    sizes = np.ldexp(1.0, np.frexp(np.maximum(sigma_size, 1e-290))[1] // 2)
    greens = np.hypot(jets[:, 2::2, 0, 0], jets[:, 2::2, 0, 2])[:, : len(cuts)]
    rounding = 64 * ROUNDING**2 * np.sqrt(sites)
    tolerances = {True: rounding * max(1.0, (greens * sizes**2).max()), False: rounding}
    (inner, inner_rest), (outer, outer_rest) = threads.spread(
        lambda inside: gram.factor(jets, y, sizes, inside, tolerances[inside], threads.stop_flag()),
        [True, False],
        (len(y) * len(cuts)) ** 2 * 64,
    )

    # pi_AB = (1/2) sum_j w_j (Re U Re V^T - Im U Im V^T); each factor holds sqrt(2 y_j).
    weights = np.outer(np.repeat(w / (4 * y), len(cuts)), [1, -1]).ravel()
    inner_norms, outer_norms = (
        abs(weights) * np.linalg.norm(part, axis=0) for part in (inner, outer)
    )
    noise = zolotarev.ERROR + 4 * ROUNDING * inner_norms @ (outer_norms / abs(weights))
    noise += np.sqrt(inner_rest * outer_norms @ outer_norms)
    noise += np.sqrt(outer_rest * inner_norms @ inner_norms)
    sigma = np.linalg.svd((inner * weights) @ outer.T, compute_uv=False)
    return np.asarray(sigma, dtype=np.float64), float(noise), len(weights)
