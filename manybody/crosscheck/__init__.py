"""Compare `freefermion` with Fock space. Only this folder calls the numerics of both sides."""

from manybody.crosscheck.judging import crosscheck

__all__ = ["crosscheck"]
