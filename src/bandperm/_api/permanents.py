"""`permanent` and `permanents`, and what `explain` says of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from bandperm._api.ball_entries import value_problem
from bandperm._api.intake import Options, checked_atol, taken_in
from bandperm._api.problem import Problem, problem_of
from bandperm._api.stacks import Asking, stack_problem
from bandperm._base.memory import bytes_text
from bandperm._planning.at_once import at_once, permanent_at_once
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work, are_routine, seconds_text
from bandperm._tasks.task import PERMANENT


@dataclass(frozen=True)
class Explanation:
    """The method that would run and why, with estimates of its time and memory."""

    method: str
    reason: str
    seconds: float
    bytes: float

    def __str__(self) -> str:
        return f"{self.method}: {self.reason}; {seconds_text(self.seconds)}, {bytes_text(self.bytes)}"


def permanent(
    source: Any,
    n: int | None = None,
    *,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    unmatched: Any = None,
    atol: float | None = None,
    method: str | None = None,
    mod: int | None = None,
    hits: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """Return the permanent of a band at size n, or of a matrix, in the kind of number that it holds.

    `method` forces an algorithm; `explain` tells which would run, and its cost. With `mod`, the result is
    an int from 0 to mod − 1. With `hits`, it counts the permutations that use exactly so many of the zeros.
    `rows` and `columns` tell how often each line is repeated. With `unmatched`, row i may also take no column,
    with the weight unmatched[i]. `atol` is an absolute error that is good enough for a float.

    >>> import bandperm as bp
    >>> bp.permanent(bp.circulant([2, 3, 5]), 8)
    8915249
    >>> bp.permanent(bp.circulant(["a", "b"]), 2)
    a^2 + b^2
    >>> bp.permanent([[1, 2, 3], [4, 5, 6]])
    58
    >>> bp.permanent([[1, 2], [3, 4]], rows=[2, 1], columns=[0, 3])
    96
    >>> bp.permanent([[1, 1], [1, 1]], unmatched=1)
    7
    """
    work = (
        None
        if are_routine(workers, executor, progress, time_limit)
        else Work(workers, executor, progress, time_limit)
    )
    atol, value = 0.0 if atol is None else checked_atol(atol), None
    if n is None and method is None and mod is None and hits is None:
        if rows is None and columns is None and unmatched is None:
            value = permanent_at_once(source, atol)
        else:
            value = at_once(PERMANENT, source, rows, columns, unmatched, False)
    if value is None:
        work = work or Work(workers, time_limit=time_limit)
        (value,) = permanent_problem(
            source, n, Options(rows, columns, unmatched), work, method, mod, hits, atol
        ).values(work)
    if work is not None:
        work.finish()
    return value


def permanent_problem(
    source: Any,
    n: Any,
    options: Options,
    work: Work,
    method: Any = None,
    mod: Any = None,
    hits: Any = None,
    atol: float = 0.0,
) -> Problem:
    with work.looking():
        build = partial(problem_of, work=work, method=method, mod=mod, hits=hits, atol=atol)
        return value_problem(taken_in(source, n, options, work), build)


def permanents(
    stack: Any,
    *,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    unmatched: Any = None,
    atol: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """Return the permanent of each matrix of an array of shape (..., m, n), as an array of shape (...).

    It holds float64 or complex128 for inexact entries, int64 for integers if all results fit, else objects.
    The options are as in `permanent`, and hold for every matrix; `unmatched` may also have the shape (..., m).

    >>> import bandperm as bp
    >>> bp.permanents([[[1, 2], [3, 4]], [[1, 1], [1, 1]]])
    array([10,  2])
    """
    work = Work(workers, executor, progress, time_limit)
    found = stack_problem(
        stack, Options(rows, columns, unmatched), asking_values(checked_atol(atol)), work
    ).answer(work)
    work.finish()
    return found


def asking_values(atol: float) -> Asking:
    def answer(matrix: Any, options: Options, work: Work) -> Any:
        is_plain = not options.go_by_line
        quick = permanent_at_once(matrix, atol) if is_plain else at_once(PERMANENT, matrix, *options)
        return next(problem(matrix, options, work).values(work)) if quick is None else quick

    def problem(matrix: Any, options: Options, work: Work) -> Problem:
        return permanent_problem(matrix, None, options, work, atol=atol)

    return Asking(PERMANENT, problem, answer, atol=atol)
