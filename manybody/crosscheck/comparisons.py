"""The table of what is compared: for each row, the referee's answer and `freefermion`'s."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias, TypedDict

import numpy as np

import freefermion as ff
from freefermion.base import accuracy
from freefermion.base.arrays import Floats, Integers
from freefermion.base.blocks import Region
from freefermion.quantities.entropy import Entropy
from freefermion.routes.choice import ROUTES
from freefermion.routes.request import Digits, Method, Request
from manybody.crosscheck import gaussian
from manybody.fock.states import ExactState
from manybody.quantities.correlations import correlation_matrix
from manybody.quantities.density_matrix import reduced_density_matrix
from manybody.quantities.entropy import entropy
from manybody.quantities.hamiltonian import entanglement_hamiltonian
from manybody.quantities.schmidt import schmidt_weights

Value: TypeAlias = float | Floats

TIGHT = 1e-10


class NotApplicableError(Exception):
    """A comparison that cannot be made, with the reason."""


@dataclass(frozen=True)
class Case:
    """The same ground state on both sides, and a block."""

    exact: ExactState
    state: ff.State
    region: Region

    @property
    def block(self) -> range | Integers:
        return self.region.listed

    @property
    def scale(self) -> float:
        """The size of H, in which energies are compared."""
        chain = self.exact.chain
        return float(abs(chain.couplings).sum() + abs(chain.fields).sum()) or 1.0

    @property
    def request(self) -> Request:
        return Request(self.state, self.region, Entropy(1.0), Method())


class _Options(TypedDict):
    route: str
    digits: Digits


class Way(NamedTuple):
    """How `freefermion` is asked."""

    name: str = ""
    route: str = "auto"
    digits: Digits = None

    @property
    def options(self) -> _Options:
        return {"route": self.route, "digits": self.digits}

    def check(self, case: Case) -> None:
        """Raise if the route does not take this state and block."""
        if self.route in ROUTES and (obstacle := ROUTES[self.route].obstacle(case.request)):
            raise NotApplicableError(f"the route {obstacle}")


class Comparison(NamedTuple):
    """One quantity, which gives a row for each way."""

    name: str
    tolerance: float
    exact: Callable[[Case], Value]
    free: Callable[[Case, Way], Value]
    ways: tuple[Way, ...] = (Way(),)
    needs_vector: bool = True


def _spin_energy(case: Case) -> Value:
    return float(case.exact.spin_energy - case.exact.chain.fields.sum() / 2) / case.scale


def _energy_of_modes(case: Case, _: Way) -> Value:
    return case.state.energy / case.scale


def _fermion_energy(case: Case) -> Value:
    chain, c = case.exact.chain, _exact_c(case)
    return float(2 * chain.couplings @ c.diagonal(1) - chain.fields @ c.diagonal()) / case.scale


def _exact_c(case: Case) -> Floats:
    return correlation_matrix(case.exact)


def _free_c(case: Case, _: Way) -> Value:
    return ff.correlation_matrix(case.state)


def _exact_rho(case: Case) -> Value:
    if case.region.size > gaussian.MOST_SITES:
        return np.nan
    return np.asarray(reduced_density_matrix(case.exact, case.block).full().real)


def _free_rho(case: Case, way: Way) -> Value:
    if case.region.size > gaussian.MOST_SITES:
        raise NotApplicableError(f"the block has more than {gaussian.MOST_SITES} sites")
    with accuracy.collected():  # A level too deep to resolve is too deep to show in rho_1.
        occupations = ff.spectrum(case.state, case.block, **way.options).occupations
        modes = ff.entanglement_modes(case.state, case.block, **way.options)
    return gaussian.gaussian_state(modes, occupations)


def _exact_weights(case: Case) -> Floats:
    return schmidt_weights(case.exact, case.block)


def _free_weights(case: Case, way: Way) -> Value:
    with accuracy.collected():  # As for rho_1.
        spectrum = ff.spectrum(case.state, case.block, **way.options)
        return spectrum.schmidt_weights(len(_exact_weights(case)))


def _exact_h(case: Case) -> Value:
    try:
        return entanglement_hamiltonian(case.exact, case.block)
    except ValueError:  # If a route has an h, the two sides disagree.
        return np.inf


def _free_h(case: Case, way: Way) -> Value:
    with accuracy.collected():
        energies = ff.spectrum(case.state, case.block, **way.options).energies
    if not np.isfinite(energies).all():
        raise NotApplicableError("h does not exist: some levels are infinite")
    return ff.entanglement_hamiltonian(case.state, case.block, **way.options)


def _exact_entropy(renyi: float, case: Case) -> Value:
    return entropy(case.exact, case.block, renyi=renyi)


def _free_entropy(renyi: float, case: Case, way: Way) -> Value:
    return ff.entropy(case.state, case.block, renyi=renyi, **way.options)


def _commutator(case: Case, _: Way) -> Value:
    """Return [T, C] with the C of Fock space, relative to the size of T."""
    if obstacle := ROUTES["tridiagonal"].obstacle(case.request):
        raise NotApplicableError(f"T {obstacle}")
    if case.request.counts.finite == 0:
        raise NotApplicableError("nothing is entangled")
    block = np.sort(case.region.sites)
    t, c = ff.commuting_matrix(case.state, block).toarray(), correlation_matrix(case.exact, block)
    t /= abs(t).max() or 1.0
    return np.asarray(t @ c - c @ t)


_ALL = (*(Way(name, name) for name in ROUTES), Way("multiprecision", digits=80))
_SIGNED = tuple(way for way in _ALL if way.name != "resolvent")


def _entropy(name: str, renyi: float, tolerance: float) -> Comparison:
    sides = partial(_exact_entropy, renyi), partial(_free_entropy, renyi)
    return Comparison(f"{name} entropy", tolerance, *sides, _ALL)


COMPARISONS = (
    Comparison(
        "energy: spin form, sum of omega", 1e-12, _spin_energy, _energy_of_modes, needs_vector=False
    ),
    Comparison(
        "energy: spin form, fermion form",
        1e-12,
        _fermion_energy,
        lambda case, _: _spin_energy(case),
    ),
    Comparison("correlation matrix C", TIGHT, _exact_c, _free_c),
    Comparison("rho_1 as a matrix", TIGHT, _exact_rho, _free_rho, _SIGNED),
    Comparison("eigenvalues of rho_1", TIGHT, _exact_weights, _free_weights, _SIGNED),
    Comparison(
        "entanglement Hamiltonian h", 2 * accuracy.ENERGY_TOLERANCE, _exact_h, _free_h, _SIGNED
    ),
    _entropy("von Neumann", 1.0, 10 * TIGHT),
    _entropy("Renyi-2", 2.0, 10 * TIGHT),
    _entropy("Renyi-1/2", 0.5, 2 * accuracy.ENTROPY_TOLERANCE),
    Comparison("commutator [T, C]", TIGHT, lambda _: 0.0, _commutator),
)
