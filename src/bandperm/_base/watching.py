"""The time limit in loops that know nothing of the work they serve: reading an input, or a job between kernels."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")

_STRETCH = 256
_current = threading.local()


@contextmanager
def watching(check: Callable[[], None]) -> Iterator[None]:
    """In this block `checkpoint` calls `check`. Never yield to a caller from inside it."""
    checks = vars(_current).setdefault("checks", [])
    checks.append(check)
    try:
        yield
    finally:
        checks.pop()


def checkpoint() -> None:
    """Raises once the time is up, or the work is over."""
    for check in getattr(_current, "checks", ()):
        check()


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """With a checkpoint after every few hundred, so that a small input meets none. A list may grow meanwhile."""

    def stretches(rest: Iterator[Item]) -> Iterator[Iterable[Item]]:
        yield islice(rest, _STRETCH)
        for item in rest:
            checkpoint()
            yield chain([item], islice(rest, _STRETCH))

    return chain.from_iterable(stretches(iter(items)))
