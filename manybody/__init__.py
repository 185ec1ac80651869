"""Free fermions in Fock space: the referee for `freefermion`, on up to 26 sites.

>>> exact = mb.ground_state(ff.homogeneous(8))
>>> exact.particles, round(mb.entropy(exact, 4), 10)
(4, 0.5697484844)
"""

from manybody.crosscheck import crosscheck
from manybody.crosscheck.report import Report, Row
from manybody.fock.jordan_wigner import (
    annihilation,
    creation,
    fermion_hamiltonian,
    spin_hamiltonian,
)
from manybody.fock.states import ExactState, ground_state
from manybody.quantities.correlations import anomalous_correlations, correlation_matrix
from manybody.quantities.density_matrix import reduced_density_matrix
from manybody.quantities.entropy import entropy
from manybody.quantities.hamiltonian import entanglement_hamiltonian, entanglement_pairing
from manybody.quantities.schmidt import schmidt_weights

__all__ = [
    "ExactState",
    "Report",
    "Row",
    "annihilation",
    "anomalous_correlations",
    "correlation_matrix",
    "creation",
    "crosscheck",
    "entanglement_hamiltonian",
    "entanglement_pairing",
    "entropy",
    "fermion_hamiltonian",
    "ground_state",
    "reduced_density_matrix",
    "schmidt_weights",
    "spin_hamiltonian",
]
