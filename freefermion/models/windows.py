"""The bonds of a chain or ring among some of its sites."""

import numpy as np

from freefermion.base.arrays import Floats, Integers


def fastest(couplings: Floats) -> float:
    """Return twice the largest coupling, which bounds the group velocity."""
    return 2 * float(max(couplings.max(initial=0.0), -couplings.min(initial=0.0)))


def inner(bonds: Floats, sites: Integers) -> Floats:
    """Return the bond from each site to the next one listed. ``bonds`` may be one unit cell."""
    return np.where(np.diff(sites) == 1, bonds[sites[:-1] % max(len(bonds), 1)], 0.0)


def around(bonds: Floats, sites: Integers, total: int) -> Floats:
    """Return them, and the one that closes a ring."""
    closed = sites[0] == 0 and sites[-1] == total - 1
    return np.append(inner(bonds, sites), closed * bonds[(total - 1) % len(bonds)])
