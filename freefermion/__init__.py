"""Entanglement in open free-fermion (XX) chains, by one-particle methods.

>>> state = ff.ground_state(ff.krawtchouk(1000), filling=0.5)
>>> round(ff.entropy(state, 500), 6)
1.513826
"""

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
from freefermion.spectra import SchmidtLevels, Spectrum
from freefermion.state import State, eigenstate, ground_state
from freefermion.version import __version__
