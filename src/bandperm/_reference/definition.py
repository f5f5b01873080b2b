"""The permanent as a sum over permutations. Slow on purpose: it shares no code with any engine."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from bandperm._base.errors import Declined
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, Minors, asked_rows, from_exact
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task, Terms

_MAX_SIZE = 20


def permanent(table: Sequence[Sequence[Any]], one: Any = 1, work: Work | None = None) -> Any:
    """The sum over all ways to give each line of the shorter side its own line of the longer.

    About e·n! multiplications, since permutations that start alike share their first factors.

    >>> permanent([[1, 2], [3, 4]])
    10
    """
    if table and len(table) > len(table[0]):
        table = list(zip(*table))

    def completions(row: int, free: list[int]) -> Any:
        if row == len(table):
            return one
        if work is not None and len(free) > 6:
            work.check()
        total = one * 0
        for place, column in enumerate(free):
            total = total + table[row][column] * completions(row + 1, free[:place] + free[place + 1 :])
        return total

    return completions(0, list(range(len(table[0]) if table else 0)))


def rook_numbers(table: Sequence[Sequence[Any]], one: Any = 1, work: Work | None = None) -> list[Any]:
    """For each j, the sum over all ways to pick j entries in different rows and columns."""
    shorter = min(len(table), len(table[0]) if table else 0)
    return [
        sum((permanent(rows, one, work) for rows in combinations(table, count)), one * 0)
        for count in range(shorter + 1)
    ]


def minors(table: Sequence[Sequence[Any]], row: int, one: Any = 1, work: Work | None = None) -> list[Any]:
    """For each column, the permanent without it and this row."""
    others = [*table[:row], *table[row + 1 :]]
    return [permanent([[*x[:j], *x[j + 1 :]] for x in others], one, work) for j in range(len(table[row]))]


def routes(task: Task, _: float) -> Routes:
    n, subject = task.largest, task.subject
    if n > _MAX_SIZE:
        raise Declined(f"it sums n! products, so it stops at n = {_MAX_SIZE}")
    longer = n + task.spare
    has_minors = isinstance(task.question, Minors | Marginals)
    products = math.perm(longer, n) * (
        4 * n + 1 if task.rooks else len(asked_rows(task)) if has_minors else 1
    )
    seconds = products * (1.5e-6 + 3 * task.step_seconds(min(n, 3)))

    def result(size: int, work: Work) -> Any:
        if isinstance(subject, Terms) and not (task.rooks or has_minors):  # this spares the import of NumPy
            entries, columns = subject.pattern.entries(size), range(size + task.spare)
            table = [[entries.get((i, j), task.background) for j in columns] for i in range(size)]
            return permanent(table, task.ring.one, work)
        matrix, ring = task.matrix_at(size), task.ring
        if task.rooks:
            return rook_numbers(
                [[x - matrix.background for x in line] for line in matrix.table()], ring.one, work
            )
        if has_minors:
            return from_exact(task, [minors(matrix.table(), i, ring.one, work) for i in asked_rows(task)])
        return permanent(matrix.table(), ring.one, work)

    def run(work: Work) -> Any:
        return result(n, work) if isinstance(subject, Matrix) else (result(size, work) for size in task.sizes)

    yield Route(Cost(seconds, 8 * longer * n + task.result_bytes(n), "the sum over all permutations"), run)
