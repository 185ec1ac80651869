"""Keep what is costly to compute with the object that it belongs to."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

_Value = TypeVar("_Value")


class lazy(Generic[_Value]):
    """A property that is computed on first use.

    Unlike ``functools.cached_property`` in Python 3.11, it has no lock that all objects share, and
    that would make the threads of a sweep wait for each other.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


class Memory:
    """An immutable object on which a higher layer can store what it derives from it."""

    def remembered(self, compute: Callable[[Self], _Value]) -> _Value:
        """Return ``compute(self)``, computed once."""
        memory = vars(self).setdefault("_memory", {})
        if compute not in memory:
            memory[compute] = compute(self)
        value: _Value = memory[compute]
        return value
