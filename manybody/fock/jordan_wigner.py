"""The Jordan-Wigner transformation, written out with QuTiP on the whole space of spins.

Site 0 is the most significant factor. As for ``qutip.sigmaz``, index 0 is spin up, and up is
occupied: c+_n = sz_0 ... sz_(n-1) s+_n.
"""

from typing import TYPE_CHECKING

from freefermion.base import checks
from freefermion.models.chain import Chain
from freefermion.models.model import check_model
from manybody.fock import limits

if TYPE_CHECKING:
    from qutip import Qobj


def creation(sites: int, site: int) -> "Qobj":
    """Return c+ of one site, as an operator on the spins of a chain.

    Examples
    --------
    >>> c_dagger = mb.creation(3, 1)
    >>> bool((c_dagger * c_dagger).full().any())
    False
    """
    import qutip

    sites = _check_sites(sites)
    (site,) = checks.indices("site", [site], sites, "site").tolist()
    return _product(sites, {**dict.fromkeys(range(site), qutip.sigmaz()), site: qutip.sigmap()})


def annihilation(sites: int, site: int) -> "Qobj":
    """Return c of one site, the adjoint of `creation`."""
    return creation(sites, site).dag()


def spin_hamiltonian(chain: Chain) -> "Qobj":
    """Return -1/2 sum J_n (sx_n sx_(n+1) + sy_n sy_(n+1)) - 1/2 sum B_n sz_n.

    It equals `fermion_hamiltonian` plus the constant (1/2) sum B_n.
    """
    import qutip

    check_model(chain, Chain)
    sites = _check_sites(chain.sites)
    terms = [
        (-field / 2, _product(sites, {n: qutip.sigmaz()})) for n, field in enumerate(chain.fields)
    ]
    for n, coupling in enumerate(chain.couplings):
        for pauli in (qutip.sigmax(), qutip.sigmay()):
            terms.append((-coupling / 2, _product(sites, {n: pauli, n + 1: pauli})))
    return _combine(terms)


def fermion_hamiltonian(chain: Chain) -> "Qobj":
    """Return sum J_n (c+_n c_(n+1) + h.c.) - sum B_n c+_n c_n, built from `creation`.

    Examples
    --------
    >>> chain = ff.Chain([1.0, 0.5], fields=[0.2, 0.0, 0.4])
    >>> mb.spin_hamiltonian(chain) == mb.fermion_hamiltonian(chain) + 0.3
    True
    """
    check_model(chain, Chain)
    up = [creation(chain.sites, n) for n in range(_check_sites(chain.sites))]
    terms = [(-field, up[n] * up[n].dag()) for n, field in enumerate(chain.fields)]
    for n, coupling in enumerate(chain.couplings):
        hop = up[n] * up[n + 1].dag()
        terms.append((coupling, hop + hop.dag()))
    return _combine(terms)


def _check_sites(sites: int) -> int:
    sites = checks.integer("sites", sites, least=1)
    remedy = "ground_state works in one sector, and takes more"
    limits.check_full_space("an operator on all spins", sites, limits.OPERATOR_SITES, remedy)
    return sites


def _product(sites: int, factors: dict[int, "Qobj"]) -> "Qobj":
    import qutip

    return qutip.tensor([factors.get(n, qutip.qeye(2)).to("csr") for n in range(sites)])


def _combine(terms: list[tuple[float, "Qobj"]]) -> "Qobj":
    """Add up in SciPy, because QuTiP's sparse arithmetic drops entries below 1e-14."""
    import qutip

    total = sum(float(weight) * term.to("csr").data_as("csr_matrix") for weight, term in terms)
    return qutip.Qobj(total, dims=terms[0][1].dims)
