"""`permanent`, `sequence` and `explain`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from bandperm._api.problem import Problem, band_problem, problem_of
from bandperm._api.stacks import quick_permanent
from bandperm._arithmetic.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._base.band import Band
from bandperm._base.errors import InputError
from bandperm._base.kinds import checked_integer
from bandperm._base.memory import bytes_text
from bandperm._base.printable import brief
from bandperm._planning.limits import seconds_text
from bandperm._planning.plan import make_plan

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FIRST_BATCH = 16
_PLANNING_SECONDS = 5e-4


def permanent(
    source: Any,
    n: int | None = None,
    *,
    method: str | None = None,
    mod: int | None = None,
    hits: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """The permanent of a band at size n, or of a matrix, in the kind of number that it holds.

    `method` forces an algorithm; `explain` tells which would run, and its cost. With `mod`, the result is
    an int from 0 to mod − 1. With `hits`, it counts the permutations that use exactly so many of the zeros.

    >>> import bandperm as bp
    >>> bp.permanent(bp.circulant([2, 3, 5]), 8)
    8915249
    >>> bp.permanent(bp.circulant(["a", "b"]), 2)
    a^2 + b^2
    >>> bp.permanent([[1, 2, 3], [4, 5, 6]])
    58
    """
    is_plain = workers is None and executor is None and progress is None and time_limit is DEFAULT_TIME_LIMIT
    work = None if is_plain else Work(workers, executor, progress, time_limit)
    may_be_quick = n is None and method is None and mod is None and hits is None and executor is None
    value = quick_permanent(source, work) if may_be_quick else None
    if value is None:
        work = work or Work()
        (value,) = problem_of(source, n, method, mod, hits).values(work)
    if work is not None:
        work.finish()
    return value


def sequence(
    band: Band,
    sizes: Iterable[int],
    *,
    method: str | None = None,
    mod: int | None = None,
    hits: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Iterator[Any]:
    """`permanent(band, n)` for each n of `sizes`, lazily, with the work shared among them.

    `sizes` may be in any order, or endless. The time limit counts only the time spent in here.

    >>> import bandperm as bp
    >>> list(bp.sequence(bp.circulant([0, 0]), range(3, 9)))
    [1, 2, 13, 80, 579, 4738]
    """
    work = Work(workers, executor, progress, time_limit)

    def problem(rising: Sequence[int]) -> Problem:
        return band_problem(band, rising, method, mod, hits)

    if isinstance(sizes, str | bytes) or not isinstance(sizes, Iterable):
        raise InputError(f"sizes must be a range or another iterable of integers, not {brief(sizes)}")
    if isinstance(sizes, Iterator):
        problem([])
        values = _in_batches(problem, sizes, work)
    else:
        values = _in_order(problem, sizes if isinstance(sizes, range) else list(sizes), work)
    return _unhurried(values, work, work.seconds_left)


def _in_order(problem: Callable[[Sequence[int]], Problem], sizes: Sequence[Any], work: Work) -> Iterator[Any]:
    if not sizes:
        problem([])
        return iter(())
    if isinstance(sizes, range):
        checked_integer(min(sizes[0], sizes[-1]), "n", 0)
        if sizes.step > 0:
            return problem(sizes).values(work)
        return _reordered(problem(sizes[::-1]).values(work), sizes[::-1], sizes)
    wanted = [checked_integer(n, "n", 0) for n in sizes]
    rising = sorted(set(wanted))
    return _reordered(problem(rising).values(work), rising, wanted)


def _reordered(values: Iterator[Any], rising: Sequence[int], wanted: Sequence[int]) -> Iterator[Any]:
    uses = Counter(wanted)
    held: dict[int, Any] = {}
    computed = zip(rising, values)
    for n in wanted:
        while n not in held:
            size, held[size] = next(computed)
        uses[n] -= 1
        yield held[n] if uses[n] else held.pop(n)


def _in_batches(
    problem: Callable[[Sequence[int]], Problem], sizes: Iterator[Any], work: Work
) -> Iterator[Any]:
    """Each batch starts afresh, but they double, so the last one outweighs the rest."""
    length = _FIRST_BATCH
    while batch := list(islice(sizes, length)):
        try:
            values = _in_order(problem, batch, work)
            length *= 2
        except ValueError:
            # The caller may stop before the size that is at fault.
            values = (value for n in batch for value in _in_order(problem, [n], work))
        yield from values


def _unhurried(values: Iterator[Any], work: Work, seconds_left: float) -> Iterator[Any]:
    """The time that a caller spends before and between the terms does not count against the limit."""
    work.resume(seconds_left)
    for value in values:
        seconds_left = work.seconds_left
        yield value
        work.resume(seconds_left)
    work.finish()


@dataclass(frozen=True)
class Explanation:
    """The method that would run and why, with estimates of its time and memory."""

    method: str
    reason: str
    seconds: float
    bytes: float

    def __str__(self) -> str:
        return f"{self.method}: {self.reason}; {seconds_text(self.seconds)}, {bytes_text(self.bytes)}"


def explain(
    source: Any,
    n: int | range | None = None,
    *,
    method: str | None = None,
    mod: int | None = None,
    hits: int | None = None,
    digits: int | None = None,
    workers: int | None = None,
) -> Explanation:
    """How `permanent` would go about it, without doing the work; for a range of sizes, how `sequence` would.

    With `digits`, how `approximate` would.

    >>> import bandperm as bp
    >>> bp.explain(bp.circulant([2, 3, 5]), 3000).reason
    'a system of order 6, by binary splitting'
    """
    if isinstance(n, range) and n:
        checked_integer(min(n[0], n[-1]), "n", 0)
        problem = band_problem(source, n if n.step > 0 else n[::-1], method, mod, hits)
    else:
        problem = problem_of(source, n, method, mod, hits)
    if digits is not None:
        problem = problem.to_digits(digits)
    plan = make_plan(problem.task, problem.methods, Work(workers))
    return Explanation(
        plan.main.method.name, plan.main.cost.reason, plan.seconds + _PLANNING_SECONDS, plan.bytes
    )
