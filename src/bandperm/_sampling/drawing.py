"""What the samplers share. Which of them runs, and what it draws, depends on nothing but the task.

So the planner hears nothing of their kernels. Whether the loops run compiled is settled here, after its choice.
"""

from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from itertools import pairwise
from typing import Any

from bandperm._base.errors import Declined
from bandperm._base.memory import fits_in_memory
from bandperm._base.watching import checkpoint, watching
from bandperm._costs.permutations import LAYOUT_SECONDS, PLAIN_SLOWNESS, SAMPLING_COMPILING
from bandperm._runtime.compiled import Kernels, charged_seconds, waiting_bytes
from bandperm._runtime.parallel import job_count, run_jobs
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import Samples
from bandperm._tasks.route import Cost, Route
from bandperm._tasks.task import Task

KERNELS = Kernels("bandperm._sampling.kernels", seconds=SAMPLING_COMPILING)
STRETCH_SECONDS = 2e-3  # of one call of a compiled loop, so that the plain one too looks at the clock
CELL_BYTES = 16
# A sampler that needs more for its tables, or for its first sample, leaves the task to the conditional counts.
MOST_BYTES, MOST_SECONDS = 2**32, 100
# Rejection gives up at this multiple of the tries that were expected.
_PATIENCE = 50


def asked(task: Task) -> Samples:
    assert isinstance(task.question, Samples)
    return task.question


def sampler(
    task: Task,
    reason: str,
    run: Callable[[bool, Work], Any],
    *,
    layout: float,
    tables: float,
    each: float,
    memory: float,
) -> Route:
    """From its seconds: in Python, then in the loops, once and for each sample. `run` is told if they are compiled."""
    size = asked(task).size
    if not (layout + tables + each <= MOST_SECONDS and memory <= MOST_BYTES):
        raise Declined(f"no sampler suits the matrix; the last was: {reason}")
    looping, memory = tables + size * each, memory + CELL_BYTES * size * task.matrix.width

    def start(work: Work) -> Any:
        plain = PLAIN_SLOWNESS * looping
        is_compiled = charged_seconds([KERNELS], work.seconds_left) <= plain
        is_compiled = is_compiled and fits_in_memory(memory + waiting_bytes([KERNELS]))
        if not is_compiled:
            work.require(plain, "drawing these samples without compiled code")
            KERNELS.count_lost(plain)
        loops(is_compiled)  # before workers each compile their own
        with watching(work.check):
            return run(is_compiled, work)

    return Route(Cost(LAYOUT_SECONDS + layout + looping, memory, reason), start)


def loops(is_compiled: bool) -> Any:
    if is_compiled:
        KERNELS.load()
    return import_module(f"bandperm._sampling.{'kernels' if is_compiled else 'loops'}")


@cache
def halves() -> Any:
    """Smaller terms count as 0, well before a product underflows."""
    import numpy as np

    return np.append(np.ldexp(1.0, -np.arange(900, dtype=np.intc)), 0.0)


def stretches(count: int, each_seconds: float, start: int = 0) -> Iterator[slice]:
    length = int(STRETCH_SECONDS / each_seconds) + 1
    for first in range(start, count, length):
        checkpoint()
        yield slice(first, min(count, first + length))


def in_jobs(
    draw: Callable[[int, Any], Any], task: Task, each_seconds: float, is_compiled: bool, work: Work
) -> Any:
    """`draw` gives so many samples from a generator. Each job has its own, whatever the workers."""
    import numpy as np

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
