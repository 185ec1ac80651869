"""The sizes of the levels, from the A-B block of the projector.

That block has the singular values sigma = sqrt(nu (1 - nu)), which fix |eps| but not its sign.
The symbols are those of "The resolvent route" in docs/methods.md.
"""

import numpy as np

from freefermion.base.arrays import ROUNDING, Floats
from freefermion.linalg import threads
from freefermion.linalg.compiled import LANES
from freefermion.routes.levels import Levels
from freefermion.routes.request import Detail, Request
from freefermion.routes.resolvent import fractions, gram, zolotarev
from freefermion.routes.resolvent.centring import Centred, centre

_SMALLEST_GAP_OF_INTERVAL = 1e-130
"""Below this, the resolvent between an interval's ends could underflow where it matters."""
_ROW_ROUNDINGS = 64
"""Eight double-double operations for each row of a continued fraction, each off by eight squared
roundings. They add up as a random walk."""
_PRODUCT_ROUNDINGS = 4
"""Each of the two factors is rounded to doubles, then weighted, and then they are multiplied."""


def obstacle(request: Request) -> str | None:
    """Say why the route does not apply."""
    if request.question.detail > Detail.SIZES:
        return "gives entropies only"
    if request.state.sea is None:
        return "needs a ground state"
    if len(request.region.cuts) > 2:
        return "needs a block that is one interval, or all but one interval"
    return None


def solve(request: Request) -> Levels:
    """Return the sizes of the levels that can be resolved, and bounds for the others."""
    sea, cuts = request.state.sea, request.region.cuts
    assert sea is not None
    centred = sea.remembered(centre)
    sigma, noise, columns = _singular_values(centred, cuts)
    # Beyond the computed ones, sigma is under the noise and falls off geometrically.
    sigma = np.concatenate([sigma, np.zeros(columns // 2)])[: request.counts.finite]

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


def _singular_values(centred: Centred, cuts: tuple[int, ...]) -> tuple[Floats, float, int]:
    """Return sigma, decreasing, a bound on their error, and the number of thin columns."""
    matrix, sites = centred.matrix, len(centred.matrix.high.diagonal)
    norm = abs(matrix.high.diagonal).max() + 2 * abs(matrix.high.off).max()
    y, w = zolotarev.sign_poles(centred.radius, norm)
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
    rounding = _ROW_ROUNDINGS * ROUNDING**2 * np.sqrt(sites)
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
    noise = zolotarev.ERROR + _PRODUCT_ROUNDINGS * ROUNDING * inner_norms @ (
        outer_norms / abs(weights)
    )
    noise += np.sqrt(inner_rest * outer_norms @ outer_norms)
    noise += np.sqrt(outer_rest * inner_norms @ inner_norms)
    sigma = np.linalg.svd((inner * weights) @ outer.T, compute_uv=False)
    return np.asarray(sigma, dtype=np.float64), float(noise), len(weights)
