"""Open a user's file of a model, within the limits on its size."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from freefermion.base import checks, limits
from freefermion.files import safe_write

_NUMPY_MARKS = b"\x93NUMPY", b"PK\x03\x04"


@contextmanager
def named(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Check a file's name, and put it in front of each complaint about the content."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name; got {checks.brief(path)}")
    try:
        yield safe_write.expanded(path)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


@contextmanager
def opened(path: Path) -> Iterator[tuple[BinaryIO, bool]]:
    """Yield the content as a file that can seek, and whether it is in one of NumPy's formats."""
    with path.open("rb") as file:
        size, data = os.fstat(file.fileno()).st_size, bytearray(file.read(6))
        binary = data.startswith(_NUMPY_MARKS)
        most = limits.ARRAY_BYTES if binary else limits.TEXT_BYTES
        if binary and file.seekable() and size <= most:
            file.seek(0)
            yield file, True
            return
        while size <= most and (more := file.read(1 << 24)):
            data += more
            size = max(size, len(data))  # A pipe has no size beforehand.
    if size > most:
        advice = "" if binary else "; save a larger model as .npz"
        raise ValueError(f"it is larger than the limit of {most:,} bytes{advice}")
    if not binary and path.suffix.lower() in (".npy", ".npz"):
        raise ValueError("it is not a NumPy file, and pickles are never loaded; use numpy.save")
    yield io.BytesIO(data), binary
