"""Keep BLAS to one thread while tasks run side by side; its own threads would fight theirs."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


class _Limit:
    """The setting belongs to the process, so the first task sets it, and the last restores it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._tasks, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._tasks:
                self._undo.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._undo.close()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


one_thread = _Limit()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_thread.reset)
