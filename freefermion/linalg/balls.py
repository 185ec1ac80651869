"""Access to python-flint's multiprecision numbers (``arb``)."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freefermion.base.arrays import Floats

Ball: TypeAlias = Any
Balls: TypeAlias = NDArray[np.object_]

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with so many bits. The setting is global in flint, so threads take turns."""
    import flint

    with _lock:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def lift(values: Any) -> Any:
    """Convert a number, or an array of them, exactly."""
    import flint

    return np.frompyfunc(flint.arb, 1, 1)(values)


def split(values: Any) -> tuple[Floats, Floats]:
    """Round to double-double: the nearest floats, and what they leave over."""
    high = np.asarray(values).astype(np.float64)
    return high, np.asarray(values - lift(high)).astype(np.float64)
