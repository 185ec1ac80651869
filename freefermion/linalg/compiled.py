"""How kernels are compiled.

Kernels release the interpreter lock and start no threads of their own, so they are safe in
threads and after a fork. They use no fast-math: the error bounds count on IEEE rounding.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

LANES = 32
"""Shifts that go through a recurrence side by side.

A recurrence is serial in its rows, so the inner loop runs over shifts and is vectorised. The
state of all lanes is one flat array with constant offsets, which tells the compiler that its
parts do not overlap.
"""

POLL = 0xFFFF
"""A kernel looks at its stop flag on the rows where ``row & POLL`` is zero."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: bool) -> _Function:
    jit: Any = numba.njit
    try:
        compiled = jit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Neither the install folder nor the user's cache can be written.
        compiled = jit(nogil=True, error_model="numpy", **options)(function)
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


fma: Callable[[float, float, float], float] = intrinsic(_fma)
"""``a * b + c`` with a single rounding; for kernels only."""
