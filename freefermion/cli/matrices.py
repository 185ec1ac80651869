"""The entanglement Hamiltonian as the columns of a file, and of a table for a reader."""

from typing import Any

import numpy as np

from freefermion.base import accuracy
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Integers, Numbers
from freefermion.cli import display

_WIDEST = 10
"""So many real columns fit in a terminal."""
_DIAGONALS = 6
_SYMBOLS = {"hamiltonian": "h", "pairing": "g"}


def laid_out(
    sites: Integers, found: dict[str, Estimate[Numbers]]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return both. A file has the imaginary part of a complex matrix as a column of its own."""
    columns: dict[str, Any] = {"site": sites}
    table: dict[str, Any] = {"n": sites}
    for name, each in found.items():
        matrix, symbol = accuracy.deliver(each), _SYMBOLS[name]
        columns[name] = matrix.real
        if np.iscomplexobj(matrix):
            columns[f"{name}_imag"] = matrix.imag
        width, first = len(found) * (1 + np.iscomplexobj(matrix)), int(name == "pairing")
        parts = {f"{symbol}[n,{site}]": x for site, x in zip(sites, matrix.T, strict=True)}
        if len(sites) * width > _WIDEST:
            distances = range(first, first + max(_DIAGONALS // width, 2))
            parts = {f"{symbol}[n,n+{r}]".replace("+0", ""): matrix.diagonal(r) for r in distances}
        for heading, values in parts.items():
            table[heading] = [display.decimals(x, each.error) for x in values]
            table[heading] += [""] * (len(sites) - len(values))
    return columns, table
