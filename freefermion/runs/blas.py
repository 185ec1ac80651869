"""Keep BLAS to one thread while tasks run side by side; its own threads would fight theirs."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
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


_limit = _Limit()


def while_threads_work() -> AbstractContextManager[None]:
    """Limit this process, from its main thread: threadpoolctl obeys only one thread at a time."""
    return _limit() if threading.current_thread() is threading.main_thread() else nullcontext()


def in_a_task(caller: int) -> AbstractContextManager[None]:
    """Limit a worker, unless it is a thread of the calling process, which has seen to that."""
    return nullcontext() if os.getpid() == caller else _limit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.reset)
