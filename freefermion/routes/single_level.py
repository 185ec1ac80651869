"""The occupation and the entropy of one entanglement level."""

import sys

import numpy as np

from freefermion.base.arrays import Floats


def level_entropies(energies: Floats, renyi: float) -> Floats:
    """Return each level's entropy in nats, with a small relative error at any depth and index."""
    depth = np.minimum(np.abs(energies), 1e150)
    odds = np.exp(-depth)
    least: Floats = np.log1p(odds)
    if renyi == 1:
        von_neumann: Floats = least + depth * odds / (1 + odds)
        return von_neumann
    if renyi > 1e17:
        return least
    # log(nu^a + (1 - nu)^a) / (1 - a), arranged so that nothing cancels near a = 1.
    excess = np.exp(-min(renyi, 1.0) * depth) * -np.expm1(-abs(1 - renyi) * depth)
    result: Floats = least + np.log1p(np.copysign(excess, 1 - renyi) / (1 + odds)) / (1 - renyi)
    return np.where(np.isinf(energies), 0.0, result)


def occupations(energies: Floats) -> Floats:
    """Return nu = 1 / (1 + exp(eps))."""
    odds = np.exp(-np.abs(energies))
    nu: Floats = np.where(energies > 0, odds, 1.0) / (1 + odds)
    return np.where(nu < sys.float_info.min, 0.0, nu)  # Below that, floats lose their digits.


def depth_of(values: Floats) -> Floats:
    """Return |eps| from 2 sigma = 2 sqrt(nu (1 - nu))."""
    with np.errstate(divide="ignore"):
        depths: Floats = 2 * np.arccosh(1 / np.clip(values, 1e-300 * (values > 0), 1.0))
    return depths
