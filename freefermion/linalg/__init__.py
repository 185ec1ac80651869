"""Numerical kernels for symmetric tridiagonal matrices. Nothing here knows any physics."""
