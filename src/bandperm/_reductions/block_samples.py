"""The blocks of a matrix are drawn independently, each by the sampler that suits it."""

from dataclasses import replace
from typing import Any

from bandperm._base.watching import watched
from bandperm._matchings.dulmage_mendelsohn import Block, diagonal_blocks, finding, may_split
from bandperm._sampling.drawing import CELL_BYTES, asked
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import Task

# So many blocks of up to this width go as one sparse matrix: planning each would outlast its samples.
_MANY, _NARROW = 50, 8


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, asked(task)
    if not may_split(matrix):
        return
    bare = matrix.on(task.ring.zero)
    blocks = diagonal_blocks(bare)
    if not blocks or blocks[0].matrix is bare:
        return
    reason = f"{finding(blocks)}; {{}}"
    narrow = [block for block in blocks if block.matrix.width <= _NARROW]
    if len(narrow) > _MANY:
        blocks = [block for block in blocks if block.matrix.width > _NARROW] + [_joined(narrow)]

    def run(solver: Solver) -> Any:
        import numpy as np

        samples = np.empty((question.size, matrix.height), np.int64)
        for block, found in zip(blocks, in_turn(solver), strict=True):
            samples[:, block.rows] = np.array(block.columns)[found]
        return samples

    subtasks = (
        Task(block.matrix.on_best_background(), replace(question, seed=(*question.seed, index + 1)))
        for index, block in reversed(list(enumerate(blocks)))
    )
    yield Reduction(Cost(0, CELL_BYTES * question.size * matrix.height, reason), run, subtasks)


def _joined(blocks: list[Block]) -> Block:
    lines, rows, columns = [], list[int](), list[int]()
    for block in watched(blocks):
        lines += [{len(columns) + j: x for j, x in row.items()} for row in block.matrix.rows]
        rows += block.rows
        columns += block.columns
    return Block(blocks[0].matrix.with_rows(lines, len(columns)), rows, columns)
