"""The largest inputs that the referee takes."""

import math

SITES = 64
"""A basis state is one 64-bit integer."""

SECTOR_STATES = 160_000_000
"""A real ground state; 30 sites at half filling have 155,117,520. A complex one has half."""

MATRIX_STATES = 12_000_000
"""An evolution, which stores H; 26 sites at half filling have 10,400,600."""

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

_BYTES_PER_STATE = 32
"""The three vectors of the Lanczos method, and what a Schmidt decomposition needs beyond them."""


def gigabytes(log_bytes: float) -> str:
    """Write a size that is given as its natural logarithm, since it may exceed every float."""
    decades = log_bytes / math.log(10) - 9
    return f"{10**decades:,.1f} GB" if decades < 9 else f"1e{decades:.0f} GB"


def check_sector(sites: int, particles: int, *, is_complex: bool = False) -> None:
    """Refuse a sector that is too large, before anything is allocated."""
    log_states = math.lgamma(sites + 1) - math.lgamma(particles + 1)
    log_states -= math.lgamma(sites - particles + 1)
    most = SECTOR_STATES // (1 + is_complex)
    if sites > SITES or log_states > math.log(most):
        log_bytes = log_states + math.log(_BYTES_PER_STATE * (1 + is_complex))
        raise ValueError(
            f"exact diagonalisation takes at most {SITES} sites and {most:,} "
            f"{'complex ' * is_complex}states ({30 - 2 * is_complex} sites at half filling); "
            f"{particles:,} fermions on {sites:,} sites would need {gigabytes(log_bytes)} of "
            "memory. Use freefermion, or fewer sites or particles"
        )


def check_stored(states: int) -> None:
    """Refuse to evolve in a sector whose H is too large to store."""
    if states > MATRIX_STATES:
        raise ValueError(
            f"an exact evolution takes at most {MATRIX_STATES:,} states (26 sites at half filling, "
            f"24 with pairing); this one has {states:,}. Use freefermion, or fewer sites"
        )


def check_full_space(what: str, sites: int, most: int, remedy: str, *, mixed: bool = False) -> None:
    """Refuse an object that has 2^sites rows; if ``mixed``, as many columns."""
    if sites > most:
        raise ValueError(
            f"{what} takes at most {most} sites; {sites:,} would need at least "
            f"{gigabytes((1 + mixed) * sites * math.log(2) + math.log(16))} of memory. {remedy}"
        )


def check_parity_sector(sites: int, *, is_complex: bool = False) -> None:
    """Refuse a model with pairing that is too large."""
    most = SECTOR_STATES.bit_length() - is_complex
    check_full_space("exact diagonalisation with pairing", sites, most, "Use freefermion")


def check_entries(entries: int) -> None:
    """Refuse a Hamiltonian whose matrix would be too large."""
    if entries > MATRIX_ENTRIES:
        raise ValueError(
            f"H would have {entries:,} entries and need {gigabytes(math.log(30 * entries))} of "
            f"memory, over the limit of {MATRIX_ENTRIES:,}; use freefermion, or fewer sites"
        )
