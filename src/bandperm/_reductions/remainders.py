"""Ranks and samples by conditional counts: those of the matrix that is left, once the first rows have chosen.

The counts are tasks of their own, so they gain from all the structure that the table knows. A sample is the
permutation at a uniform rank below the permanent, if each is counted as often as its product says.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate
from typing import Any

from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs.machine import PLANNING_SECONDS
from bandperm._costs.permutations import REMAINDER_SECONDS
from bandperm._tasks.matrix import Line, Matrix
from bandperm._tasks.minors import Minors
from bandperm._tasks.permutations import LEFT_OUT, Descent, Ordered, Rank, Samples, Unrank
from bandperm._tasks.route import Cost, Reduction, Routes, Solver
from bandperm._tasks.task import Task

Solve = Callable[[Task], Any]
_MOST_ENTRIES = 10**6


@dataclass(frozen=True)
class _Remainder:
    whole: Matrix
    lines: list[Line]  # of W; there may be more than columns
    columns: list[int]

    def after(self, column: int) -> "_Remainder":
        return _Remainder(self.whole, self.lines[1:], [j for j in self.columns if j != column])

    def entry(self, column: int) -> int:
        """In the first row."""
        return 1 if column == LEFT_OUT else int(self.whole.background + self.lines[0].get(column, 0))

    @property
    def choices(self) -> list[int]:
        is_tall = len(self.lines) > len(self.columns)
        return [LEFT_OUT] * is_tall + [j for j in self.columns if self.entry(j)]

    def matrix(self, end: float = math.inf) -> Matrix:
        """With zeros in the first row from the column `end` on."""
        place = {column: index for index, column in enumerate(self.columns)}
        first = {j: x for j, x in self.lines[0].items() if j < end}
        if not self.whole.is_bare:
            first |= dict.fromkeys((j for j in self.columns if j >= end), -self.whole.background)
        rows = [
            {place[j]: x for j, x in line.items() if j in place} for line in watched([first, *self.lines[1:]])
        ]
        matrix = self.whole.with_lines(rows, len(place))
        return (matrix.transposed if matrix.spare < 0 else matrix).on_best_background()


def _by_minors(rest: _Remainder, choices: list[int], solve: Solve) -> Callable[[int], Any]:
    @cache
    def sums() -> list[Any]:
        minors = dict(zip(rest.columns, solve(Task(rest.matrix(), Minors(0)))[0]))
        return [0, *accumulate(rest.entry(j) * minors[j] for j in choices)]

    return lambda place: sums()[place]


def _by_permanents(rest: _Remainder, choices: list[int], solve: Solve) -> Callable[[int], Any]:
    """The ways on from all columns below some end are one permanent, so a bisection needs few."""
    return cache(lambda place: solve(Task(rest.matrix(choices[place]))))


def looking_seconds(task: Task) -> float:
    """Each row writes out what it leaves."""
    return task.largest * (
        PLANNING_SECONDS + (task.largest + task.matrix.entry_count) / 2 * REMAINDER_SECONDS
    )


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    if matrix.entry_count > _MOST_ENTRIES:
        raise Declined("each row would write out too large a matrix")
    lines, width = question.lines(matrix) if isinstance(question, Ordered) else (matrix.lines, matrix.width)
    whole, gone = _Remainder(matrix, lines, list(range(width))), matrix.height // 4
    later = _Remainder(matrix, lines[gone:], whole.columns[gone:])
    descents = question.size if isinstance(question, Samples) else 1
    choices = matrix.entry_count / len(lines) if matrix.is_bare else width / 2
    bisection = 1 if isinstance(question, Rank) else 1 + math.log2(1 + choices)

    def scaling(each_row: float, costs: list[Cost]) -> tuple[float, float]:
        """The later rows are taken to fall off as those of the first quarter do."""
        least, most = sorted(min(max(cost.seconds, 1e-9), 1e300) for cost in costs)
        rows = min(len(lines), 2 + gone / math.log(max(1.001, most / least)))
        return descents * each_row * rows * most / (most + least), 1

    def offer(before: Any, each_row: float, how: str, subtasks: list[Task]) -> Reduction:
        seconds = descents * each_row * looking_seconds(task) * len(lines) / matrix.height
        cost = Cost(seconds, 16 * descents * len(lines), f"{{}}, for {how} of what each row leaves")
        return Reduction(cost, partial(_run, task, whole, before), subtasks, partial(scaling, each_row))

    halved = [Task(rest.matrix(rest.columns[len(rest.columns) // 2])) for rest in (later, whole)]
    yield offer(
        _by_permanents,
        bisection,
        "permanents",
        [Task(later.matrix()), Task(matrix)] if matrix.is_bare else halved,
    )
    if len(lines) <= width:
        yield offer(_by_minors, 1, "minors", [Task(rest.matrix(), Minors(0)) for rest in (later, whole)])


def _run(task: Task, whole: _Remainder, before: Any, solver: Solver) -> Any:
    question, work = task.question, solver.work
    silent = work.part(0, 0)

    def solve(subtask: Task) -> Any:
        (result,) = solver.solve(subtask, silent)
        return result

    def descend(descent: Descent, done: int, count: int) -> Any:
        rest = whole
        for row in range(len(whole.lines)):
            work.reached((done + row / len(whole.lines)) / count)
            choices = rest.choices
            column = choices[descent.choose(choices, before(rest, choices, solve))]
            descent.number //= rest.entry(column)
            rest = rest.after(column)
        return descent.answer

    if not isinstance(question, Samples):
        descent = Descent(question)
        descent.check_range(lambda: solve(Task(task.matrix)))
        return descend(descent, 0, 1)
    import numpy as np

    chance, total = random.Random(question.generator().bytes(32)), int(solve(Task(task.matrix)))
    samples = np.empty((question.size, len(whole.lines)), np.int64)
    for done in range(question.size):
        samples[done] = descend(Descent(Unrank(False, chance.randrange(total))), done, question.size)
    return samples
