"""Write a file so that an interruption leaves the earlier one whole."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def expanded(path: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` expanded. As in a shell, that of an unknown user stays as it is."""
    return Path(os.path.expanduser(path))


def check_writable(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Fail now, rather than after the computation, if the file cannot be written."""
    target = expanded(path)
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"the output must end in one of {', '.join(suffixes)}; got {target}")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"cannot write {target}: it is not a file that can be replaced")
    try:
        with suppress(FileNotFoundError):
            target.stat()  # A loop of symbolic links fails here.
        probe = _beside(target.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise ValueError(f"cannot write {target}: {error.strerror}") from None
    return target


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file next to ``path``, and move it into place once it is complete."""
    target = path.resolve()
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.part")
