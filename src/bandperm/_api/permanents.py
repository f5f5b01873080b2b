"""`permanent`, `sequence` and `explain`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from bandperm._api.ball_entries import digits_problem, value_problem
from bandperm._api.intake import checked_atol
from bandperm._api.problem import Problem, band_problem, problem_of
from bandperm._api.repeats import listed_copies
from bandperm._base.band import Band, checked_band
from bandperm._base.errors import InputError
from bandperm._base.kinds import checked_integer
from bandperm._base.memory import available_bytes, bytes_text
from bandperm._base.printable import brief
from bandperm._base.watching import watched
from bandperm._costs.machine import PLANNING_SECONDS, READING_SECONDS
from bandperm._planning.planner import make_plan
from bandperm._planning.table import at_once
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work, seconds_text
from bandperm._tasks.matrix import Matrix

_FIRST_BATCH = 16
# Terms that are asked for out of order: the wait that nobody minds, and the most memory for those that wait.
_PROMPT_SECONDS, _HELD_BYTES = 0.5, 2**30


def permanent(
    source: Any,
    n: int | None = None,
    *,
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    atol: float | None = None,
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
    `rows` and `columns` tell how often each line of a matrix is repeated. `atol` is an absolute error that is
    good enough for a float.

    >>> import bandperm as bp
    >>> bp.permanent(bp.circulant([2, 3, 5]), 8)
    8915249
    >>> bp.permanent(bp.circulant(["a", "b"]), 2)
    a^2 + b^2
    >>> bp.permanent([[1, 2, 3], [4, 5, 6]])
    58
    >>> bp.permanent([[1, 2], [3, 4]], rows=[2, 1], columns=[0, 3])
    96
    """
    is_plain = workers is None and executor is None and progress is None and time_limit is DEFAULT_TIME_LIMIT
    work = None if is_plain else Work(workers, executor, progress, time_limit)
    may_be_quick = n is None and method is None and mod is None and hits is None and executor is None
    atol = 0.0 if atol is None else checked_atol(atol)
    value = at_once(source, atol) if may_be_quick and rows is None and columns is None else None
    if value is None:
        work = work or Work()
        build = partial(problem_of, n=n, work=work, method=method, mod=mod, hits=hits, atol=atol)
        with work.looking():
            problem = value_problem(source, partial(build, **listed_copies(rows, columns)))
        (value,) = problem.values(work)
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
        with work.looking():
            return value_problem(
                checked_band(band), lambda each: band_problem(each, rising, method, mod, hits)
            )

    if isinstance(sizes, str | bytes) or not isinstance(sizes, Iterable) or getattr(sizes, "ndim", 1) != 1:
        raise InputError(f"sizes must be a range or another iterable of integers, not {brief(sizes)}")
    if not isinstance(sizes, Sized):
        problem([])
        values = _in_batches(problem, iter(sizes), work)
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
    else:
        with work.looking():
            sizes = [checked_integer(n, "n", 0) for n in watched(sizes)]
    whole = problem(_rising(sizes))
    task, plan = whole.task, whole.plan(work)
    each = 300 + (0 if task.bits else task.result_bytes(min(task.largest, 10**30)))
    most = max(1, int(min(_HELD_BYTES, available_bytes() / 4) / each))
    is_rising = isinstance(sizes, list) and sizes == sorted(sizes)
    if is_rising or (task.count <= most and plan.seconds < _PROMPT_SECONDS):
        return _reordered(whole.values(work, plan), _rising(sizes), sizes)

    def seconds(batch: Sequence[int]) -> float:
        return make_plan(problem(_rising(batch)).task, whole.rows, work).running_seconds

    def in_batches(rest: Sequence[int], length: int = 1, done: float = 0) -> Iterator[Any]:
        """Each starts afresh, so one is split off only for want of memory, or if it is done much sooner."""
        while rest:
            is_last = not rest[most:] and seconds(rest) < 4 * seconds(rest[:length])
            batch, rest = (rest, []) if is_last else (rest[:length], rest[length:])
            rising, start, done = _rising(batch), done, min(1, done + len(batch) / task.count)
            yield from _reordered(problem(rising).values(work.part(start, done)), rising, batch)
            length = min(16 * length, most)

    restarts = task.count // most * seconds([_rising(sizes)[-1]]) / 2
    work.require(plan.seconds + restarts, "computing these terms in this order")
    return in_batches(sizes)


def _rising(sizes: Sequence[int]) -> Sequence[int]:
    """Of a falling range, or a list."""
    return sizes[::-1] if isinstance(sizes, range) else sorted(set(sizes))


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
    rows: Iterable[int] | None = None,
    columns: Iterable[int] | None = None,
    atol: float | None = None,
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
    work, atol = Work(workers), checked_atol(atol)
    if isinstance(n, range) and n and rows is None and columns is None:
        checked_integer(min(n[0], n[-1]), "n", 0)
        source = checked_band(source)
        build = partial(band_problem, sizes=n if n.step > 0 else n[::-1], method=method, mod=mod, hits=hits)
    else:
        options = {"method": method, "mod": mod, "hits": hits, "atol": atol, **listed_copies(rows, columns)}
        build = partial(problem_of, n=n, work=work, **options)
    with work.looking():
        problem = value_problem(source, build) if digits is None else digits_problem(source, build, digits)
    plan, subject = problem.plan(work, may_refuse=False), problem.task.subject
    is_read = isinstance(subject, Matrix) and "entries" in vars(subject)
    reading = problem.task.matrix.entry_count * READING_SECONDS if is_read else 0
    return Explanation(
        method or plan.method, plan.reason, plan.seconds + PLANNING_SECONDS + reading, plan.bytes
    )
