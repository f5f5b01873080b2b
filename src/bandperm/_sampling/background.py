"""Samples of b·J + W for a sparse W, in time linear in the size.

Raise the entries below b to b. What is left of W is ≥ 0, so its terms in `rooks.py` are probabilities: the frontier
draws the entries of W, and the other rows take the other columns uniformly. A sample then survives each raised
entry a that it meets with the chance a/b, which makes up for the raising.
"""

import math
from functools import partial
from typing import Any

from bandperm._base.watching import checkpoint, watched
from bandperm._costs.permutations import ENTRY_SECONDS, SHUFFLE_SECONDS, TERM_SECONDS
from bandperm._runtime.work import Work
from bandperm._sampling.drawing import asked, in_jobs, loops, require_luck, sampler, stretches
from bandperm._sampling.frontier import tables_of
from bandperm._tasks.matrix import Line, Matrix
from bandperm._tasks.permutations import LEFT_OUT
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task

# The tries of one round. Each round fills the frontier's tables anew, so those that have any are long.
_ROUND_CELLS, _FRONTIER_CELLS = 2**17, 2**23
_ENTRY_BYTES = 100


def routes(task: Task, _: float) -> Routes:
    matrix, size = task.matrix, asked(task).size
    if matrix.is_bare:
        return
    excess = matrix.with_rows([{j: x for j, x in row.items() if x > 0} for row in watched(matrix.rows)])
    tables = tables_of(excess) if excess.entry_count else None
    raised = matrix.entry_count - excess.entry_count
    expected = _expected_tries(matrix)
    try_seconds = matrix.width * SHUFFLE_SECONDS + raised * TERM_SECONDS / 3
    most = (_FRONTIER_CELLS if tables else _ROUND_CELLS) // matrix.height + 1
    if tables:
        try_seconds += tables.walk_seconds + tables.seconds / most

    def run(is_compiled: bool, work: Work) -> Any:
        draw = partial(_draw, _raised(matrix), matrix.width, expected, most, is_compiled)
        if tables is None:
            return in_jobs(partial(draw, None), task, expected * try_seconds, is_compiled, work)
        propose = partial(tables.draw, is_compiled=is_compiled, work=work.part(0, 0))
        return draw(propose, size, asked(task).generator())

    reason = f"shuffles on a constant background, with about {expected:.2g} tries for each"
    yield sampler(
        task,
        reason + (f", after {tables.reason}" if tables else ""),
        run,
        layout=raised * ENTRY_SECONDS / 3 + (tables.layout_seconds if tables else 0),
        tables=tables.seconds if tables else 0,
        each=expected * try_seconds,
        memory=8 * min(most, size * expected) * matrix.height
        + _ENTRY_BYTES * raised
        + (tables.bytes if tables else 0),
    )


def _expected_tries(matrix: Matrix) -> float:
    """As if the rows, or else the columns, met their raised entries independently."""
    whole = int(matrix.background) * matrix.width

    def logarithm(line: Line) -> float:
        return math.log(whole) - math.log(max(1, whole + int(sum(x for x in line.values() if x < 0))))

    return math.exp(
        min(600, max(sum(map(logarithm, watched(x))) for x in (matrix.rows, matrix.columns.values())))
    )


def _raised(matrix: Matrix) -> tuple[Any, Any, Any]:
    import numpy as np

    background = int(matrix.background)
    lines = [{j: int(x) for j, x in row.items() if x < 0} for row in watched(matrix.rows)]
    chances = [(background + x) / background for line in lines for x in line.values()]
    columns = [j for line in lines for j in line]
    return np.cumsum([0, *map(len, lines)]), np.array(columns, np.int64), np.array(chances, float)


def _draw(
    raised: Any,
    width: int,
    expected: float,
    most: int,
    is_compiled: bool,
    propose: Any,
    size: int,
    generator: Any,
) -> Any:
    import numpy as np

    height = len(raised[0]) - 1
    samples, free = np.empty((size, height), np.int64), np.empty(width, np.int64)
    kept = tries = 0
    while kept < size:
        checkpoint()
        require_luck(tries, kept, expected)
        count = min(most, math.ceil((size - kept) * (tries + expected) / (kept + 1)))
        proposed = propose(count, generator) if propose else np.full((count, height), LEFT_OUT, np.int64)
        for part in stretches(count, width * SHUFFLE_SECONDS):
            survivors = loops(is_compiled).fill_background(*raised, free, proposed[part], generator)
            found = proposed[part][: min(survivors, size - kept)]
            samples[kept : kept + len(found)], kept = found, kept + len(found)
        tries += count
    return samples
