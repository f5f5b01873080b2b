"""Staircases: nested rows, each of one weight. Taken from the shortest row, all open columns are of one kind."""

from __future__ import annotations

from collections.abc import Iterator

from bandperm._base.arrays import Indices, np
from bandperm._costs import trellis as costs
from bandperm._matchings.staircases import staircases_of
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.task import Task
from bandperm._trellis.course import Course
from bandperm._trellis.rules import Rules
from bandperm._trellis.structures.kinds import sketch_of

_MOST_CELLS = 10**8


def looking_seconds(task: Task) -> float:
    matrix = task.matrix
    written = 0 if matrix.is_bare else min(matrix.cell_count, _MOST_CELLS)
    return 2 * (matrix.height + matrix.width) * costs.ENTERING_SECONDS + written * costs.WRITING_SECONDS


def courses(task: Task, _: float) -> Iterator[Course]:
    """A staircase of ones may lie on a background of ones, and is then better seen without it."""
    if task.matrix.cell_count > _MOST_CELLS:
        return
    own = Rules.of(task)
    for rules in [own] if own.matrix.is_bare or task.rooks else [Rules.on_zero(task), own]:
        for axis, side in enumerate(("rows", "columns")):
            if (staircases := staircases_of(rules.board, axis)) is not None:
                order = _order(rules.board, axis, staircases)
                yield Course(rules, sketch_of(rules, order, f"{rules.listed}, in nested {side}"))
                return


def _order(board: Matrix, axis: int, staircases: list[list[int]]) -> Indices:
    """Each line comes after the shorter ones of its staircase, and each line across it just before the first."""
    offset, other = (0, board.shape[0]) if axis == 0 else (board.shape[0], 0)
    places, nested = np.full(sum(board.shape), np.inf), [line for x in staircases for line in reversed(x)]
    places[offset + np.array(nested, np.int64)] = np.arange(len(nested))
    lines, across = (board.rows, board.columns) if axis == 0 else (board.columns, board.rows)
    np.minimum.at(places, other + across, places[offset + lines] - 0.5)
    return places.argsort(kind="stable")
