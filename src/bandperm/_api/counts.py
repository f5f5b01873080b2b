"""`hit_counts` and `rook_numbers`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bandperm._api.problem import FLOAT_BITS, problem_of
from bandperm._arithmetic.balls import to_float
from bandperm._arithmetic.finishing import dividing, listing_hits, listing_rooks
from bandperm._arithmetic.rooks import hits_from_rooks, rooks_with_background
from bandperm._arithmetic.task import Grid
from bandperm._arithmetic.watching import looking_check
from bandperm._arithmetic.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._base.band import Band, checked_band

if TYPE_CHECKING:
    from concurrent.futures import Executor


def hit_counts(
    band: Band,
    n: int,
    *,
    method: str | None = None,
    mod: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> list[int]:
    """For j = 0..n, the number of permutations that use exactly j zeros of a band of zeros on background 1.

    >>> import bandperm as bp
    >>> bp.hit_counts(bp.circulant([0, 0]), 5)
    [13, 30, 40, 20, 15, 2]
    """
    work = Work(workers, executor, progress, time_limit)
    problem = problem_of(checked_band(band), n, method, mod, hits=0)
    task = replace(problem.task, finishing=(listing_hits,))
    (rooks,) = replace(problem, task=task).results(work)
    counts = [problem.exact(count, 0) for count in hits_from_rooks(rooks, task.working_ring)]
    work.finish()
    return counts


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
    problem = problem_of(source, n, method, mod, check=looking_check(work))
    is_divided = problem.task.modulus is None and problem.task.bits is None
    task = replace(problem.task, rooks=True, bits=None, finishing=(listing_rooks, dividing)[: 1 + is_divided])
    board = task.source
    has_background = not task.ring.is_zero(board.background)
    if has_background:
        task = replace(task, modulus=None)  # adding the background divides
    (rooks,) = replace(problem, task=task).results(work)
    if has_background:
        spare = abs(board.rows - board.columns) if isinstance(board, Grid) else 0
        rooks = rooks_with_background(rooks, board.background, spare, work.check)
    work.finish()
    if problem.lowered.kind.is_inexact:
        remedy = "give fractions for exact rook numbers"
        return [to_float(problem.ball(count, j, FLOAT_BITS), remedy) for j, count in enumerate(rooks)]
    return [problem.exact(count, j) for j, count in enumerate(rooks)]
