"""A progress bar for long work, in a terminal or a notebook."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeAlias

from freefermion.base import notebooks, threads

Advance: TypeAlias = Callable[[float], None]

_PATIENCE = 0.5
"""Seconds before a bar appears, and in a notebook between its updates."""

_drawing = threading.Lock()


@contextmanager
def progress(label: str, total: float) -> Iterator[Advance]:
    """Give a function that counts finished work.

    Nothing is drawn in a pipe, for quick work, or while another bar is there.
    """
    if not _drawing.acquire(blocking=False):
        yield _unseen
        return
    bar: AbstractContextManager[Advance] = nullcontext(_unseen)
    try:
        if notebooks.is_running() and not threads.in_worker():
            bar = _in_a_notebook(label, total)
        elif sys.stderr is not None and sys.stderr.isatty():
            bar = _in_a_terminal(label, total)
        with bar as advance:
            yield advance
    finally:
        _drawing.release()


def _unseen(_: float) -> None:
    pass


@contextmanager
def _in_a_terminal(label: str, total: float) -> Iterator[Advance]:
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


@contextmanager
def _in_a_notebook(label: str, total: float) -> Iterator[Advance]:
    """Rich would need ipywidgets, and HTML has a bar of its own."""
    from IPython.display import display

    handle: Any = None
    done, due = 0.0, time.monotonic() + _PATIENCE

    def advance(count: float) -> None:
        nonlocal handle, done, due
        done += count
        if time.monotonic() >= due:
            due, share = time.monotonic() + _PATIENCE, done / (total or 1)
            bar = f'{html.escape(label)} <progress value="{share:.3f}"></progress> {share:.0%}'
            data = {"text/html": bar, "text/plain": f"{label}: {share:.0%}"}
            if handle is None:
                handle = display(data, raw=True, display_id=True)
            else:
                handle.update(data, raw=True)

    try:
        yield advance
    finally:
        if handle is not None:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)
