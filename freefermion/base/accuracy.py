"""When a result counts as accurate, and how the user is told that it may not be."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ENTROPY_TOLERANCE = 1e-8
ENERGY_TOLERANCE = 1e-6

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class PrecisionWarning(UserWarning):
    """An entropy may be off by more than 1e-8, or an energy or entry of h by more than 1e-6."""


def warn(message: str) -> None:
    """Issue a `PrecisionWarning` that points at the first caller outside the library."""
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "freefermion",
        "manybody",
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PrecisionWarning, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list instead of issuing them."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
