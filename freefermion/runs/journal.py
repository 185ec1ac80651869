"""The output of a sweep: rows are saved as they end, and found again after an interruption."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from freefermion.files.provenance import portable
from freefermion.files.results import FORMAT_VERSION, Table, csv_line, read_result

Row: TypeAlias = dict[str, Any]


def table_of(rows: Sequence[Row], names: Sequence[str]) -> Table:
    """Return rows as a table."""
    return Table({name: np.array([row[name] for row in rows]) for name in names})


class Journal:
    """The rows of a sweep by their inputs, mirrored in a file if there is one.

    ``implied(row)`` gives the values of the columns that a row from an earlier release lacks.
    """

    def __init__(
        self,
        path: Path | None,
        inputs: Sequence[str],
        names: Sequence[str],
        implied: Callable[[Row], Row],
    ) -> None:
        self._path, self._inputs, self._names = path, inputs, names
        self._rows: dict[tuple[Any, ...], Row] = {}
        self._next_save = -math.inf
        if path and path.exists() and path.stat().st_size:
            earlier = read_result(path)
            stored = list(earlier.columns)
            rows = [implied(row) | row for row in earlier.rows]
            same_kind = "status" in stored and stored == [name for name in names if name in stored]
            if not same_kind or any(set(names) - set(row) for row in rows):
                raise ValueError(
                    f"{path} holds something other than this kind of sweep; choose another "
                    "output, or remove the file"
                )
            self._rows = {self._key(row): row for row in rows}

    def get(self, point: Row) -> Row | None:
        """Return the row of a point, if it has one."""
        return self._rows.get(self._key(point))

    def add(self, row: Row) -> None:
        """Keep a row. A CSV file grows by a line; other formats have to be written anew."""
        self._rows[self._key(row)] = row
        if self._path and self._path.suffix.lower() == ".csv":
            with self._path.open("ab") as file:
                file.write(csv_line([*(row[name] for name in self._names), FORMAT_VERSION]))
        elif time.monotonic() >= self._next_save:
            self.save()

    def save(self, order: Sequence[Row] = ()) -> None:
        """Write all rows: first those of other sweeps, then those of ``order``, in that order."""
        for key in map(self._key, order):
            if key in self._rows:
                self._rows[key] = self._rows.pop(key)
        if self._path:
            start = time.monotonic()
            table_of(list(self._rows.values()), self._names).write(self._path)
            spent = time.monotonic() - start
            # Once a file is slow to write, it gets a fifth of the time at most.
            self._next_save = start + 5 * spent if spent > 0.1 else -math.inf

    def _key(self, row: Row) -> tuple[Any, ...]:
        return tuple(portable(row[name]) if name == "chain" else row[name] for name in self._inputs)
