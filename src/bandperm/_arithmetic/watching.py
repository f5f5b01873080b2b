"""The time limit in the loops that come before the work: reading a large input, and looking at it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

from bandperm._arithmetic.work import Work

Item = TypeVar("Item")
Check = Callable[[], None]  # raises once the time is up

_STRETCH = 256
_SHORT_LOOK_SECONDS = 1.0


def unlimited() -> None:
    pass


def looking_check(work: Work) -> Check:
    """It lets a short look finish: a refusal with an estimate says more than one by the clock."""

    def check() -> None:
        if work.time_limit - work.seconds_left > _SHORT_LOOK_SECONDS:
            work.check()

    return check


def watched(items: Iterable[Item], check: Check) -> Iterator[Item]:
    """With a check after every few hundred, so that a small input meets none. A list may grow meanwhile."""

    def stretches(rest: Iterator[Item]) -> Iterator[Iterable[Item]]:
        yield islice(rest, _STRETCH)
        for item in rest:
            check()
            yield chain([item], islice(rest, _STRETCH))

    return chain.from_iterable(stretches(iter(items)))
