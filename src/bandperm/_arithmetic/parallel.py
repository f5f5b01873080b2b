"""Independent jobs on one core, on threads, on processes, or on the caller's executor."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from bandperm._arithmetic.work import Work

Result = TypeVar("Result")

# Work shorter than this is done before a pool would have started.
THREADS_FROM_SECONDS = 0.01
PROCESSES_FROM_SECONDS = 1.2
_POLL_SECONDS = 0.1
# Results wait in memory until their turn, so only so many jobs are out at once.
_JOBS_PER_WORKER = 4
_JOBS_ON_EXECUTOR = 256

_running = threading.local()


def job_count(seconds: float) -> int:
    """Into how many jobs to cut compiled work: a second each at most, so that Ctrl-C is answered soon.

    It does not depend on the workers, and so neither does the rounding of a float.
    """
    return max(1, int(min(seconds / 0.003, 16)), int(min(seconds / 0.05, 256)), int(seconds))


def checkpoint() -> None:
    """A long job calls this between kernels. On this process it raises once the work is over."""
    getattr(_running, "check", lambda: None)()


def _watched(check: Callable[[], None], function: Callable[..., Result], *job: Any) -> Result:
    _running.check = check
    try:
        check()
        return function(*job)
    finally:
        vars(_running).pop("check", None)


def run_jobs(
    function: Callable[..., Result],
    jobs: Iterable[tuple[Any, ...]],
    work: Work,
    *,
    seconds: float,
    releases_gil: bool,
    ahead: int | None = None,
) -> Iterator[Result]:
    """Yield `function(*job)` in the order of `jobs`, so that no result depends on the workers.

    `seconds` is the estimate for all jobs on one core. The function and the jobs must pickle.
    `ahead` limits how many more jobs than workers are out, for a caller that has work of its own between them.
    """
    worthwhile = seconds >= (THREADS_FROM_SECONDS if releases_gil else PROCESSES_FROM_SECONDS)
    if work.executor is not None:
        yield from _in_order(work.executor, function, jobs, work, _JOBS_ON_EXECUTOR)
        return
    # A pool of processes starts all its workers, whether or not there are jobs for them.
    waiting = iter(jobs)
    first = list(islice(waiting, work.workers if worthwhile else 0))
    workers, jobs = len(first), chain(first, waiting)
    if workers > 1:
        with (_threads if releases_gil else _processes)(workers, function) as (pool, task):
            window = _JOBS_PER_WORKER * workers if ahead is None else workers + ahead
            yield from _in_order(pool, task, jobs, work, window)
    else:
        for job in jobs:
            yield _watched(work.check, function, *job)


@contextmanager
def _threads(workers: int, function: Callable[..., Any]) -> Iterator[Any]:
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    is_over = threading.Event()

    def check() -> None:
        if is_over.is_set():
            raise CancelledError

    with ThreadPoolExecutor(workers) as pool:
        try:
            yield pool, partial(_watched, check, function)
        finally:
            is_over.set()


@contextmanager
def _processes(workers: int, function: Callable[..., Any]) -> Iterator[Any]:
    # loky starts fresh interpreters without running the caller's script again. A fork could hang in FLINT.
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_ignore_interrupts)
    try:
        yield pool, function
    finally:
        pool.shutdown(kill_workers=True)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the whole process group; the parent alone answers it."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _in_order(
    executor: Any, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], work: Work, window: int
) -> Iterator[Result]:
    from concurrent.futures import wait

    waiting = iter(jobs)
    running: deque[Any] = deque()
    try:
        while True:
            running.extend(executor.submit(function, *job) for job in islice(waiting, window - len(running)))
            if not running:
                return
            while not wait([running[0]], timeout=_POLL_SECONDS).done:
                work.check()
            work.check()
            yield running.popleft().result()
    finally:
        # loky's own shutdown ends its jobs, and trips over futures that were cancelled before it.
        if not type(executor).__module__.startswith("loky"):
            for future in running:
                future.cancel()
