"""Samples, lists and ranks from all permutations. Slow on purpose: it shares no code with any engine."""

import math
import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from bandperm._base.errors import Declined
from bandperm._base.watching import checkpoint, watching
from bandperm._runtime.work import Work
from bandperm._tasks.permutations import LEFT_OUT, Descent, Ordered, Rank, Samples, Unrank
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_MOST_ROWS, _MOST_PERMUTATIONS = 20, 10**6


def with_products(
    table: Sequence[Sequence[Any]], start: tuple[int, ...] = (), product: int = 1
) -> Iterator[tuple[tuple[int, ...], int]]:
    """Those whose product is not 0, in lexicographic order.

    >>> list(with_products([[2], [3]]))
    [((-1, 0), 3), ((0, -1), 2)]
    """
    if len(start) == len(table):
        yield start, product
        return
    checkpoint()
    line = table[len(start)]
    if start.count(LEFT_OUT) < len(table) - len(line):
        yield from with_products(table, (*start, LEFT_OUT), product)
    for column, entry in enumerate(line):
        if entry != 0 and column not in start:
            yield from with_products(table, (*start, column), product * int(entry))


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    if matrix.width > _MOST_ROWS or (count := math.perm(matrix.width, matrix.height)) > _MOST_PERMUTATIONS:
        raise Declined("it goes through all permutations, so it stops at a million of them, or 20 lines")

    def run(work: Work) -> Any:
        table: list[Any] = matrix.table()
        if isinstance(question, Ordered) and question.is_turned:
            table = list(zip(*table))
        with watching(work.check):
            found, products = zip(*with_products(table))
        if isinstance(question, Samples):
            return _drawn(found, list(accumulate(products)), question, work)
        if isinstance(question, Unrank):
            Descent(question).check_range(lambda: len(found))
            return found[question.index]
        return found.index(question.permutation) if isinstance(question, Rank) else iter(found)

    size = question.size if isinstance(question, Samples) else 0
    cost = Cost(6e-6 * count + 2e-6 * size, 300 * count + 8 * size * matrix.height, "all permutations")
    yield Route(cost, run)


def _drawn(found: Sequence[tuple[int, ...]], sums: list[int], question: Samples, work: Work) -> Any:
    import numpy as np

    chance, places = random.Random(question.generator().bytes(32)), np.empty(question.size, int)
    for sample in range(question.size):
        work.check()
        places[sample] = bisect_right(sums, chance.randrange(sums[-1]))
    return np.array(found, np.int64)[places]
