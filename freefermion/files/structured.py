"""A chain from JSON, .npy or .npz. Nothing is unpickled."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from freefermion.base import checks, limits
from freefermion.base.arrays import Floats
from freefermion.files import cells, columns
from freefermion.models.chain import Chain


def parse_json(text: str) -> Chain:
    """Read an object of columns, a list of rows, or a list of couplings."""
    try:
        data = json.loads(text, object_pairs_hook=_distinct, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    if isinstance(data, list) and data and all(isinstance(row, dict) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        data = {name: [row.get(name) for row in data] for name in names}
    if isinstance(data, dict):
        return _from_named({name: _listed(values) for name, values in data.items()})
    if not isinstance(data, list):
        raise ValueError('the JSON must be like {"J": [...], "B": [...]}, or a list of rows')
    return _from_array(np.array(data, dtype=object))


def read_numpy(path: Path) -> Chain:
    """Read one array, or an archive with J and B."""
    arrays = load_arrays(path)
    if len(arrays) == 1 and cells.role(next(iter(arrays))) not in ("J", "B"):
        return _from_array(*arrays.values())
    return _from_named(arrays)


def load_arrays(path: Path) -> dict[str, Any]:
    """Return the arrays of a .npy or .npz file by name."""
    try:
        with path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return {"array": loaded}
            members = loaded.zip.infolist()
            too_large = sum(member.file_size for member in members) > limits.ARRAY_BYTES
            foreign = not all(member.filename.endswith(".npy") for member in members)
            if not (too_large or foreign):
                return dict(loaded)
    except Exception as error:  # NumPy, zipfile and zlib each have their own ways to fail.
        if "pickle" in str(error):
            raise ValueError(
                "it holds Python objects, which are never unpickled; save floats"
            ) from None
        raise ValueError(f"it is damaged ({' '.join(str(error).split())})") from None
    if too_large:
        raise ValueError(f"it unpacks to more than the limit of {limits.ARRAY_BYTES:,} bytes")
    raise ValueError("it is a workbook or another archive, not .npz; save the table as CSV")


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        names = [name for name, _ in pairs]
        twice = next(name for index, name in enumerate(names) if name in names[:index])
        raise ValueError(f"the key {checks.brief(twice)} appears twice")
    return data


def _listed(values: Any) -> Any:
    """Return a JSON value as an array; pandas writes a column as {"0": ..., "1": ...}."""
    if isinstance(values, dict) and list(values) == [str(row) for row in range(len(values))]:
        values = list(values.values())
    return np.array(values, dtype=object)


def _from_array(array: Any) -> Chain:
    if array.dtype.names:
        return _from_named({name: array[name] for name in array.dtype.names})
    if array.ndim == 2 and array.shape[1] == 2:
        return _from_named({"J": array[:, 0], "B": array[:, 1]})
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return _from_named({"J": array.ravel()})
    raise ValueError(
        f"an array of shape {array.shape} is neither J alone nor a row (J, B) for each site"
    )


def _from_named(arrays: Mapping[str, Any]) -> Chain:
    names, values = list(arrays), list(arrays.values())

    def numeric(column: int) -> bool:
        array = values[column]
        single = array.ndim == 0 and names[column].lower() not in ("h", "mu")
        return not single and any(cells.looks_numeric(str(value)) for value in array.flat[:10])

    found = columns.locate(names, numeric)
    couplings = _numbers("J", values[found["J"]])
    fields = _numbers("B", values[found["B"]]) if "B" in found else np.array(0.0)
    if couplings.ndim == 0:
        raise ValueError("J must be a list, with a coupling for each bond")
    index = None
    if "index" in found and values[found["index"]].ndim == 1 and numeric(found["index"]):
        index = _numbers("the site index", values[found["index"]])
    return columns.assemble(
        couplings, fields if fields.ndim else float(fields), lambda row: f"entry {row}", index
    )


def _numbers(name: str, array: Any) -> Floats:
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim > 1:
        raise ValueError(f"{name} must be a flat list; it has shape {array.shape}")
    if array.dtype.kind in "iuf":
        return np.asarray(array, dtype=np.float64)
    if array.dtype.kind not in "OU":
        kind = "complex numbers" if array.dtype.kind == "c" else array.dtype.name
        raise ValueError(f"{name} holds {kind}; J and B must be real")
    values = np.empty(array.size)
    for row, value in enumerate(array.flat):
        try:
            if "," in str(value):  # With no table around it, a comma could mean anything.
                raise ValueError
            values[row] = math.nan if value is None else cells.number(str(value))
        except ValueError:
            raise ValueError(
                f"entry {row}: {name} = {checks.brief(value)} is not a finite real number"
            ) from None
    return values.reshape(array.shape)
