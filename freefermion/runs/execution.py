"""Run many independent tasks, here or on an executor, with a progress bar on a terminal."""

import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from freefermion.base import checks

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_PATIENCE = 0.5
"""Seconds before a bar appears."""


def check_executor(executor: Any) -> "Executor | None":
    """Return an executor or None; a Dask client gives its own."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask client; "
            f"got {checks.brief(executor)}"
        )
    checked: Executor | None = executor
    return checked


def completed(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], executor: "Executor"
) -> Generator[tuple[int, _Result | Exception], None, None]:
    """Yield each task's index with its result or its error, as the tasks end."""
    from concurrent.futures import BrokenExecutor, as_completed

    futures = {}
    try:
        for index, task in enumerate(tasks):
            try:
                futures[executor.submit(function, task)] = index
            except BrokenExecutor as error:
                yield index, error
        for future in as_completed(futures):
            try:
                outcome: _Result | Exception = future.result()
            except Exception as error:
                outcome = error
            yield futures[future], outcome
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function that counts finished work. It draws nothing in a pipe, or for quick work."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return

    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    delay = threading.Timer(_PATIENCE, bar.start)
    delay.start()
    try:
        yield lambda count: bar.advance(task, count)
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()
