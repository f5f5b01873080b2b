"""Independent jobs on one core, on threads, on processes, or on the caller's executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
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


def run_jobs(
    function: Callable[..., Result],
    jobs: Iterable[tuple[Any, ...]],
    work: Work,
    *,
    seconds: float,
    releases_gil: bool,
) -> Iterator[Result]:
    """Yield `function(*job)` in the order of `jobs`, so that no result depends on the workers.

    `seconds` is the estimate for all jobs on one core. The function and the jobs must pickle.
    """
    worthwhile = seconds >= (THREADS_FROM_SECONDS if releases_gil else PROCESSES_FROM_SECONDS)
    if work.executor is not None:
        yield from _in_order(work.executor, function, jobs, work, _JOBS_ON_EXECUTOR)
    elif work.workers > 1 and worthwhile:
        with _pool(work.workers, releases_gil) as pool:
            yield from _in_order(pool, function, jobs, work, _JOBS_PER_WORKER * work.workers)
    else:
        for job in jobs:
            work.check()
            yield function(*job)


@contextmanager
def _pool(workers: int, threads: bool) -> Iterator[Any]:
    if threads:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(workers) as executor:
            yield executor
        return
    # loky starts fresh interpreters without running the caller's script again. A fork could hang in FLINT.
    import loky

    pool = loky.ProcessPoolExecutor(workers, initializer=_ignore_interrupts)
    try:
        yield pool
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
