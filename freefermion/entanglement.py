"""Entropy, spectrum, modes and h of a block: check the arguments once, and ask a route."""

import math
from dataclasses import dataclass

import numpy as np

from freefermion import checks, limits, precision, routes
from freefermion.arrays import Floats
from freefermion.blocks import Block, region
from freefermion.routes.levels import Digits, Levels, Request, level_counts
from freefermion.spectra import Spectrum
from freefermion.state import State, check_state


@dataclass(frozen=True)
class Estimate:
    """An entropy with a bound on its absolute error, and the route that gave it."""

    value: float
    error: float
    route: str
    warning: str | None = None
    """The text of the `PrecisionWarning` that `entropy` issues, if it issues one."""


def entropy(
    state: State,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    route: str = "auto",
    digits: Digits = None,
) -> float:
    """Return the entanglement entropy of a block.

    Parameters
    ----------
    block
        A number of sites at the start of the chain, or site indices.
    renyi
        The Rényi index: positive, up to ``math.inf``. 1 is the von Neumann entropy.
    base
        The base of the logarithm: nats by default, 2 for bits.
    route
        "tridiagonal", "resolvent", "correlation", or "auto" for the fastest accurate one.
    digits
        Run the correlation route with so many digits, or with as many as it takes ("auto").

    Raises
    ------
    ValueError
        If the named route does not apply, or the input is too large for every route.

    Warns
    -----
    PrecisionWarning
        If the result may be off by more than 1e-8.

    Examples
    --------
    >>> round(ff.entropy(ff.ground_state(ff.homogeneous(8)), 4), 10)
    0.5697484844
    """
    estimate = entropy_estimate(state, block, renyi=renyi, base=base, route=route, digits=digits)
    if estimate.warning:
        precision.warn(estimate.warning)
    return estimate.value


def entropy_estimate(
    state: State,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    route: str = "auto",
    digits: Digits = None,
) -> Estimate:
    """Return `entropy` with its error and route, and any warning as data instead of issuing it.

    Examples
    --------
    >>> estimate = ff.entropy_estimate(ff.ground_state(ff.homogeneous(8)), 4)
    >>> estimate.route, estimate.error < 1e-12
    ('tridiagonal', True)
    """
    index, unit = checks.renyi_index(renyi), checks.log_base(base)
    request = make_request(state, block, digits, renyi=index, signed=False)
    levels, name = routes.solve(request, routes.check_route(route, digits))
    value, error = levels.entropy(index)
    warning = None
    if max(error, error / unit) > precision.ENTROPY_TOLERANCE:
        warning = _doubt("the entropy", error / unit, request, levels, name)
    return Estimate(value / unit, error / unit, name, warning)


def spectrum(
    state: State,
    block: Block,
    *,
    levels: int | None = None,
    route: str = "auto",
    digits: Digits = None,
) -> Spectrum:
    """Return the entanglement energies of a block, increasing.

    Parameters
    ----------
    levels
        Give only so many levels, those nearest zero. The other arguments are as for `entropy`.

    Warns
    -----
    PrecisionWarning
        If an energy may be off by more than 1e-6.

    Examples
    --------
    >>> ff.spectrum(ff.ground_state(ff.homogeneous(8)), 4).energies.round(4)
    array([-10.0761,  -2.4112,   2.4112,  10.0761])
    """
    request = make_request(state, block, digits, levels=levels)
    found, name = checked_levels(request, route, "an entanglement energy")
    above = request.region.size - found.below - len(found.energies)
    return Spectrum(found.energies, found.errors, name, found.below, above)


def entanglement_modes(
    state: State,
    block: Block,
    *,
    levels: int | None = None,
    route: str = "auto",
    digits: Digits = None,
) -> Floats:
    """Return the eigenvectors of C and h as columns, in the order of `spectrum`.

    Rows follow the block's sites as listed. Each mode's largest component is positive.

    Examples
    --------
    >>> ff.entanglement_modes(ff.ground_state(ff.homogeneous(8)), 4, levels=2).shape
    (4, 2)
    """
    request = make_request(state, block, digits, levels=levels, modes=True)
    size = request.region.size
    columns = min(size, request.levels or size)
    limits.check_dense("the modes", size, columns, "ask for those nearest zero with levels=")
    modes = checked_levels(request, route, "an entanglement mode's energy")[0].modes
    assert modes is not None
    for mode in modes.T:
        sizes = abs(mode)
        mode *= np.sign(mode[np.argmax(sizes >= (1 - 1e-6) * sizes.max())])
    return modes


def entanglement_hamiltonian(
    state: State, block: Block, *, route: str = "auto", digits: Digits = None
) -> Floats:
    """Return h = log((1 - C) / C), for which rho_1 is proportional to exp(-sum h_mn c+_m c_n).

    Raises
    ------
    ValueError
        If a mode of the block is always filled or always empty, so that h does not exist.

    Examples
    --------
    >>> ff.entanglement_hamiltonian(ff.ground_state(ff.homogeneous(4)), 2).round(3) + 0.0
    array([[ 0.   , -2.887],
           [-2.887,  0.   ]])
    """
    return hamiltonian_and_route(state, block, route, digits)[0]


def hamiltonian_and_route(
    state: State, block: Block, route: str, digits: Digits
) -> tuple[Floats, str]:
    """Return `entanglement_hamiltonian`, and the name of the route that gave it."""
    request = make_request(state, block, digits, modes=True)
    size = request.region.size
    limits.check_dense("h", size, size, "use spectrum or entanglement_modes with levels=")
    _check_finite(size, level_counts(state.chain.sites, size, state.particles)[1])
    found, name = routes.solve(request, routes.check_route(route, digits))
    _check_finite(size, int(np.isfinite(found.energies).sum()))
    _warn_if_doubtful("an entry of h", request, found, name)
    assert found.modes is not None
    h: Floats = (found.modes * found.energies) @ found.modes.T
    h += h.T
    h /= 2
    return h, name


def make_request(
    state: State,
    block: Block,
    digits: Digits,
    *,
    renyi: float | None = None,
    levels: int | None = None,
    signed: bool = True,
    modes: bool = False,
) -> Request:
    """Check the arguments that all questions share."""
    check_state(state)
    if levels is not None:
        levels = checks.integer("levels", levels, least=1)
    sites = region(block, state.chain.sites)
    return Request(state, sites, renyi, levels, signed, modes, check_digits(digits))


def check_digits(digits: object) -> Digits:
    """Return None, "auto" or a number of digits."""
    if digits is None:
        return None
    if isinstance(digits, str):
        if digits != "auto":
            raise ValueError(f'digits must be an integer or "auto"; got {checks.brief(digits)}')
        return "auto"
    number = checks.integer("digits", digits, least=1)
    if number > limits.DIGITS:
        raise ValueError(f'digits must be at most {limits.DIGITS:,}, or "auto"; got {number:,}')
    return number


def checked_levels(request: Request, route: str, what: str) -> tuple[Levels, str]:
    """Solve a request, and warn if ``what`` may be off."""
    levels, name = routes.solve(request, routes.check_route(route, request.digits))
    _warn_if_doubtful(what, request, levels, name)
    return levels, name


def _warn_if_doubtful(what: str, request: Request, levels: Levels, route: str) -> None:
    if (error := levels.error(request)) > request.tolerance:
        precision.warn(_doubt(what, error, request, levels, route))


def _doubt(what: str, error: float, request: Request, levels: Levels, route: str) -> str:
    extent = f"may be off by {error:.1e}" if math.isfinite(error) else "is not resolved"
    if not levels.depths.any() or math.isinf(levels.tail):
        extent += " (the gap between filled and empty modes is too small)"
    return f"{what} {extent} on the {route} route; {routes.remedy(request, levels, route)}"


def _check_finite(size: int, finite: int) -> None:
    if finite < size:
        raise ValueError(
            f"h does not exist: {size - finite} of the block's {size} modes are always filled or "
            "always empty, so their energies are infinite. For its finite part, take "
            f"levels={max(finite, 1)} in spectrum and entanglement_modes, and form "
            "(modes * energies) @ modes.T"
        )
