"""Run kernels on several cores, and let Ctrl-C stop them."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Flag: TypeAlias = NDArray[np.uint8]

WAKE_SECONDS = 0.2
"""On Windows, Ctrl-C cannot interrupt a wait that has no timeout."""

_CGROUP = Path("/sys/fs/cgroup")
_WORTH_A_THREAD = 400_000
"""Rows times shifts below which starting threads costs more than it saves."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_FIRST_PROCESS = os.getpid()
_NEVER: Flag = np.zeros(1, np.uint8)
_local = threading.local()


def stop_flag() -> Flag:
    """Return the flag that this thread's kernels poll; they return early once it is set."""
    return getattr(_local, "stop", _NEVER)


def check_stop() -> None:
    """Leave a thread's work once Ctrl-C has been pressed."""
    if stop_flag()[0]:
        raise KeyboardInterrupt


def in_worker() -> bool:
    """Whether this process was forked or spawned by another that uses the library."""
    multiprocessing = sys.modules.get("multiprocessing")
    spawned = multiprocessing is not None and multiprocessing.parent_process() is not None
    return spawned or os.getpid() != _FIRST_PROCESS


def thread_count() -> int:
    """Return how many cores a call may use: one inside somebody else's thread or worker."""
    if threading.current_thread() is not threading.main_thread() or in_worker():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = min(cores or 1, _quota(_CGROUP))
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        setting = os.environ.get(name, "")
        if setting.isdecimal() and int(setting) > 0:
            return min(int(setting), cores)
    return cores


@cache
def _quota(cgroup: Path) -> int:
    """Return the cores' worth of time that a container may use, from cgroup version 2 or 1."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroup / x).read_text() for x in names).split())
            if quota > 0:
                return math.ceil(quota / period)
    return sys.maxsize


def spread(
    function: Callable[[_Item], _Result], items: Sequence[_Item], work: float
) -> list[_Result]:
    """Return ``function(item)`` for each item; ``work`` is about rows times shifts, in all.

    Large work leaves the main thread even on one core, since only a waiting main thread can
    take Ctrl-C. No thread outlives the call, so the process can fork afterwards.
    """
    if work < _WORTH_A_THREAD or threading.current_thread() is not threading.main_thread():
        results = [function(item) for item in items]
        check_stop()
        return results

    from concurrent.futures import wait

    with team() as pool:
        futures = [pool.submit(function, item) for item in items]
        for future in futures:
            while not wait([future], WAKE_SECONDS).done:
                pass
            future.result()
        return [future.result() for future in futures]


@contextmanager
def team() -> Iterator["ThreadPoolExecutor"]:
    """Keep the same threads for every `spread` inside, where many short ones follow each other."""
    from concurrent.futures import ThreadPoolExecutor

    if kept := getattr(_local, "pool", None):
        yield kept
        return
    stop = np.zeros(1, np.uint8)
    pool = ThreadPoolExecutor(thread_count(), initializer=setattr, initargs=(_local, "stop", stop))
    _local.pool = pool
    try:
        yield pool
    finally:
        _local.pool, stop[0] = None, 1
        pool.shutdown(cancel_futures=True)
