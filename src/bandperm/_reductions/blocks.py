"""A matrix falls into blocks: its permanent is their product, and each has its own marginals and samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakSet

from flint import acb, arb

from bandperm._arithmetic.balls import GUARD_BITS, Balls, precision
from bandperm._base.arrays import Indices, np, places_in_runs, starts_of
from bandperm._costs.explicit import BLOCKS_SECONDS
from bandperm._costs.kernels import CALL_SECONDS
from bandperm._costs.machine import multiplication_seconds
from bandperm._matchings.dulmage_mendelsohn import Block, Blocks, blocks_of, may_split
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, no_shares
from bandperm._tasks.permutations import LEFT_OUT, Samples
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver, in_turn
from bandperm._tasks.sampler import CELL_BYTES
from bandperm._tasks.task import EXACT, Enclosure, Estimate, Task

# More than a few narrow blocks go as one sparse matrix: planning each would outlast its sum.
_FEW, _NARROW = 4, 8
_JOINED_ROWS = 200  # where the numbers grow longer with each block
_WHOLE: WeakSet[Matrix] = WeakSet()  # those that were found to be one block: both rows ask


def routes(task: Task, _: float, joins: bool = True) -> Routes:
    matrix, question = task.matrix, task.question
    if matrix in _WHOLE or not may_split(matrix):
        return
    if (found := blocks_of(matrix.on_zero)) is None:
        nothing = [no_shares()] if isinstance(question, Marginals) else task.ring.zero
        yield Route(Cost(reason="no perfect matching, so the permanent is 0"), lambda work: nothing)
        return
    if found.count == 1 and found.widths[0] == matrix.width and found.is_kept.all():
        _WHOLE.add(matrix)
        return
    blocks = sorted(
        found.each(_groups(task, found) if joins else None), key=lambda block: block.matrix.height
    )

    def subtask(index: int) -> Task:
        block, accuracy = blocks[index].matrix.on_best_background(), task.accuracy
        if isinstance(question, Samples):
            return Task(block, replace(question, seed=(*question.seed, index + 1)))
        if isinstance(question, Marginals):
            shown = (
                None if question.shown is None else int(blocks[index].columns.searchsorted(question.shown))
            )
            return Task(block, replace(question, shown=shown), accuracy)
        if isinstance(accuracy, Enclosure | Estimate):
            accuracy = replace(accuracy, bits=accuracy.bits + (len(blocks) - 1).bit_length())
        return Task(block, question, accuracy)

    def run(solver: Solver) -> Any:
        results = zip(blocks, in_turn(solver), strict=True)
        if isinstance(question, Marginals):
            return [
                x._replace(rows=rows[x.rows], columns=columns[x.columns])
                for (_, rows, columns), shares in results
                for x in shares
            ]
        if not isinstance(question, Samples):
            return _product(task, [result for _, result in results])
        samples = np.empty((question.size, matrix.height), np.int64)
        for (_, rows, columns), drawn in results:
            samples[:, _copies(matrix, 0, rows)] = np.append(_copies(matrix, 1, columns), LEFT_OUT)[drawn]
        return samples

    seconds, memory = _joining_cost(task, blocks)
    seconds += (matrix.entry_count + matrix.shape[0]) * BLOCKS_SECONDS
    yield Reduction(
        Cost(seconds, memory, f"{found.finding}; {{}}"), run, map(subtask, reversed(range(len(blocks))))
    )


def dense_routes(task: Task, rival_seconds: float) -> Routes:
    """A dense method could not take blocks that were joined."""
    return routes(task, rival_seconds, joins=False)


def _groups(task: Task, blocks: Blocks) -> Indices:
    is_narrow = np.maximum(blocks.widths, blocks.heights) <= _NARROW
    if is_narrow.sum() <= _FEW or task.matrix.counts is not None:
        return np.arange(blocks.count)
    is_short = isinstance(task.question, Samples) or (task.bits is not None and task.matrix.is_nonnegative)
    runs = np.cumsum(blocks.heights * is_narrow) // (task.largest + 1 if is_short else _JOINED_ROWS)
    return np.unique(np.where(is_narrow, -1 - runs, np.arange(blocks.count)), return_inverse=True)[1]


def _copies(matrix: Matrix, axis: int, lines: Indices) -> Indices:
    """Return the places of these lines' copies in the matrix that is written out."""
    if matrix.counts is None:
        return lines
    counts = matrix.counts[axis]
    return starts_of(counts)[lines].repeat(counts[lines]) + places_in_runs(counts[lines])


def _product(task: Task, results: list[Any]) -> Any:
    if task.modulus is not None:
        return task.working_ring.product(task.working_ring(int(x)) for x in results)
    if task.bits is None or not any(isinstance(x, arb | acb) for x in results):
        return task.ring.product(results)
    balls = Balls(task.ring.is_complex)
    with precision(task.bits + GUARD_BITS):
        return balls.product(x if isinstance(x, arb | acb) else balls(x) for x in results)


def _joining_cost(task: Task, blocks: Sequence[Block]) -> tuple[float, float]:
    """Return the seconds and bytes to put the blocks' answers together."""
    if isinstance(task.question, Samples):
        return 0, CELL_BYTES * task.question.size * task.largest
    if isinstance(task.question, Marginals) or task.accuracy != EXACT or len(blocks) < 2:
        return len(blocks) * CALL_SECONDS, 0
    bits = sum(block.matrix.result_bits for block in blocks)
    logarithm = sum(math.log(block.matrix.most_terms) for block in blocks)  # the numbers of terms multiply
    terms = min(math.exp(min(logarithm, 300)), task.monomials(task.largest))
    return len(blocks) * CALL_SECONDS + terms * 4 * multiplication_seconds(bits / 2), terms * (
        bits + 3 * task.ring.variables
    )
