"""Modules that a release had under another name. Stored pickles, and some programs, still use it.

Importing an old name gives a module that looks each attribute up in the new one, and then among the
public names of the package.
"""

import importlib
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "freefermion.asymptotics": "quantities.asymptotics",
    "freefermion.blocks": "base.blocks",
    "freefermion.chain": "models.chain",
    "freefermion.entanglement": "quantities.entropy",
    "freefermion.families": "models.recipes",
    "freefermion.families.classical": "models.families.classical",
    "freefermion.families.inhomogeneous": "models.families.inhomogeneous",
    "freefermion.families.q_analogues": "models.families.q_analogues",
    "freefermion.limits": "base.limits",
    "freefermion.matrices": "quantities.commuting",
    "freefermion.observables": "quantities.particles",
    "freefermion.precision": "base.accuracy",
    "freefermion.profiles": "runs.profiles",
    "freefermion.spectra": "quantities.spectrum",
    "freefermion.state": "states.eigenstates",
    "freefermion.sweeps": "runs.sweeps",
    "freefermion.version": "base.version",
    "manybody.exact": "fock.states",
    "manybody.jordan_wigner": "fock.jordan_wigner",
    "manybody.one_particle": "quantities.hamiltonian",
    "manybody.reduced": "quantities.schmidt",
    "manybody.report": "crosscheck.report",
}
"""Each old name, and where its content is now within the same package."""


class _Importer:
    """A finder and loader for ``sys.meta_path``."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        is_package = any(other.startswith(f"{name}.") for other in MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__)


def _look_up(old: str, name: str) -> object:
    package = old.partition(".")[0]
    if name == "__version__" or not name.startswith("__"):
        for home in (f"{package}.{MODULES[old]}", package):
            if name in (names := vars(importlib.import_module(home))):
                return names[name]
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


def install() -> None:
    """Make the old names importable. They are tried last, so no real module is hidden."""
    sys.meta_path.append(_Importer())
