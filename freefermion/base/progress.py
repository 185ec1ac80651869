"""A progress bar for long work."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 0.5
"""Seconds before a bar appears."""


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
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
