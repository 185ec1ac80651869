"""Entanglement in open free-fermion (XX) chains, by one-particle methods.

>>> state = ff.ground_state(ff.krawtchouk(1000), filling=0.5)
>>> round(ff.entropy(state, 500), 6)
1.513826
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from freefermion.asymptotics import (
    CentralChargeFit,
    fit_central_charge,
    homogeneous_entropy,
    krawtchouk_entropy,
)
from freefermion.chain import BispectralChain, Chain
from freefermion.entanglement import (
    Estimate,
    entanglement_hamiltonian,
    entanglement_modes,
    entropy,
    entropy_estimate,
    spectrum,
)
from freefermion.families.classical import dual_hahn, hahn, homogeneous, krawtchouk, racah
from freefermion.families.inhomogeneous import dimerised, rainbow, random_couplings, random_fields
from freefermion.families.q_analogues import (
    affine_q_krawtchouk,
    dual_q_hahn,
    dual_q_krawtchouk,
    q_hahn,
    q_krawtchouk,
    q_racah,
    quantum_q_krawtchouk,
)
from freefermion.files.chains import read_chain
from freefermion.files.results import Table, read_result
from freefermion.matrices import (
    Tridiagonal,
    commuting_matrix,
    correlation_matrix,
    dual_matrix,
    heun_operator,
)
from freefermion.observables import (
    ParticleNumber,
    entanglement_contour,
    mutual_information,
    particle_number,
)
from freefermion.precision import PrecisionWarning
from freefermion.profiles import entropy_profile
from freefermion.spectra import SchmidtLevels, Spectrum
from freefermion.state import State, eigenstate, ground_state
from freefermion.sweeps import sweep
from freefermion.version import __version__

__all__ = [
    "BispectralChain",
    "CentralChargeFit",
    "Chain",
    "Estimate",
    "ParticleNumber",
    "PrecisionWarning",
    "SchmidtLevels",
    "Spectrum",
    "State",
    "Table",
    "Tridiagonal",
    "__version__",
    "affine_q_krawtchouk",
    "commuting_matrix",
    "correlation_matrix",
    "dimerised",
    "dual_hahn",
    "dual_matrix",
    "dual_q_hahn",
    "dual_q_krawtchouk",
    "eigenstate",
    "entanglement_contour",
    "entanglement_hamiltonian",
    "entanglement_modes",
    "entropy",
    "entropy_estimate",
    "entropy_profile",
    "fit_central_charge",
    "ground_state",
    "hahn",
    "heun_operator",
    "homogeneous",
    "homogeneous_entropy",
    "krawtchouk",
    "krawtchouk_entropy",
    "mutual_information",
    "particle_number",
    "q_hahn",
    "q_krawtchouk",
    "q_racah",
    "quantum_q_krawtchouk",
    "racah",
    "rainbow",
    "random_couplings",
    "random_fields",
    "read_chain",
    "read_result",
    "spectrum",
    "sweep",
]


if TYPE_CHECKING:
    from freefermion import plot as plot
else:

    def __getattr__(name: str) -> ModuleType:
        """Load `freefermion.plot`, and with it Matplotlib, on first use."""
        if name == "plot":
            return importlib.import_module("freefermion.plot")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
