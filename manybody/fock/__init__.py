"""Fock space: the operators, a sector of fixed particle number, its solver, and the exact state."""
