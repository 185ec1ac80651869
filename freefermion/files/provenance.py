"""How a saved result names its chain."""

import hashlib
from typing import Any

from freefermion.models.model import Model


def describe(chain: Model, name: str = "arrays") -> dict[str, Any]:
    """Return the family and its parameters, or else ``name`` and a checksum of its arrays."""
    if chain.recipe is not None:
        return {"chain": chain.recipe.family, "sites": chain.sites, **dict(chain.recipe.parameters)}
    digest = hashlib.sha256()
    for array in chain.arrays():
        digest.update((array + 0.0).astype("<f8").data)
    return {"chain": name, "sites": chain.sites, "checksum": f"sha256:{digest.hexdigest()}"}
