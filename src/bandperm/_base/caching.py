"""A cached property that takes no lock, as the standard one is from Python 3.12 on.

In 3.11 that holds one lock for all instances, so a small call would wait for another thread's large matrix.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


class cached_property(Generic[Result]):
    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Result:
        if instance is None:
            return self  # type: ignore[return-value]
        result: Result = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return result
