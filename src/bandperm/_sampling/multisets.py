"""Samples from a sum for each multiset of columns. It never subtracts, and equal columns count as one group.

The first k rows take some k columns, and the sum of their products depends only on how many they take of each
group. Those numbers are the digits of a state. A sample walks back from the full state, and takes a uniform member
of each group that it meets. Rows of ones fill a rectangle up, and rows and columns may change places.
"""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

from bandperm._arithmetic.extended import extended
from bandperm._base.errors import Declined
from bandperm._base.watching import watched
from bandperm._costs.permutations import CHOICE_SECONDS, ENTRY_SECONDS, TERM_SECONDS
from bandperm._runtime.work import Work
from bandperm._sampling.drawing import CELL_BYTES, MOST_BYTES, halves, in_jobs, loops, sampler, stretches
from bandperm._tasks.matrix import Line
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task

Groups = list[list[int]]


def _groups(lines: Iterable[Line]) -> Groups:
    alike: dict[Hashable, list[int]] = {}
    for index, line in enumerate(watched(lines)):
        alike.setdefault(frozenset(line.items()), []).append(index)
    return list(alike.values())


def _states(groups: Groups) -> float:
    return math.exp(min(600, sum(math.log1p(len(group)) for group in groups)))


def routes(task: Task, _: float) -> Routes:
    matrix = task.matrix
    height, width = matrix.height, matrix.width
    rows = _groups(matrix.rows) + [list(range(height, width))] * bool(matrix.spare)
    columns = _groups(matrix.columns.get(j, {}) for j in range(width))
    is_turned = _states(rows) < _states(columns)
    lines, groups = (columns, rows) if is_turned else (rows, columns)
    states = _states(groups)
    if states * CELL_BYTES > MOST_BYTES:
        raise Declined("the matrix has too many different rows and columns")
    state_seconds = (len(groups) + 2) * TERM_SECONDS
    each = width * (CHOICE_SECONDS + state_seconds)

    def run(is_compiled: bool, work: Work) -> Any:
        import numpy as np

        def entry(i: int, j: int) -> Any:
            return matrix.entry(i, j) if i < height else task.ring.one

        pairs = ((line[0], group[0]) for line in lines for group in groups)
        weights = extended([entry(*pair[:: -1 if is_turned else 1]) for pair in pairs], (len(lines), -1))
        kinds, counts = np.empty(width, np.int64), np.array(list(map(len, groups)), np.int64)
        for kind, line in enumerate(lines):
            kinds[line] = kind
        sizes = np.cumprod(np.append(1, counts + 1))
        values, exponents = np.ones(sizes[-1]), np.zeros(sizes[-1], np.int64)
        scales = np.where(weights.mantissas > 0, weights.exponents, 0)
        tables = weights.mantissas, scales, kinds, counts, sizes[:-1], halves(), values, exponents
        fill = loops(is_compiled).sum_multisets
        for part in stretches(len(values), state_seconds, 1):
            fill(*tables, part.start, part.stop)
        draw = partial(_draw, tables, np.concatenate(groups), height, is_turned, each, is_compiled)
        return in_jobs(draw, task, each, is_compiled, work)

    reason = f"sums over the multisets of {len(groups)} different {'rows' if is_turned else 'columns'}"
    layout, memory = len(lines) * len(groups) * ENTRY_SECONDS, states * CELL_BYTES
    yield sampler(task, reason, run, layout=layout, tables=states * state_seconds, each=each, memory=memory)


def _draw(
    tables: Any,
    members: Any,
    height: int,
    is_turned: bool,
    each: float,
    is_compiled: bool,
    size: int,
    generator: Any,
) -> Any:
    import numpy as np

    samples, members = np.empty((size, len(members)), np.int64), members.copy()
    for part in stretches(size, each):
        loops(is_compiled).walk_multisets(*tables, members, samples[part], generator)
    return (samples.argsort(1) if is_turned else samples)[:, :height]
