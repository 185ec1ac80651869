"""From named columns to a chain: the rules that all file formats share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Floats
from freefermion.files.cells import Role, role
from freefermion.models.chain import Chain
from freefermion.models.model import Model
from freefermion.models.paired import PairedChain
from freefermion.models.ring import Ring

_CLOSES = (
    "{0}: {1} = {2:g} on the last site would close a ring; for a ring, use "
    'boundary="periodic", and for an open chain, leave that {1} empty or 0'
)


class Columns(NamedTuple):
    """The numbers of a file. NaN is an empty cell."""

    couplings: Floats
    fields: Floats | float
    pairings: Floats | float | None
    sites: Floats | None
    place: Callable[[int], str]
    """Names a row for a message."""
    boundary: str | None = None
    """What the file says of it."""


def locate(
    names: Sequence[str], numeric: Callable[[int], bool], unused: list[str]
) -> dict[Role, int]:
    """Find J, B, Delta and the site index; ``numeric`` tells if a column holds numbers.

    The names of other columns of numbers are added to ``unused``.
    """
    # Only the first column may lack a name, as the index that pandas writes does.
    roles = [role(name) if name or column == 0 else None for column, name in enumerate(names)]
    for kind in ("J", "B", "Delta"):
        if roles.count(kind) > 1:
            twins = [checks.brief(name) for name in names if role(name) == kind]
            raise ValueError(f"{' and '.join(twins)} could each be {kind}; keep or rename one")
    if "J" not in roles:
        raise ValueError(f"no column is named J; the names are {checks.brief(list(names))}")
    others = [name for column, name in enumerate(names) if not roles[column] and numeric(column)]
    if others and "B" not in roles:
        raise ValueError(
            f"there is no B, but {checks.brief(others[0])} holds numbers; name it B if it is "
            "the field, or remove it"
        )
    unused += others
    return {kind: roles.index(kind) for kind in roles if kind is not None}


def assemble(columns: Columns, boundary: str, flux: float) -> Model:
    """Make the chain or ring."""
    couplings, fields, pairings, index, place, _ = columns
    if index is not None and len(wrong := np.flatnonzero(np.diff(index) != 1)):
        row = int(wrong[0]) + 1
        raise ValueError(
            f"{place(row)}: site {index[row]:g} follows site {index[row - 1]:g}; the table needs "
            "one row for each site, in order"
        )
    bonds = _bonds_of_chain(columns) if boundary == "open" else _bonds_of_ring(columns)
    if isinstance(fields, np.ndarray):
        _check_cells("B", fields, place)
    _check_cells("J", couplings := couplings[:bonds], place)
    if pairings is None:
        if boundary == "open":
            return Chain(couplings, fields)
        return Ring(couplings, fields, boundary=boundary, flux=flux)
    if flux:
        raise ValueError("a chain with a column Delta takes no flux; for that, make a Lattice")
    if isinstance(pairings, np.ndarray):
        if len(pairings) not in (bonds, len(columns.couplings)):
            raise ValueError(f"Delta needs an entry for each J, {bonds}; it has {len(pairings)}")
        if (abs(pairings[bonds:]) > 0).any():
            raise ValueError(_CLOSES.format(place(bonds), "Delta", pairings[-1]))
        _check_cells("Delta", pairings := pairings[:bonds], place)
    return PairedChain(couplings, pairings, fields, boundary=boundary)


def _bonds_of_chain(columns: Columns) -> int:
    couplings, fields, rows = columns.couplings, columns.fields, len(columns.couplings)
    if not isinstance(fields, np.ndarray):
        if rows == 0:
            raise ValueError("there are no numbers")
        return rows - (not abs(couplings[-1]) > 0)
    if len(fields) not in (rows, rows + 1) or len(fields) == 0:
        raise ValueError(f"B has {len(fields)} entries, so J needs one fewer; it has {rows}")
    if rows == len(fields) and abs(couplings[-1]) > 0:
        _check_cells("B", fields, columns.place)
        raise ValueError(_CLOSES.format(columns.place(rows - 1), "J", couplings[-1]))
    return len(fields) - 1


def _bonds_of_ring(columns: Columns) -> int:
    rows = len(columns.couplings)
    sites = len(columns.fields) if isinstance(columns.fields, np.ndarray) else rows
    if (given := rows - np.isnan(columns.couplings[-1:]).sum()) != sites:
        raise ValueError(
            f"a ring of {sites} sites needs as many J, as the last one closes it; got {given}. For "
            'a chain, use boundary="open"'
        )
    return rows


def _check_cells(name: str, values: Floats, place: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        cause = "is empty or NaN; write 0 for zero" if np.isnan(values[bad[0]]) else "is not finite"
        raise ValueError(f"{place(int(bad[0]))}: {name} {cause}")
