"""`hit_counts` and `rook_numbers`."""

from typing import Any

from bandperm._api.intake import Options, taken_in
from bandperm._api.problem import Problem, problem_of
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.task import EXACT, AllRooks, Hits


def hit_counts(
    band: Any,
    n: int | None = None,
    *,
    method: str | None = None,
    mod: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> list[int]:
    """For j = 0..n, the number of permutations that use exactly j zeros of a band of zeros on background 1.

    A matrix of 0 and 1 may stand in place of the band and its size.

    >>> import bandperm as bp
    >>> bp.hit_counts(bp.circulant([0, 0]), 5)
    [13, 30, 40, 20, 15, 2]
    """
    work = Work(workers, executor, progress, time_limit)
    problem = hit_problem(band, n, method, mod, work)
    (counts,) = problem.results(work)
    work.finish()
    return [problem.exact(count, 0) for count in counts]


def rook_numbers(
    source: Any,
    n: int | None = None,
    *,
    method: str | None = None,
    mod: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> list[Any]:
    """For each j, the sum over all ways to pick j entries in different rows and columns of their product.

    These are the rook numbers of the matrix as it stands, background included.

    >>> import bandperm as bp
    >>> bp.rook_numbers(bp.circulant([1, 1], background=0), 5)
    [1, 10, 35, 50, 25, 2]
    """
    work = Work(workers, executor, progress, time_limit)
    problem = rook_problem(source, n, method, mod, work)
    (rooks,) = problem.results(work)
    work.finish()
    if problem.kind.is_inexact:
        lowered = problem.lowering()
        return [lowered.value(count, lowered.denominator, j) for j, count in enumerate(rooks)]
    return [problem.exact(count, j) for j, count in enumerate(rooks)]


def hit_problem(source: Any, n: Any, method: Any, mod: Any, work: Work) -> Problem:
    return problem_of(taken_in(source, n, Options(), work), work, method, mod, hits=0).asking(
        question=Hits(None)
    )


def rook_problem(source: Any, n: Any, method: Any, mod: Any, work: Work) -> Problem:
    problem = problem_of(taken_in(source, n, Options(), work), work, method, mod)
    return problem.asking(
        question=AllRooks(), accuracy=EXACT if problem.kind.is_inexact else problem.task.accuracy
    )
