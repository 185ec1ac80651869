"""The logarithmic negativity of two blocks, with the fermionic partial transpose."""

import math
from dataclasses import replace

import numpy as np

from freefermion.base import accuracy, limits
from freefermion.base.arrays import Numbers, adjoint, ignores_underflow
from freefermion.base.blocks import Block, region, union
from freefermion.base.digits import Digits
from freefermion.routes import entries
from freefermion.routes.choice import check_method
from freefermion.states.gaussian import GaussianState, check_state

_GAIN = 6
"""The stacked matrix has no singular value under 1 / sqrt 2. So an error of P moves the sums of the
c, of the s and of the log R each by at most twice its trace norm."""


@ignores_underflow
def negativity(
    state: GaussianState, a: Block, b: Block, *, route: str = "auto", digits: Digits = None
) -> float:
    """Return the logarithm of the trace norm of rho on a and b, after time reversal on a.

    The blocks must share no site. For spins on separate sites, see ``manybody.negativity``.

    Examples
    --------
    >>> state = ff.ground_state(ff.Chain([-0.7, -1.3] * 3 + [-0.7]))
    >>> round(ff.negativity(state, [2, 3], [4, 5]), 10)
    0.6405128017
    """
    check_state(state)
    parts, method = (
        [region(a, state.sites, "a"), region(b, state.sites, "b")],
        check_method(route, digits),
    )
    union(*parts)
    copies, tolerance = 2 if state.doubling else 1, accuracy.ENTROPY_TOLERANCE
    if state.doubling:
        state, parts = state.doubling.state, [part.doubled() for part in parts]
    # The trace norm is at most the root of the size times the Frobenius norm.
    gain = _GAIN * math.sqrt(min(sum(part.size for part in parts), limits.SEPARATE_SITES) or 1)
    found = entries.blocks("the negativity", state, parts, [False, False], method, tolerance / gain)
    matrix, (first, second), _, sway = found.value
    value = of_projector(matrix, first) / copies if first and second else 0.0
    gain = _GAIN * math.sqrt(first + second or 1)
    found = replace(found, error=found.error + sway / gain)
    return accuracy.deliver(
        entries.scaled("the negativity", state, found.holding(value), gain, method, tolerance)
    )


def of_projector(matrix: Numbers, first: int) -> float:
    """Return the negativity between the first rows of P and the others.

    The usual formula takes roots of eigenvalues near 0, and loses half the digits. Here they are
    the singular values c and s of the two halves of an orthonormal basis, with c^2 + s^2 = 1.
    """
    one, phases = np.eye(len(matrix)), np.where(np.arange(len(matrix)) < first, 1j, 1.0)
    turned = adjoint(phases[:, None] * (one - 2 * matrix) * phases)
    q, r = np.linalg.qr(np.vstack([one - turned, one + turned]) / 2)
    c, s = (np.linalg.svd(half, compute_uv=False) for half in np.split(q, 2))
    return max(float(np.log(c + s[::-1]).sum() + np.log(abs(r.diagonal())).sum()), 0.0)
