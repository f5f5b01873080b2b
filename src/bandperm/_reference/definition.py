"""The permanent as a sum over permutations. Slow on purpose: it shares no code with any engine."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from bandperm._arithmetic.task import Cost, Grid, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined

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


def estimate(task: Task) -> Cost:
    n = task.largest
    if n > _MAX_SIZE:
        raise Declined(f"it sums n! products, so it stops at n = {_MAX_SIZE}")
    longer = max(task.source.rows, task.source.columns) if isinstance(task.source, Grid) else n
    products = math.perm(longer, n) * (4 * n + 1 if task.rooks else 1)
    seconds = products * (1.5e-6 + 3 * task.step_seconds(min(n, 3)))
    return Cost(seconds, 8 * longer * n + task.result_bytes(n), "the sum over all permutations")


def run(task: Task, work: Work) -> Iterator[Any]:
    for n in task.sizes:
        grid = task.grid(n)
        if task.rooks:
            table = [[value - grid.background for value in row] for row in grid.table()]
            yield rook_numbers(table, task.ring.one, work)
        else:
            yield permanent(grid.table(), task.ring.one, work)
