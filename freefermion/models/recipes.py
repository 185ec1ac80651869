"""The table of families, and the call that makes a model from one."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from freefermion.base import checks
from freefermion.base.arrays import ignores_underflow
from freefermion.base.memory import lazy

_Constructor = TypeVar("_Constructor", bound=Callable[..., object])


@dataclass(frozen=True)
class Family:
    """A named constructor of models, with the ranges of its parameters in words."""

    name: str
    build: Callable[..., Any]
    ranges: str
    bispectral: bool
    """Whether its chains have a commuting matrix."""

    @lazy
    def parameters(self) -> dict[str, float | str | None]:
        """Each parameter's default, or None if it has none."""
        return {
            name: None if parameter.default is parameter.empty else parameter.default
            for name, parameter in inspect.signature(self.build).parameters.items()
            if name != "sites"
        }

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


def family(ranges: str, *, bispectral: bool = False) -> Callable[[_Constructor], _Constructor]:
    """Register a constructor under its own name, for the commands, sweeps and pickles."""

    def register(build: _Constructor) -> _Constructor:
        shielded = ignores_underflow(build)
        FAMILIES[build.__name__] = Family(build.__name__, shielded, ranges, bispectral)
        return cast(_Constructor, shielded)

    return register


def family_named(name: str) -> Family:
    """Look a family up; ``dual-hahn`` and ``dual_hahn`` are the same."""
    key = name.lower().replace("-", "_") if isinstance(name, str) else name
    return FAMILIES[checks.choice("family", key, FAMILIES)]


@dataclass(frozen=True)
class Recipe:
    """The call that made a model. It travels in place of the arrays, and is saved with results."""

    family: str
    sites: int
    parameters: tuple[tuple[str, Any], ...]

    def build(self) -> Any:
        """Make the model again."""
        return FAMILIES[self.family].build(self.sites, **dict(self.parameters))

    def __str__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.parameters)
        return f"{self.family}({self.sites}{options})"
