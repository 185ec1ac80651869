"""Named chains. A family gives coefficients only, and `family` registers it."""

from freefermion.families import classical, inhomogeneous, q_analogues
from freefermion.families.registry import FAMILIES, Family, family_named

__all__ = ["FAMILIES", "Family", "classical", "family_named", "inhomogeneous", "q_analogues"]
