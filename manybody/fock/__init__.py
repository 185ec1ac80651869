"""Fock space: the operators, a sector, its solver, and the exact state."""
