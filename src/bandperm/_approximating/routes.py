"""The routes to bounds and to an estimate. Both split into blocks, and compute those that are cheap."""

import math
from collections.abc import Callable
from functools import partial

from bandperm._approximating.averaging import Stream, averaged
from bandperm._approximating.cheap_blocks import CheapBlocks, stack_bounds
from bandperm._approximating.enclosing import best_bounds, first_bounds
from bandperm._approximating.importance import proposal_for
from bandperm._approximating.rounding import added
from bandperm._approximating.sinkhorn import Scaler
from bandperm._approximating.splitting import split
from bandperm._approximating.square import Square
from bandperm._approximating.tally import tally_of
from bandperm._base.errors import Declined
from bandperm._base.watching import watching
from bandperm._costs import bounds as costs
from bandperm._runtime.work import Work
from bandperm._tasks.bounds import Interval, LogMean, Mean
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Reduction, Routes, Solver
from bandperm._tasks.task import Task

_EXACT_PART = 0.2  # of the progress
_RESERVE = 0.3  # of the time, kept for rough bounds on the blocks that are left


def _preparing(matrix: Matrix) -> tuple[float, float]:
    """Its seconds and bytes."""
    count = len(matrix.logs) + min(matrix.width, len(matrix.logs))
    return count * costs.ENTRY_SECONDS + min(
        matrix.height, count
    ) * costs.ROW_SECONDS, count * costs.ENTRY_BYTES


def bound_routes(task: Task, _: float) -> Routes:
    matrix = task.matrix
    reason = "blocks, each computed or held between the bounds of Bethe and Soules"
    yield Reduction(Cost(*_preparing(matrix), reason), partial(_bounds, matrix))


def estimate_routes(task: Task, _: float) -> Routes:
    """How many samples it takes is known only after the first of them, so each round settles whether to compile."""
    matrix, asked = task.matrix, task.question
    assert isinstance(asked, LogMean)
    reason = "blocks, each computed or sampled by importance"
    yield Reduction(Cost(*_preparing(matrix), reason), partial(_estimate, matrix, asked))


def _computed(
    matrix: Matrix, solver: Solver, hurry: Callable[[], None]
) -> tuple[list[Interval], list[Matrix]] | None:
    """The bounds of the cheap blocks, and the other blocks. None if the permanent is 0."""
    if (parts := split(matrix)) is None:
        return None
    (stacks, blocks), cheap = parts, CheapBlocks(solver)
    known, others = [Interval(0.0, 0.0), *map(stack_bounds, stacks)], []
    for number, block in enumerate(blocks):
        work = solver.work.part(_EXACT_PART * number / len(blocks), _EXACT_PART * (number + 1) / len(blocks))
        with watching(hurry):
            found = cheap.bounds(block, work)
        if found is None:
            others.append(block)
        else:
            known.append(found)
    return known, others


def _efforts(blocks: list[Matrix], work: Work) -> list[float]:
    """Each block's share of the time for tightening, which a short time limit cuts."""
    whole = min(1.0, work.time_limit / (4 * (2 * costs.SCALING_SECONDS + costs.BETHE_SECONDS)))
    count = sum(len(block.logs) for block in blocks)
    return [whole * len(block.logs) / count for block in blocks]


def _bounds(matrix: Matrix, solver: Solver) -> Interval:
    reserve = _RESERVE * solver.work.seconds_left

    def hurry() -> None:
        """Efforts are counted by estimates, which logarithms far apart exceed."""
        if solver.work.seconds_left < reserve:
            raise Declined("the time for tightening is up")

    with watching(solver.work.check):
        if (parts := _computed(matrix, solver, hurry)) is None:
            return Interval(-math.inf, -math.inf)
        known, blocks = parts
        for number, (block, effort) in enumerate(zip(blocks, _efforts(blocks, solver.work))):
            solver.work.part(_EXACT_PART, 1).reached(number / len(blocks))
            known.append(best_bounds(Square(block), effort, hurry))
        return added(known)


def _estimate(matrix: Matrix, asked: LogMean, solver: Solver) -> Mean:
    import numpy as np

    def stream(block: Matrix, effort: float) -> Stream:
        square = Square(block)
        scaling = Scaler(square, effort * costs.SCALING_SECONDS).scaled()
        return Stream(
            block, proposal_for(square, scaling), first_bounds(square, scaling), tally_of(np.zeros(0), 0)
        )

    with watching(solver.work.check):
        if (parts := _computed(matrix, solver, solver.work.check)) is None:
            return Mean(-math.inf, 0.0, 0, 0.0)
        known, blocks = parts
        streams = list(map(stream, blocks, _efforts(blocks, solver.work)))
        patient, work = CheapBlocks(solver, costs.EXACT_SECONDS), solver.work.part(_EXACT_PART, 1)
        return averaged(
            streams, added(known), asked, lambda block: patient.bounds(block, work.part(0, 0)), work
        )
