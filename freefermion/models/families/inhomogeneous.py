"""Chains that have no commuting matrix: dimerised, rainbow and random."""

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Floats
from freefermion.models.chain import Chain
from freefermion.models.families.building import check_sites, plain, recipe, require, values
from freefermion.models.recipes import Recipe, family

_SMALLEST_EXPONENT = -700


@family("-1 <= dimerisation <= 1")
def dimerised(sites: int, *, dimerisation: float = 0.5) -> Chain:
    """Return the SSH chain: J_n = 1 - dimerisation for even n, and 1 + dimerisation for odd n.

    A positive dimerisation makes the first bond weak, which binds a mode to that end.

    >>> ff.dimerised(4, dimerisation=0.5).couplings
    array([0.5, 1.5, 0.5])
    """
    call = recipe("dimerised", sites, dimerisation=dimerisation)
    (strength,) = values(call)
    require(call, abs(strength) <= 1, "dimerisation")
    couplings = np.full(call.sites - 1, 1 + strength)
    couplings[::2] = 1 - strength
    return plain(call, couplings, np.zeros(call.sites))


@family("0 <= decay <= 1400 / sites")
def rainbow(sites: int, *, decay: float = 1.0) -> Chain:
    """Return the rainbow chain: J = exp(-decay d) at distance d from the middle.

    The central bond of an even chain, at d = 0, has exp(-decay / 2).

    >>> np.log(ff.rainbow(6, decay=1.0).couplings)
    array([-2. , -1. , -0.5, -1. , -2. ])
    """
    call = recipe("rainbow", sites, decay=decay)
    (rate,) = values(call)
    require(call, 0 <= rate * call.sites / 2 <= -_SMALLEST_EXPONENT, "decay")
    distance = np.maximum(abs(np.arange(1, call.sites) - call.sites / 2), 0.5)
    return plain(call, np.exp(-rate * distance), np.zeros(call.sites))


@family("0 <= disorder <= 1; seed is an integer from 0")
def random_couplings(sites: int, *, disorder: float = 0.5, seed: int = 0) -> Chain:
    """Return a chain with B = 0 and each J uniform between 1 - disorder and 1 + disorder."""
    call = _seeded("random_couplings", sites, disorder, seed)
    require(call, 0 <= disorder <= 1, "disorder")
    return plain(call, 1 + _noise(call, call.sites - 1), np.zeros(call.sites))


@family("disorder >= 0; seed is an integer from 0")
def random_fields(sites: int, *, disorder: float = 0.5, seed: int = 0) -> Chain:
    """Return the Anderson chain: J = 1, and each B uniform between -disorder and disorder."""
    call = _seeded("random_fields", sites, disorder, seed)
    require(call, disorder >= 0, "disorder")
    return plain(call, np.ones(call.sites - 1), _noise(call, call.sites))


def _seeded(name: str, sites: int, disorder: float, seed: int) -> Recipe:
    parameters = (
        ("disorder", checks.real("disorder", disorder)),
        ("seed", checks.integer("seed", seed, least=0)),
    )
    return Recipe(name, check_sites(sites), parameters)


def _noise(call: Recipe, size: int) -> Floats:
    """Draw from the raw PCG64 stream, which NumPy keeps the same in every release."""
    disorder, seed = values(call)
    bits = np.random.PCG64(int(seed)).random_raw(size) >> np.uint64(11)
    noise: Floats = disorder * (bits * 2.0**-52 - 1)
    return noise
