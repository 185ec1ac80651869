"""The XX chain in Fock space: the referee for `freefermion`, on chains of up to 26 sites.

>>> exact = mb.ground_state(ff.homogeneous(8))
>>> exact.particles, round(mb.entropy(exact, 4), 10)
(4, 0.5697484844)
"""

from manybody.crosscheck import crosscheck
from manybody.exact import ExactState, ground_state
from manybody.jordan_wigner import annihilation, creation, fermion_hamiltonian, spin_hamiltonian
from manybody.one_particle import correlation_matrix, entanglement_hamiltonian
from manybody.reduced import entropy, reduced_density_matrix, schmidt_weights
from manybody.report import Report, Row

__all__ = [
    "ExactState",
    "Report",
    "Row",
    "annihilation",
    "correlation_matrix",
    "creation",
    "crosscheck",
    "entanglement_hamiltonian",
    "entropy",
    "fermion_hamiltonian",
    "ground_state",
    "reduced_density_matrix",
    "schmidt_weights",
    "spin_hamiltonian",
]
