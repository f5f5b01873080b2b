"""`bounds` and `estimate`."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from bandperm._api.problem import FLOAT_BITS, problem_of
from bandperm._api.weights import log_of, weights_from
from bandperm._approximating.averaging import require_resolution
from bandperm._approximating.cheap_blocks import ACCURACY
from bandperm._approximating.rounding import BITS, outward
from bandperm._arithmetic.balls import precision
from bandperm._base.band import Band, special_entries
from bandperm._base.errors import InputError, LimitError, UndecidedError, UnsupportedError
from bandperm._base.kinds import checked_flag, checked_value, random_generator
from bandperm._base.printable import brief
from bandperm._base.sparse import SparseMatrix
from bandperm._costs.bounds import EXACT_SECONDS
from bandperm._costs.explicit import WRITING_BYTES, WRITING_SECONDS
from bandperm._planning.refusals import affordable_plan
from bandperm._planning.running import run
from bandperm._planning.table import ROWS
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.bounds import Interval, LogBounds, LogMean, Weights
from bandperm._tasks.task import Enclosure, Estimate, Task

_SEED_WORDS = 4
_SMALLEST_RTOL, _LARGEST_RTOL = 1e-100, 1e300


@dataclass(frozen=True)
class Bounds:
    """It is proved that lower ≤ ln per ≤ upper."""

    lower: float
    upper: float


@dataclass(frozen=True)
class LogEstimate:
    """A random estimate of ln per, with its standard error. With no samples, all was computed."""

    log: float
    error: float
    samples: int
    effective_samples: float  # how many of equal weight they are worth, in the block where that is least


def bounds(
    source: Any,
    n: int | None = None,
    *,
    log_entries: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Bounds:
    """Floats that provably enclose ln per, for entries ≥ 0. Both are −inf if the permanent is 0.

    With `log_entries`, the matrix holds the logarithms of the entries.

    >>> import bandperm as bp
    >>> found = bp.bounds([[1, 2], [3, 4]])
    >>> found.lower < math.log(10) < found.upper < found.lower + 1e-12
    True
    """
    work = Work(workers, executor, progress, time_limit)
    found = _taken(source, n, log_entries, work)
    if isinstance(found, Weights):
        found = _answer(Task(found, LogBounds(), ACCURACY), work)
    work.finish()
    return Bounds(*found)


def estimate(
    source: Any,
    n: int | None = None,
    *,
    rtol: float = 0.01,
    seed: Any = None,
    log_entries: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> LogEstimate:
    """ln per by importance sampling, for entries ≥ 0, until its standard error is at most `rtol`.

    That is the relative error of the permanent. If it cannot be trusted, this raises `UndecidedError`.

    >>> import bandperm as bp, numpy as np
    >>> found = bp.estimate(np.ones((200, 200)) + np.eye(200), seed=1)
    >>> abs(found.log - (math.lgamma(201) + 1)) < 3 * found.error <= 0.03
    True
    """
    work = Work(workers, executor, progress, time_limit)
    if isinstance(rtol, bool) or not (isinstance(rtol, numbers.Real) and 0 < rtol < math.inf):
        raise InputError(f"rtol must be a finite number above 0, not {brief(rtol)}")
    goal = float(max(min(checked_value(rtol, "rtol"), _LARGEST_RTOL), _SMALLEST_RTOL))
    seeds = tuple(random_generator(seed).integers(2**32, size=_SEED_WORDS).tolist())
    found = _taken(source, n, log_entries, work)
    if isinstance(found, Weights):
        asked = LogMean(goal, seeds)
        result = LogEstimate(*_answer(Task(found, asked, Estimate()), work))
    else:
        width = found.upper - found.lower if found.lower < found.upper else 0.0
        require_resolution(width / 2, goal)
        result = LogEstimate(found.lower + width / 2, width / 2, 0, 0.0)
    work.finish()
    return result


def _answer(task: Task, work: Work) -> Any:
    (found,) = run(affordable_plan(task, ROWS, work), work)
    return found


def _taken(source: Any, n: Any, log_entries: Any, work: Work) -> Weights | Interval:
    """The matrix; or ln per itself, where that is at hand."""
    are_logs = checked_flag(log_entries, "log_entries")
    if isinstance(source, Band):
        if are_logs:
            raise InputError("log_entries goes with a matrix, such as band.matrix(n)")
        if (found := _of_band(source, n, work)) is not None:
            return found
        source = _written_out(source, n, work)
    elif n is not None:
        raise InputError("a size goes with a band, not with a matrix")
    with work.looking():
        weights = weights_from(source, are_logs)
    return weights if weights.height else Interval(0.0, 0.0)


def _of_band(band: Band, n: Any, work: Work) -> Interval | None:
    """By the methods of `approximate`, if they are cheap whatever the workers and the kernels at hand."""
    for value in band.values:
        log_of(value, "a value of the band")
    work = work.with_workers_up_to(1, 1)
    problem = problem_of(band, n, work).asking(accuracy=Enclosure(FLOAT_BITS))
    try:
        plan = problem.plan(work, may_refuse=False)
        if (plan.forgone or plan).cost.seconds > EXACT_SECONDS or not plan.is_within(work.seconds_left):
            return None
        (result,) = problem.results(work, plan)
    except (UndecidedError, UnsupportedError):
        return None
    ball = problem.ball(result, problem.task.largest, FLOAT_BITS)
    with precision(BITS):
        found = Interval(-math.inf, -math.inf) if ball.is_zero() else outward(ball.log())
    if math.isinf(found.lower) != math.isinf(found.upper):
        raise LimitError("even the logarithm of this permanent overflows a float; use approximate (--digits)")
    return found


def _written_out(band: Band, n: int, work: Work) -> Any:
    if band.background != 0:
        return band.matrix(n)
    height = band.rows(n)
    width, count = height + band.extra_columns, min(height, 10**30) * (len(band.diagonals) + 1)
    work.require(count * WRITING_SECONDS, "writing this band out", count * WRITING_BYTES)
    entries = special_entries(band.shape == "circulant", band.diagonals, band.defects, height, width)
    return SparseMatrix(height, width, entries)
