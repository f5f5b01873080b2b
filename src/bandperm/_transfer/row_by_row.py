"""Apply the transfer matrix once for each row."""

from bandperm._costs import transfer as costs
from bandperm._runtime.work import Work
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._transfer.assembly import Assembly, ByPeriods
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Board
from bandperm._transfer.path_sums import path_sums


def routes(task: Task, _: float) -> Routes:
    yield Assembly(task).route(_cost, _sums, "applied row by row")


def _cost(assembly: Assembly, board: Board, periods: int) -> tuple[float, float]:
    states, edges, rows = board.states, board.edges_per_state, board.rows(periods)
    sums = sum(size * size for size in board.state_counts) if board.ends is None else states
    addition = assembly.addition_seconds(rows // 2) * (1 if board.full else 3)  # with shifts and signs
    steps = (periods + 1) * (1 + len(board.tail) / len(board.period)) - 1 + len(board.head)
    return (
        states * edges * costs.EDGE_SECONDS + sums * edges * steps * addition,
        states * edges * costs.EDGE_BYTES + (sums + states) * assembly.sum_bytes(rows),
    )


def _sums(assembly: Assembly, board: Board, work: Work) -> ByPeriods:
    weights = {label: assembly.task.to_working(weight) for label, weight in board.weights.items()}
    graphs = automata(board, work)
    return assembly.stepped(lambda: path_sums(graphs, weights, assembly.tally, work), work)
