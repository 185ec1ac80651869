"""The largest inputs that the referee takes."""

import math

SITES = 64
"""A basis state is one 64-bit integer."""

SECTOR_STATES = 12_000_000
"""26 sites at half filling have 10,400,600."""

MIXED_SITES = 12
"""A thermal state, and the two blocks of a negativity."""

EVOLUTION_WORK = 10**11
"""States times terms times the norm of H times the time: some minutes of products with H."""

OPERATOR_SITES = 20
"""Operators on the whole Fock space."""

VECTOR_SITES = 26
"""A vector on the whole Fock space, and the sites of a block whose rho_1 is formed."""

MATRIX_ENTRIES = 200_000_000
"""The non-zero entries of H, and of rho_1; a block of 14 sites has at most 40,116,600."""


def gigabytes(log_bytes: float) -> str:
    """Write a size that is given as its natural logarithm, since it may exceed every float."""
    decades = log_bytes / math.log(10) - 9
    return f"{10**decades:,.1f} GB" if decades < 9 else f"1e{decades:.0f} GB"


def check_sector(sites: int, particles: int) -> None:
    """Refuse a sector that is too large, before anything is allocated."""
    log_states = math.lgamma(sites + 1) - math.lgamma(particles + 1)
    log_states -= math.lgamma(sites - particles + 1)
    if sites > SITES or log_states > math.log(SECTOR_STATES):
        # The Lanczos vectors, and the Hamiltonian's hops from each state.
        log_bytes = log_states + math.log(80 + 30 * particles * (sites - particles) / sites)
        raise ValueError(
            f"exact diagonalisation takes at most {SITES} sites and {SECTOR_STATES:,} states "
            f"(26 sites at half filling); {particles:,} fermions on {sites:,} sites would need "
            f"{gigabytes(log_bytes)} of memory. Use freefermion, or fewer sites or particles"
        )


def check_full_space(what: str, sites: int, most: int, remedy: str, *, mixed: bool = False) -> None:
    """Refuse an object that has 2^sites rows; if ``mixed``, as many columns."""
    if sites > most:
        raise ValueError(
            f"{what} takes at most {most} sites; {sites:,} would need at least "
            f"{gigabytes((1 + mixed) * sites * math.log(2) + math.log(16))} of memory. {remedy}"
        )


def check_parity_sector(sites: int) -> None:
    """Refuse a model with pairing that is too large."""
    most = SECTOR_STATES.bit_length()
    check_full_space("exact diagonalisation with pairing", sites, most, "Use freefermion")


def check_entries(entries: int) -> None:
    """Refuse a Hamiltonian whose matrix would be too large."""
    if entries > MATRIX_ENTRIES:
        raise ValueError(
            f"H would have {entries:,} entries and need {gigabytes(math.log(30 * entries))} of "
            f"memory, over the limit of {MATRIX_ENTRIES:,}; use freefermion, or fewer sites"
        )
