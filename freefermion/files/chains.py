"""Read a chain from a file in any of the supported formats."""

import io
import os
import re
from pathlib import Path

from freefermion.base import accuracy, checks, limits
from freefermion.files import safe_write, structured, table, text
from freefermion.models.chain import Chain

_NUMPY_MARKS = b"\x93NUMPY", b"PK\x03\x04"
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[-0-9\[{"])')


def read_chain(path: str | os.PathLike[str]) -> Chain:
    """Read J and B from CSV, TSV, white-space columns, JSON, .npy or .npz.

    A table has a row for each site, with the last J absent, empty or 0. A single column is J
    alone. The format is told from the content; docs/commands.md lists what is accepted.

    Raises
    ------
    ValueError
        If the content is wrong or ambiguous. The message has the file, the line and the cause.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If the file has other columns of numbers, which may belong to another model.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name; got {checks.brief(path)}")
    unused: list[str] = []
    try:
        chain = _read(safe_write.expanded(path), unused)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    if unused:
        accuracy.warn_caller(
            f"{os.fspath(path)}: the numbers under {' and '.join(map(checks.brief, unused))} are "
            "not used, as a chain has only J and B; remove them if that is the model you mean",
            UserWarning,
        )
    return chain


def _read(path: Path, unused: list[str]) -> Chain:
    with path.open("rb") as file:
        size, data = os.fstat(file.fileno()).st_size, bytearray(file.read(6))
        binary = data.startswith(_NUMPY_MARKS)
        most = limits.ARRAY_BYTES if binary else limits.TEXT_BYTES
        if binary and file.seekable() and size <= most:
            file.seek(0)
            return structured.read_numpy(file, unused)
        while size <= most and (more := file.read(1 << 24)):
            data += more
            size = max(size, len(data))  # A pipe has no size beforehand.
    if size > most:
        advice = "" if binary else "; save a longer chain as .npz"
        raise ValueError(f"it is larger than the limit of {most:,} bytes{advice}")
    if binary:
        return structured.read_numpy(io.BytesIO(data), unused)
    if path.suffix.lower() in (".npy", ".npz"):
        raise ValueError("it is not a NumPy file, and pickles are never loaded; use numpy.save")
    if path.suffix.lower() == ".json" or _JSON_START.match(data[:1000].decode("latin-1")):
        return structured.parse_json(text.decode(bytes(data)), unused)
    return table.parse_table(bytes(data), unused)
