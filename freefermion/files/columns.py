"""From named columns to a chain: the rules that all file formats share."""

from collections.abc import Callable, Sequence

import numpy as np

from freefermion.base import checks
from freefermion.base.arrays import Floats
from freefermion.files.cells import Role, role
from freefermion.models.chain import Chain


def locate(
    names: Sequence[str], numeric: Callable[[int], bool], unused: list[str]
) -> dict[Role, int]:
    """Find J, B and the site index among the columns; ``numeric`` tells if one holds numbers.

    The names of other columns of numbers are added to ``unused``.
    """
    # Only the first column may lack a name, as the index that pandas writes does.
    roles = [role(name) if name or column == 0 else None for column, name in enumerate(names)]
    for kind in ("J", "B"):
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


def assemble(
    couplings: Floats,
    fields: Floats | float,
    place: Callable[[int], str],
    index: Floats | None = None,
) -> Chain:
    """Make the chain. NaN is an empty cell, and ``place`` names a row for a message."""
    if index is not None and len(wrong := np.flatnonzero(np.diff(index) != 1)):
        row = int(wrong[0]) + 1
        raise ValueError(
            f"{place(row)}: site {index[row]:g} follows site {index[row - 1]:g}; the table needs "
            "one row for each site, in order"
        )
    rows = len(couplings)
    if isinstance(fields, np.ndarray):
        if len(fields) not in (rows, rows + 1) or len(fields) == 0:
            raise ValueError(f"B has {len(fields)} entries, so J needs one fewer; it has {rows}")
        _check_cells("B", fields, place)
        if rows == len(fields) and abs(couplings[-1]) > 0:
            raise ValueError(
                f"{place(rows - 1)}: J = {couplings[-1]:g} on the last site would close a ring; "
                "the chain is open, so leave that J empty or 0"
            )
        couplings = couplings[: len(fields) - 1]
    elif rows == 0:
        raise ValueError("there are no numbers")
    elif not abs(couplings[-1]) > 0:
        couplings = couplings[:-1]
    _check_cells("J", couplings, place)
    return Chain(couplings, fields)


def _check_cells(name: str, values: Floats, place: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        cause = "is empty or NaN; write 0 for zero" if np.isnan(values[bad[0]]) else "is not finite"
        raise ValueError(f"{place(int(bad[0]))}: {name} {cause}")
