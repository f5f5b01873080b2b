"""Find the transfer matrix's generating function, and expand it term by term."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import state_counts
from bandperm._transfer.board import Board, ByLength
from bandperm._transfer.generating_function import expand, function_seconds, strip_function
from bandperm._transfer.strips import Ends


def routes(task: Task, _: float) -> Routes:
    board = Board(task)
    seconds, memory, states = board.finishing_seconds(), board.finishing_bytes(), 1.0
    for ends, length in board.longest.items():
        states = sum(state_counts(board.strip, ends))
        # A coefficient of Q has a few terms in t, each longer than a weight.
        terms = (1 if board.tally.full else 1.5 + states / 8) * (1 + states / 4) ** task.ring.variables
        seconds += function_seconds(task.ring, board.strip, ends)
        seconds += length * states * terms * 1.5 * board.addition_seconds(length // 2)
        memory += states * board.sum_bytes(length) + 64 * states * states
    yield Route(
        Cost(seconds, memory, f"{board.describe(states)}, by the recurrence of its determinant"),
        partial(_results, board),
    )


def _results(board: Board, work: Work) -> Iterator[Any]:
    task = board.task

    def source(ends: Ends) -> ByLength:
        function = strip_function(task.ring, board.strip, ends, work)
        return board.stepped(lambda: expand(function, board.tally, task.to_working), work)

    return board.results(source, work)
