"""The table of what is compared: for each row, the referee's answer and `freefermion`'s."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np

import freefermion as ff
from freefermion.base.accuracy import Estimate, estimate
from freefermion.base.arrays import Floats
from freefermion.models import energies
from freefermion.routes.choice import ROUTES
from freefermion.routes.resolvent import cuts
from manybody.crosscheck import gaussian
from manybody.crosscheck.cases import Case, Way
from manybody.quantities.contour import entanglement_contour
from manybody.quantities.correlations import correlation_matrix
from manybody.quantities.density_matrix import reduced_density_matrix
from manybody.quantities.entropy import entropy
from manybody.quantities.hamiltonian import entanglement_hamiltonian
from manybody.quantities.particles import particle_number

Result: TypeAlias = Estimate[float | Floats]

_TIGHT = 1e-10
"""No tolerance is below this, nor that of an energy below a hundredth of it."""
_RHO_PER_OCCUPATION = 8
"""rho_1 moves by the errors of the occupations, and by twice as much again for each mixing of a
mode with those above and below it; see "Modes" in docs/accuracy.md."""


class NotApplicableError(Exception):
    """A comparison that cannot be made, with the reason."""


class Comparison(NamedTuple):
    """One quantity, which gives a row for each way."""

    name: str
    exact: Callable[[Case], Result]
    free: Callable[[Case, Way], Result]
    ways: tuple[Way, ...] = (Way(),)
    entanglement: bool = True
    least_tolerance: float = _TIGHT


def _spin_energy(case: Case) -> Result:
    value = float(case.exact.spin_energy - case.exact.chain.fields.sum() / 2) / case.scale
    return Estimate(value, 0.0, "exact")


def _energy_of_modes(case: Case, _: Way) -> Result:
    found = estimate(getattr, case.state, "energy")
    return Estimate(found.value / case.scale, found.error / case.scale, found.route)


def _fermion_energy(case: Case, _: Way) -> Result:
    # This is the same expectation value in another form, however wrong the vector may be.
    chain, c = case.exact.chain, _exact_c(case).value
    value = float(2 * chain.couplings @ c.diagonal(1) - chain.fields @ c.diagonal())
    return Estimate(value / case.scale, 0.0, "exact")


def _exact_c(case: Case) -> Estimate[Floats]:
    return estimate(correlation_matrix, case.exact)


def _free_c(case: Case, way: Way) -> Result:
    return estimate(ff.correlation_matrix, case.state, **way.options)


def _exact_density(case: Case) -> Result:
    found = _exact_c(case)
    return found.holding(found.value.diagonal())


def _free_density(case: Case, way: Way) -> Result:
    return estimate(ff.density, case.state, **way.options)


def _exact_number(case: Case) -> Result:
    found = estimate(particle_number, case.exact, case.block)
    return found.holding(np.array(found.value))


def _free_number(case: Case, way: Way) -> Result:
    found = estimate(ff.particle_number, case.state, case.block, **way.options)
    return found.holding(np.array(found.value))


def _exact_contour(case: Case) -> Result:
    return estimate(entanglement_contour, case.exact, case.block)


def _free_contour(case: Case, way: Way) -> Result:
    return estimate(ff.entanglement_contour, case.state, case.block, **way.options)


def _exact_information(case: Case) -> Result:
    a, b = case.apart
    first, second, both = (estimate(entropy, case.exact, block) for block in (a, b, a + b))
    error = first.error + second.error + both.error
    return Estimate(first.value + second.value - both.value, error, "exact")


def _free_information(case: Case, way: Way) -> Result:
    return estimate(ff.mutual_information, case.state, *case.apart, **way.options)


def _energy_from_traces(case: Case, _: Way) -> Result:
    found = energies.from_traces(case.state.chain.coefficients, case.state.modes)
    return Estimate(found.value / case.scale, found.error / case.scale, found.route)


def _exact_profile(case: Case) -> Result:
    each = [estimate(entropy, case.exact, cut) for cut in range(1, case.state.sites)]
    error = max((found.error for found in each), default=0.0)
    return Estimate(np.array([found.value for found in each]), error, "exact")


def _free_profile(case: Case, _: Way) -> Result:
    """Move the cut site by site, as `entropy_profile` does only on a long chain."""
    bands = case.state.bands
    if bands is None or not bands.borders:
        raise NotApplicableError("nothing is entangled")
    values, errors = cuts.Chunks(bands, np.arange(1, case.state.sites), 1.0).entropies(0)
    return Estimate(values, float(errors.max()), "resolvent")


def _exact_rho(case: Case) -> Result:
    found = estimate(reduced_density_matrix, case.exact, case.block)
    return found.holding(np.asarray(found.value.full().real))


def _free_rho(case: Case, way: Way) -> Result:
    if case.region.size > gaussian.MOST_SITES:
        raise NotApplicableError(f"the block has more than {gaussian.MOST_SITES} sites")
    spectrum = _spectrum(case, way)
    modes = estimate(ff.entanglement_modes, case.state, case.block, **way.options)
    # A level too deep to resolve is too deep to show in rho_1, so its mode's error does not count.
    error = _RHO_PER_OCCUPATION * estimate(spectrum.schmidt_weights, 1).error
    error += 0.0 if np.isfinite(spectrum.energies).any() else modes.error
    return Estimate(gaussian.gaussian_state(modes.value, spectrum.occupations), error, modes.route)


def _spectrum(case: Case, way: Way) -> ff.Spectrum:
    return estimate(ff.spectrum, case.state, case.block, **way.options).value


def _free_weights(case: Case, way: Way) -> Result:
    return estimate(_spectrum(case, way).schmidt_weights, len(case.exact_weights.value))


def _exact_h(case: Case) -> Result:
    try:
        return estimate(entanglement_hamiltonian, case.exact, case.block)
    except ValueError:  # Only a route that has an h asks, so the two sides disagree.
        return Estimate(np.inf, 0.0, "exact")


def _free_h(case: Case, way: Way) -> Result:
    if not np.isfinite(_spectrum(case, way).energies).all():
        raise NotApplicableError("h does not exist: some levels are infinite")
    return estimate(ff.entanglement_hamiltonian, case.state, case.block, **way.options)


def _exact_entropy(renyi: float, case: Case) -> Result:
    return estimate(entropy, case.exact, case.block, renyi=renyi)


def _free_entropy(renyi: float, case: Case, way: Way) -> Result:
    return estimate(ff.entropy, case.state, case.block, renyi=renyi, **way.options)


def _commutator(case: Case, _: Way) -> Result:
    """Return [T, C] with the C of Fock space, relative to the size of T."""
    if case.request.counts.finite == 0:
        raise NotApplicableError("nothing is entangled")
    block = np.sort(case.region.sites)
    t = estimate(ff.commuting_matrix, case.state, block)
    c = estimate(correlation_matrix, case.exact, block)
    matrix = t.value.toarray()
    size = abs(matrix).max() or 1.0
    # Each of the two products has three terms in an entry.
    error = 6 * (t.error / size + c.error) if len(block) > 1 else 0.0
    return Estimate((matrix @ c.value - c.value @ matrix) / size, error, t.route)


def _zero(_: Case) -> Result:
    return Estimate(0.0, 0.0, "exact")


WAYS = (*(Way(name, name) for name in ROUTES), Way("multiprecision", digits=80))
_IN_DIGITS = (Way("resolvent, 30 digits", "resolvent", 30),)
_WITH_C = tuple(way for way in WAYS if way.name in ("resolvent", "correlation"))
_WITH_T = (Way("tridiagonal", "tridiagonal"),)


def _energy(name: str, other: Callable[[Case, Way], Result]) -> Comparison:
    name = f"energy: spin form, {name}"
    return Comparison(name, _spin_energy, other, entanglement=False, least_tolerance=_TIGHT / 100)


def _entropy(name: str, renyi: float) -> Comparison:
    sides = partial(_exact_entropy, renyi), partial(_free_entropy, renyi)
    return Comparison(f"{name} entropy", *sides, WAYS)


COMPARISONS = (
    _energy("sum of omega", _energy_of_modes),
    _energy("resolvent traces", _energy_from_traces),
    _energy("fermion form", _fermion_energy),
    Comparison("correlation matrix C", _exact_c, _free_c, _WITH_C, entanglement=False),
    Comparison("density", _exact_density, _free_density, _WITH_C, entanglement=False),
    Comparison("rho_1 as a matrix", _exact_rho, _free_rho, WAYS),
    Comparison("eigenvalues of rho_1", attrgetter("exact_weights"), _free_weights, WAYS),
    Comparison("entanglement Hamiltonian h", _exact_h, _free_h, WAYS),
    _entropy("von Neumann", 1.0),
    _entropy("Renyi-2", 2.0),
    _entropy("Renyi-1/2", 0.5),
    Comparison("entropy at every cut, in one go", _exact_profile, _free_profile),
    Comparison("mutual information", _exact_information, _free_information, _WITH_C),
    Comparison("particle number", _exact_number, _free_number, (*WAYS, *_IN_DIGITS)),
    Comparison("contour", _exact_contour, _free_contour, (*WAYS, *_IN_DIGITS)),
    Comparison("commutator [T, C]", _zero, _commutator, _WITH_T, entanglement=False),
)
