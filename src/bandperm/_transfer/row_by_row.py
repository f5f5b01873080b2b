"""Apply the transfer matrix once for each row."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import (
    BYTES_PER_EDGE,
    SECONDS_PER_EDGE,
    automata,
    edges_per_state,
    state_counts,
)
from bandperm._transfer.board import Board, ByLength
from bandperm._transfer.path_sums import path_sums
from bandperm._transfer.strips import Ends


def routes(task: Task, _: float) -> Routes:
    board = Board(task)
    seconds, memory, states = board.finishing_seconds(), board.finishing_bytes(), 1.0
    for ends, length in board.longest.items():
        counts = state_counts(board.strip, ends)
        states = sum(counts)
        sums = sum(size * size for size in counts) if ends is None else states
        edges = edges_per_state(board.strip)
        addition = board.addition_seconds(length // 2) * (
            1 if board.tally.full else 3
        )  # with shifts and signs
        seconds += states * edges * SECONDS_PER_EDGE + sums * edges * length * addition
        memory += states * edges * BYTES_PER_EDGE + (sums + states) * board.sum_bytes(length)
    yield Route(
        Cost(seconds, memory, f"{board.describe(states)}, applied row by row"), partial(_results, board)
    )


def _results(board: Board, work: Work) -> Iterator[Any]:
    task = board.task
    weights = {place: task.to_working(weight) for place, weight in board.strip.weights.items()}

    def source(ends: Ends) -> ByLength:
        graphs = automata(board.strip, ends, work)
        return board.stepped(lambda: path_sums(graphs, weights, board.tally, work), work)

    return board.results(source, work)
