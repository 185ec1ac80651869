"""The table of families, and what their constructors share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from freefermion import checks, limits
from freefermion.chain import BispectralChain, Chain, Recipe
from freefermion.closed_form import ClosedForm, Formulas, Number

_Constructor = TypeVar("_Constructor", bound=Callable[..., Chain])

_LARGEST = 1e200
"""The bound on a coefficient and its inverse, which leaves T room in double precision."""


@dataclass(frozen=True)
class Family:
    """A named constructor, with the ranges of its parameters in words."""

    name: str
    build: Callable[..., Chain]
    ranges: str

    @property
    def parameters(self) -> dict[str, float | None]:
        """Each parameter's default, or None if it has none."""
        return {
            name: None if parameter.default is parameter.empty else parameter.default
            for name, parameter in inspect.signature(self.build).parameters.items()
            if name != "sites"
        }

    @property
    def bispectral(self) -> bool:
        """Whether its chains have a commuting matrix."""
        return inspect.signature(self.build, eval_str=True).return_annotation is BispectralChain

    def complete(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return all parameters, with the defaults for those that were not given."""
        known = self.parameters
        for name in given:
            if name not in known:
                raise ValueError(f"{self.name} has no parameter {name}; it has {', '.join(known)}")
        parameters = {**known, **given}
        if missing := [name for name, value in parameters.items() if value is None]:
            raise ValueError(f"{self.name} needs {' and '.join(missing)} ({self.ranges})")
        return parameters


FAMILIES: dict[str, Family] = {}


def family(ranges: str) -> Callable[[_Constructor], _Constructor]:
    """Register a constructor under its own name, for the commands, sweeps and pickles."""

    def register(build: _Constructor) -> _Constructor:
        FAMILIES[build.__name__] = Family(build.__name__, build, ranges)
        return build

    return register


def family_named(name: str) -> Family:
    """Look a family up; ``dual-hahn`` and ``dual_hahn`` are the same."""
    key = name.lower().replace("-", "_") if isinstance(name, str) else name
    return FAMILIES[checks.choice("family", key, FAMILIES)]


def check_sites(sites: object, most: int = limits.SITES) -> int:
    """Return the number of sites of a family's chain."""
    number = checks.integer("sites", sites, least=1)
    if number > most:
        raise ValueError(
            f"sites must be at most {most:,}; got {number:,}. Beyond that, extrapolate with "
            "fit_central_charge, or use homogeneous_entropy or krawtchouk_entropy"
        )
    return number


def recipe(name: str, sites: object, **parameters: object) -> Recipe:
    """Check the size, and that each parameter is a finite number."""
    values = tuple((key, checks.real(key, value)) for key, value in parameters.items())
    return Recipe(name, check_sites(sites), values)


def values(call: Recipe) -> tuple[float, ...]:
    """Return the checked parameters, in order."""
    return tuple(value for _, value in call.parameters)


def require(call: Recipe, condition: bool, *names: str) -> None:
    """Refuse the named parameters unless the condition holds."""
    if not condition:
        got = ", ".join(f"{name}={value!r}" for name, value in call.parameters if name in names)
        raise ValueError(
            f"{' and '.join(names)} out of range: {call.family} needs "
            f"{FAMILIES[call.family].ranges}; got {got} with N = sites - 1 = {call.sites - 1}"
        )


def bispectral(
    call: Recipe, formulas: Callable[..., Formulas], guard_bits: int = 0
) -> BispectralChain:
    """Evaluate a family's formulas."""
    closed_form = ClosedForm(formulas, call.sites, values(call), guard_bits)
    # Parameters of ordinary size cannot overflow a rational formula; that saves small chains time.
    ordinary = not guard_bits and all(x == 0 or 1e-20 < abs(x) < 1e20 for x in values(call))
    if ordinary:
        couplings, fields, steps = closed_form.arrays()
    else:
        with np.errstate(all="ignore"):
            couplings, fields, steps = closed_form.arrays()
        sizes = abs(np.concatenate([couplings, steps]))
        if not ((abs(fields) < _LARGEST).all() and ((sizes < _LARGEST) & (sizes > 1e-200)).all()):
            raise ValueError(
                f"the coefficients of {call} overflow the range 1e-200 to 1e200; take fewer "
                f"sites, or less extreme values of {', '.join(dict(call.parameters))}"
            )
    steps.setflags(write=False)
    return BispectralChain._adopt(
        couplings, fields, recipe=call, _steps=steps, _closed_form=closed_form
    )


def from_recurrence(
    rates: Callable[[Number], tuple[Number, Number]],
    eigenvalue: Callable[[Number], Number],
    position: Callable[[Number], Number],
    step: Callable[[Number], Number] | None = None,
    *,
    sign: int = 1,
    coupling_sign: int = 1,
) -> Formulas:
    """Turn lam(x) P_n = A_n P_(n+1) - (A_n + C_n) P_n + C_n P_(n-1) into a chain.

    ``rates(n)`` gives A_n and C_(n+1), for n = 0..N-1. ``sign`` makes the energies increase.
    """

    def bonds(n: Number) -> tuple[Number, Number, Number]:
        up, down = rates(n)
        coupling = np.sqrt(up * down)
        if coupling_sign < 0:
            coupling = -coupling
        return (coupling, up, down) if sign > 0 else (coupling, -up, -down)

    return Formulas(bonds, lambda k: sign * eigenvalue(k), position, step)


def cancelling(numerator: Number, denominator: Number, equal: Number) -> Number:
    """Divide, except where the two are the same expression, which may be 0 / 0."""
    return np.where(equal, 1, numerator) / np.where(equal, 1, denominator)
