"""Compare every route of `freefermion` with Fock space. Only this module calls both sides."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import freefermion as ff
from freefermion import precision, routes
from freefermion.arrays import Floats
from freefermion.blocks import Block, Region, region
from freefermion.routes.levels import Request, level_counts
from freefermion.state import check_chain
from manybody import gaussian, one_particle, reduced
from manybody.exact import ExactState, ground_state
from manybody.report import Report, Row

_TIGHT = 1e-10
_ENTROPIES = {"von Neumann entropy": 1.0, "Renyi-2 entropy": 2.0, "Renyi-1/2 entropy": 0.5}
_WAYS: dict[str, dict[str, Any]] = {
    **{name: {"route": name} for name in routes.ROUTES},
    "multiprecision": {"digits": 80},
}


class _NotApplicableError(Exception):
    """A comparison that cannot be made, with the reason."""


def crosscheck(
    chain: ff.Chain, *, particles: int | None = None, block: Block | None = None
) -> Report:
    """Compute a ground state's entanglement in Fock space and on every route, and compare.

    Parameters
    ----------
    particles
        By default, each side finds the true ground state by itself.
    block
        By default, the first half of the chain.

    Examples
    --------
    >>> mb.crosscheck(ff.krawtchouk(8, p=0.3), particles=3, block=3).passed
    True
    """
    check_chain(chain)
    sites = region(chain.sites // 2 if block is None else block, chain.sites)
    exact = ground_state(chain, particles=particles)
    state = ff.ground_state(chain, particles=particles)
    rows = (
        *_state_rows(exact, state),
        *_block_rows(exact, state, sites),
        _commutator_row(exact, state, sites),
    )
    return Report(repr(chain), exact.particles, str(sites), rows)


def _row(name: str, tolerance: float, ours: Callable[[], Any], theirs: Callable[[], Any]) -> Row:
    """Compare two results, unless one of them does not apply or admits that it may be off."""
    try:
        with precision.collected() as doubts:
            first, second = ours(), theirs()
    except _NotApplicableError as reason:
        return Row(name, None, tolerance, str(reason))
    if doubts:
        return Row(name, None, tolerance, doubts[0].partition(";")[0])
    return Row(name, float(np.abs(np.subtract(first, second)).max(initial=0.0)), tolerance)


def _referee(exact: ExactState, compute: Callable[[], Any]) -> Callable[[], Any]:
    """Run an exact computation once for all routes; it does not apply if it is in doubt."""

    @cache
    def attempt() -> tuple[Any, list[str]]:
        with precision.collected() as doubts:
            return compute(), doubts

    def result() -> Any:
        if exact.error > _TIGHT / 4:
            raise _NotApplicableError("the exact ground state is nearly degenerate")
        value, doubts = attempt()
        if doubts:
            raise _NotApplicableError(doubts[0].partition(";")[0])
        return value

    return result


def _state_rows(exact: ExactState, state: ff.State) -> Iterator[Row]:
    """Compare the energy, relative to the size of H, and the whole of C."""
    couplings, fields = exact.chain.couplings, exact.chain.fields
    scale = float(abs(couplings).sum() + abs(fields).sum()) or 1.0
    measured = _referee(exact, lambda: one_particle.correlation_matrix(exact))

    def fermion_energy() -> Any:
        return (2 * couplings @ measured().diagonal(1) - fields @ measured().diagonal()) / scale

    def spin_energy() -> Any:
        return (exact.spin_energy - fields.sum() / 2) / scale

    yield _row("energy: spin form, sum of omega", 1e-12, spin_energy, lambda: state.energy / scale)
    yield _row("energy: spin form, fermion form", 1e-12, spin_energy, fermion_energy)
    yield _row("correlation matrix C", _TIGHT, lambda: ff.correlation_matrix(state), measured)


def _block_rows(exact: ExactState, state: ff.State, sites: Region) -> Iterator[Row]:
    block = sites.listed

    def on_route(way: str, compute: Callable[..., Any], signed: bool = True) -> Any:
        request = Request(state, sites, signed=signed)
        if way in routes.ROUTES and (obstacle := routes.ROUTES[way].obstacle(request)):
            raise _NotApplicableError(f"the route {obstacle}")
        return compute(state, block, **_WAYS[way])

    def exact_rho() -> Floats:
        return np.asarray(reduced.reduced_density_matrix(exact, block).full().real)

    def exact_h() -> Any:
        try:
            return one_particle.entanglement_hamiltonian(exact, block)
        except ValueError:  # Only a route that has an h asks, so the two sides disagree.
            return np.inf

    weights = _referee(exact, lambda: reduced.schmidt_weights(exact, block))
    spectral: dict[str, tuple[Callable[..., Any], Callable[[], Any], float]] = {
        "rho_1 as a matrix": (_gaussian_rho, _referee(exact, exact_rho), _TIGHT),
        "eigenvalues of rho_1": (partial(_weights, exact_weights=weights), weights, _TIGHT),
        "entanglement Hamiltonian h": (
            _hamiltonian,
            _referee(exact, exact_h),
            2 * precision.ENERGY_TOLERANCE,
        ),
    }
    for name, (compute, referee, tolerance) in spectral.items():
        for way in ("tridiagonal", "correlation", "multiprecision"):
            yield _row(f"{name}: {way}", tolerance, partial(on_route, way, compute), referee)
    for name, index in _ENTROPIES.items():
        referee = _referee(exact, partial(reduced.entropy, exact, block, renyi=index))
        tolerance = 10 * _TIGHT if index >= 1 else 2 * precision.ENTROPY_TOLERANCE
        for way in _WAYS:
            ours = partial(on_route, way, partial(ff.entropy, renyi=index), signed=False)
            yield _row(f"{name}: {way}", tolerance, ours, referee)


def _gaussian_rho(state: ff.State, block: Any, **options: Any) -> Floats:
    if len(block) > gaussian.MOST_SITES:
        raise _NotApplicableError(f"the block has more than {gaussian.MOST_SITES} sites")
    with precision.collected():  # A level too deep to resolve is too deep to show in rho_1.
        occupations = ff.spectrum(state, block, **options).occupations
        return gaussian.gaussian_state(ff.entanglement_modes(state, block, **options), occupations)


def _weights(
    state: ff.State, block: Any, exact_weights: Callable[[], Floats], **options: Any
) -> Floats:
    with precision.collected():  # As for rho_1.
        return ff.spectrum(state, block, **options).schmidt_weights(len(exact_weights()))


def _hamiltonian(state: ff.State, block: Any, **options: Any) -> Floats:
    with precision.collected():
        finite = np.isfinite(ff.spectrum(state, block, **options).energies).all()
    if not finite:
        raise _NotApplicableError("h does not exist: some levels are infinite")
    return ff.entanglement_hamiltonian(state, block, **options)


def _commutator_row(exact: ExactState, state: ff.State, sites: Region) -> Row:
    """Check that T commutes with the C of Fock space, relative to the size of T."""
    block = np.sort(sites.sites)
    measured = _referee(exact, lambda: one_particle.correlation_matrix(exact, block))

    def commutator() -> Floats:
        if obstacle := routes.tridiagonal.obstacle(Request(state, sites)):
            raise _NotApplicableError(f"T {obstacle}")
        if level_counts(sites.total, sites.size, state.particles)[1] == 0:
            raise _NotApplicableError("nothing is entangled")
        t = ff.commuting_matrix(state, block).toarray()
        t /= abs(t).max() or 1.0
        return np.asarray(t @ measured() - measured() @ t)

    return _row("commutator [T, C]", _TIGHT, commutator, lambda: 0.0)
