"""What the samplers share. Which of them runs, and what it draws, depends on nothing but the task.

So the planner hears nothing of their kernels. Whether the loops run compiled is settled as the route runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from bandperm._base.arrays import Indices, np
from bandperm._base.errors import Declined
from bandperm._base.watching import checkpoint, watching
from bandperm._costs.permutations import LAYOUT_SECONDS, PLAIN_SLOWNESS
from bandperm._runtime.compiled import Kernels
from bandperm._runtime.parallel import job_count, run_jobs
from bandperm._runtime.twins import is_worth_compiling
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import Samples
from bandperm._tasks.route import Cost, Route
from bandperm._tasks.task import Task

STRETCH_SECONDS = 2e-3  # of one call of a compiled loop, so that the plain one too looks at the clock
CELL_BYTES = 16
_PATIENCE = 50  # rejection gives up at this multiple of the tries that were expected


def asked(task: Task) -> Samples:
    assert isinstance(task.question, Samples)
    return task.question


def sampler(
    task: Task,
    reason: str,
    run: Callable[[bool, Work], Indices],
    kernels: Sequence[Kernels],
    *,
    once: float,
    each: float,
    memory: float,
) -> Route:
    """Return a route, from its compiled seconds once and for each sample. `run` is told whether to run compiled."""
    size = asked(task).size
    seconds = once + size * each

    def start(work: Work) -> Indices:
        is_compiled = is_worth_compiling(kernels, PLAIN_SLOWNESS * seconds, work.seconds_left)
        if not is_compiled:
            work.require(PLAIN_SLOWNESS * size * each, "drawing these samples without compiled code")
        for family in kernels if is_compiled else ():
            family.load()  # before workers each compile their own
        with watching(work.check):
            return run(is_compiled, work)

    return Route(
        Cost(LAYOUT_SECONDS + seconds, memory + CELL_BYTES * size * task.matrix.height, reason), start
    )


def stretches(count: int, each_seconds: float) -> Iterator[slice]:
    length = int(STRETCH_SECONDS / each_seconds) + 1
    for first in range(0, count, length):
        checkpoint()
        yield slice(first, min(count, first + length))


def in_jobs(
    draw: Callable[[int, Any], Indices], task: Task, each_seconds: float, is_compiled: bool, work: Work
) -> Indices:
    """Return all samples. `draw` gives so many from a generator, and each job has its own, whatever the workers."""
    size = asked(task).size
    count, seconds = min(size, job_count(size * each_seconds)), size * each_seconds
    cuts = [job * size // count for job in range(count + 1)]
    jobs = ((last - first, asked(task).generator(job)) for job, (first, last) in enumerate(pairwise(cuts)))
    samples = np.empty((size, task.matrix.height), np.int64)
    results = run_jobs(draw, jobs, work, seconds=seconds, releases_gil=is_compiled)
    for found, (first, last) in zip(results, pairwise(cuts)):
        samples[first:last] = found
        work.reached(last / size)
    return samples


def require_luck(tries: int, kept: int, expected: float) -> None:
    """The number of tries says nothing of the samples that were kept, so giving up leaves no bias."""
    if tries > _PATIENCE * expected * (kept + 1):
        raise Declined(f"it kept {kept} of {tries} tries")
