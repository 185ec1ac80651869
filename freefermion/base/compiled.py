"""How kernels are compiled.

Kernels release the interpreter lock and start no threads of their own, so they are safe in
threads and after a fork. They use no fast-math: the error bounds count on IEEE rounding.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from freefermion.base.cache import KernelCache

LANES = 32
"""Shifts that go through a recurrence side by side.

A recurrence is serial in its rows, so the inner loop runs over shifts and is vectorised. The
state of all lanes is one flat array with constant offsets, which tells the compiler that its
parts do not overlap.
"""

POLL = 0xFFFF
"""A kernel looks at its stop flag on the rows where ``row & POLL`` is zero."""

_INTERPRETED = numba.config.DISABLE_JIT
"""Debuggers and coverage tools set NUMBA_DISABLE_JIT=1, to run the kernels as plain Python."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: bool) -> _Function:
    if _INTERPRETED:  # Compiled code overflows and divides by zero without a word.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return _compile(function)


def inlined(function: _Function) -> _Function:
    """Compile a helper into its callers, so that their loops still vectorise."""
    return _compile(function, forceinline=True)


def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


def _interpreted_fma(a: float, b: float, c: float) -> float:
    try:
        return np.float64(Fraction(a) * Fraction(b) + Fraction(c))
    except (OverflowError, ValueError):  # An infinity or NaN, given or resulting.
        return np.float64(a) * b + c


fma: Callable[[float, float, float], float] = _interpreted_fma if _INTERPRETED else intrinsic(_fma)
"""``a * b + c`` with a single rounding; for kernels only."""
