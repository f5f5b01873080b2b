"""Samples of b·J + W for a sparse W, in time linear in the size.

Raise the entries below b to b. What is left of W is ≥ 0, so its terms in `rooks.py` are probabilities: a trellis
draws the entries of W, and the other rows take the other columns uniformly. A sample then survives each raised
entry a that it meets with the chance a/b, which makes up for the raising.
"""

import math
from functools import partial
from typing import Any

from bandperm._arithmetic.extended import Extended
from bandperm._base.arrays import Floats, Indices, np
from bandperm._base.watching import checkpoint
from bandperm._costs.permutations import ENTRY_SECONDS, SHUFFLE_SECONDS, TERM_SECONDS
from bandperm._runtime.work import Work
from bandperm._sampling.twins import LOOPS
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.permutations import LEFT_OUT
from bandperm._tasks.route import Routes
from bandperm._tasks.sampler import asked, in_jobs, require_luck, sampler, stretches
from bandperm._tasks.task import Task
from bandperm._trellis import drawing
from bandperm._trellis.structures import sparse

# The tries of one round. Each round fills the trellis's tables anew, so those that have any are long.
_ROUND_CELLS, _TRELLIS_CELLS = 2**17, 2**23
_ENTRY_BYTES = 100


def routes(task: Task, rival_seconds: float) -> Routes:
    matrix, size = task.matrix, asked(task).size
    if matrix.is_bare:
        return
    is_above, tables = matrix.differences.values > 0, None
    raised = matrix.keeping(~is_above)
    if is_above.any():
        if (
            course := next(sparse.courses(Task(matrix.keeping(is_above), task.question), rival_seconds), None)
        ) is None:
            return
        tables = drawing.Drawing(course)
    chances = _chances(raised)
    expected = _expected_tries(raised, chances)
    try_seconds = matrix.width * SHUFFLE_SECONDS + raised.entry_count * TERM_SECONDS / 3
    most = (_TRELLIS_CELLS if tables else _ROUND_CELLS) // matrix.height + 1
    if tables:
        try_seconds += tables.walk_seconds + tables.seconds / most

    def run(is_compiled: bool, work: Work) -> Indices:
        listed = raised.starts, np.array(raised.columns), chances
        draw = partial(_draw, listed, matrix.width, expected, most, is_compiled)
        if tables is None:
            return in_jobs(partial(draw, None), task, expected * try_seconds, is_compiled, work)
        propose = partial(tables.draw, is_compiled=is_compiled, work=work.part(0, 0))
        return draw(propose, size, asked(task).generator())

    reason = f"shuffles on a constant background, with about {expected:.2g} tries for each"
    once, tries = raised.entry_count * ENTRY_SECONDS, math.ceil(min(most, size * expected))
    memory, kernels = 8.0 * tries * matrix.height + _ENTRY_BYTES * raised.entry_count, [LOOPS.kernels]
    if tables:
        reason = f"{reason}, after {tables.reason}"
        once = once + tables.seconds
        memory = memory + tables.bytes(tries)
        kernels += drawing.KERNELS
    yield sampler(task, reason, run, kernels, once=once, each=expected * try_seconds, memory=memory)


def _chances(raised: Matrix) -> Floats:
    """Return each entry over the background."""
    (mantissas, exponents), background = raised.entries.doubles, raised.fill.doubles
    return Extended(mantissas / background.mantissas, exponents).floats(background.exponents)


def _expected_tries(raised: Matrix, chances: Floats) -> float:
    """Return them as if the rows, or else the columns, met their raised entries independently."""
    lost = (np.bincount(lines, 1 - chances) / raised.width for lines in (raised.rows, raised.columns))
    return math.exp(min(600, max(-np.log(np.maximum(1 - shares, 1e-300)).sum() for shares in lost)))


def _draw(
    raised: Any,
    width: int,
    expected: float,
    most: int,
    is_compiled: bool,
    propose: Any,
    size: int,
    generator: Any,
) -> Indices:
    height = len(raised[0]) - 1
    samples, free = np.empty((size, height), np.int64), np.empty(width, np.int64)
    kept = tries = 0
    while kept < size:
        checkpoint()
        require_luck(tries, kept, expected)
        count = min(most, math.ceil((size - kept) * (tries + expected) / (kept + 1)))
        proposed = propose(count, generator) if propose else np.full((count, height), LEFT_OUT, np.int64)
        for part in stretches(count, width * SHUFFLE_SECONDS):
            survivors = LOOPS.loops(is_compiled).fill_background(*raised, free, proposed[part], generator)
            found = proposed[part][: min(survivors, size - kept)]
            samples[kept : kept + len(found)], kept = found, kept + len(found)
        tries += count
    return samples
