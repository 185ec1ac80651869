"""Named chains. A family gives coefficients only, and `recipes.family` registers it."""

# The order of these imports is the order in which the command lists the families.
from freefermion.models.families import classical, inhomogeneous, paired, q_analogues

__all__ = ["classical", "inhomogeneous", "paired", "q_analogues"]
