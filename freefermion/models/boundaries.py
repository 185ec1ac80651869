"""How a chain is closed into a ring."""

import math

from freefermion.base import checks
from freefermion.base.arrays import ROUNDING

RINGS = ("periodic", "antiperiodic", "spin")
ALL = ("open", *RINGS)

_FLUX_ROUNDINGS = 8
"""A flux that is this close to a multiple of pi, such as ``3 * math.pi``, stands for it."""


def check(boundary: object, flux: object = 0.0) -> tuple[str, float]:
    """Return a boundary and a flux that go together."""
    name, angle = checks.choice("boundary", boundary, ALL), checks.real("flux", flux)
    if name == "open" and angle:
        raise ValueError(f'flux needs a ring, such as boundary="periodic"; got flux={angle}')
    if abs(angle) > 1e6:
        raise ValueError(f"flux must be an angle between -1e6 and 1e6; got {angle}")
    return name, angle


def check_ring_size(sites: int) -> None:
    """Refuse a ring that would close on its own site."""
    if sites < 2:
        raise ValueError(f"a ring must have at least 2 sites; got {sites}")


def of_spins(sites: int, parity: int) -> str:
    """Return the boundary that closed spins give the fermions: (-1)^(particles + sites - 1)."""
    return "periodic" if parity * (-1) ** (sites - 1) > 0 else "antiperiodic"


def phase(boundary: str, flux: float) -> tuple[float, float]:
    """Return the factor of the closing bond as a sign and an angle, which is 0 if it is real."""
    turns, sign = round(flux / math.pi), -1.0 if boundary == "antiperiodic" else 1.0
    if abs(flux - turns * math.pi) <= _FLUX_ROUNDINGS * ROUNDING * abs(flux):
        return sign * (-1.0) ** turns, 0.0
    return sign, flux
