"""The options of long work: a time limit, progress, and where jobs run."""

from __future__ import annotations

import copy
import numbers
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

from bandperm._arithmetic.turns import callers_precision, give_way
from bandperm._base.errors import InputError, LimitError
from bandperm._base.kinds import checked_integer
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief
from bandperm._base.watching import watching

Progress = Callable[[int, int], object]

DEFAULT_TIME_LIMIT = 3600.0
PROGRESS_TOTAL = 1000
_SHORT_LOOK_SECONDS = 1.0
_UNITS = (120, "s", 1), (7200, "minutes", 60), (2e5, "hours", 3600), (6e7, "days", 86400)


class Executor(Protocol):
    """Any `concurrent.futures.Executor`, or a Dask client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def core_count() -> int:
    """It honours the affinity mask and a container's quota."""
    import loky

    return int(loky.cpu_count())


def seconds_text(seconds: float) -> str:
    if seconds > 1e30:
        return "more than 1e22 years"
    for limit, unit, length in _UNITS:
        if seconds < limit:
            return f"about {float(f'{seconds / length:.2g}'):g} {unit}"
    return f"about {float(f'{seconds / 3.156e7:.2g}'):g} years"


def _is_positive(number: Any) -> bool:
    is_number = type(number) is not bool and isinstance(number, numbers.Real)
    return is_number and bool(number > 0)


def are_routine(workers: object, executor: object, progress: object, time_limit: object) -> bool:
    """Return whether these options are sound, and mean nothing to a call of microseconds. It is quicker than `Work`."""
    return (
        executor is None
        and progress is None
        and (workers is None or (type(workers) is int and workers > 0))
        and (type(time_limit) is float or type(time_limit) is int)
        and time_limit > 0
    )


class _Clock:
    """What all parts of one piece of work share."""

    def __init__(self, time_limit: float) -> None:
        self.deadline = time.monotonic() + time_limit
        self.reported = -1


class Work:
    """Routes call `reached` often: it reports progress and enforces the time limit."""

    def __init__(
        self,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
        time_limit: float = DEFAULT_TIME_LIMIT,
    ) -> None:
        if not _is_positive(time_limit):
            raise InputError(f"time_limit must be a positive number of seconds, not {brief(time_limit)}")
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function of (done, total), not {brief(progress)}")
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {brief(executor)}")
        self._workers = None if workers is None else checked_integer(workers, "workers", 1)
        # A Dask client's futures are not the standard ones; its executor's are.
        self.executor: Any = getattr(executor, "get_executor", lambda: executor)()
        self.time_limit = float(min(time_limit, 10**18))
        self._progress = progress
        self._clock = _Clock(self.time_limit)
        self._start, self._width = 0.0, 1.0
        # A route that keeps retrying gives up after this long, since the next one would be done by then.
        self.patience = self.time_limit

    @property
    def workers(self) -> int:
        return self._workers or core_count()

    @property
    def seconds_left(self) -> float:
        return self._clock.deadline - time.monotonic()

    def part(self, start: float, end: float) -> Work:
        """The stage that fills this stretch of the whole, as fractions from 0 to 1."""
        stage = copy.copy(self)
        stage._start = self._start + start * self._width
        stage._width = (end - start) * self._width
        return stage

    def with_workers_up_to(self, most: int, by_default: int) -> Work:
        """`by_default` is a further limit where the caller named no number."""
        limited = copy.copy(self)
        limited._workers = max(1, min(most, self._workers or min(by_default, core_count())))
        return limited

    def on_this_machine(self) -> Work:
        """Return the same work without its executor, for jobs that share their memory."""
        local = copy.copy(self)
        local.executor = None
        return local

    def check(self) -> None:
        give_way()
        if time.monotonic() > self._clock.deadline:
            raise LimitError(
                f"the work ran past the time limit of {self.time_limit:g} s; raise it with time_limit="
                " (--time-limit)"
            )

    def looking(self) -> AbstractContextManager[None]:
        """For reading and planning. A short look may finish: a refusal with an estimate says more than the clock."""

        def check() -> None:
            give_way()
            if self.time_limit - self.seconds_left > _SHORT_LOOK_SECONDS:
                self.check()

        return watching(check)

    def require(self, seconds: float, what: str, memory: float = 0) -> None:
        """For work that is no route of the table."""
        if not seconds <= self.time_limit:
            raise LimitError(
                f"{what} would take {seconds_text(seconds)}, past the time limit of {self.time_limit:g} s"
            )
        require_memory(memory, what)

    def reached(self, fraction: float) -> None:
        self.check()
        self._report(min(int((self._start + fraction * self._width) * PROGRESS_TOTAL), PROGRESS_TOTAL - 1))

    def finish(self) -> None:
        self._report(PROGRESS_TOTAL)

    def _report(self, done: int) -> None:
        if self._progress is not None and done > self._clock.reported:
            self._clock.reported = done
            with callers_precision():
                self._progress(done, PROGRESS_TOTAL)

    def resume(self, seconds_left: float) -> None:
        """Set the clock back to an earlier reading of `seconds_left`."""
        self._clock.deadline = time.monotonic() + seconds_left
