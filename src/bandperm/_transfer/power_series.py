"""Find the transfer matrix's generating function, and expand it term by term."""

from bandperm._costs import transfer as costs
from bandperm._runtime.work import Work
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._transfer.assembly import Assembly, ByPeriods
from bandperm._transfer.board import Board
from bandperm._transfer.generating_function import board_function, expand, function_seconds


def routes(task: Task, _: float) -> Routes:
    yield Assembly(task).route(_cost, _sums, "by the recurrence of its determinant")


def _cost(assembly: Assembly, board: Board, periods: int) -> tuple[float, float]:
    ring, states, rows = assembly.task.ring, board.states, board.rows(periods)
    # A coefficient of Q has a few terms in t, each longer than a weight.
    terms = (1 if board.full else 1.5 + states / 8) * (1 + states / 4) ** ring.variables
    seconds = function_seconds(ring, board) + rows * states * terms * 1.5 * assembly.addition_seconds(
        rows // 2
    )
    return seconds, states * (assembly.sum_bytes(rows) + costs.OBJECT_BYTES * states)


def _sums(assembly: Assembly, board: Board, work: Work) -> ByPeriods:
    function = board_function(assembly.task.ring, board, work)
    return assembly.stepped(lambda: expand(function, assembly.tally, assembly.task.to_working), work)
