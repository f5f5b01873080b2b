"""Find the transfer matrix's generating function, and halve the way to one coefficient."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bandperm._costs.machine import OPERATION_SECONDS, multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import state_counts
from bandperm._transfer.board import Board, ByLength
from bandperm._transfer.generating_function import coefficient, function_seconds, strip_function
from bandperm._transfer.strips import Ends


def routes(task: Task, _: float) -> Routes:
    board = Board(task)
    seconds, memory, states = board.finishing_seconds(), board.finishing_bytes(is_stepped=False), 1.0
    bounded = task.modulus is not None and (board.tally.full or board.tally.keep is not None)
    for ends, length in board.longest.items():
        states = sum(state_counts(board.strip, ends))
        halvings = length.bit_length()
        if board.tally.full and not task.ring.variables:
            packed = states * board.coefficient_bits(length) * (4 if task.ring.is_complex else 1)
            top = 2 * multiplication_seconds(packed)
            overhead = 2e-5 + states * 40 * OPERATION_SECONDS * task.ring.slowness
        else:
            top = states * states * board.product_seconds(length if bounded else length // 3 + 1)
            overhead = 2e-5 + states * states * 20 * OPERATION_SECONDS * task.ring.slowness
        jump = halvings * overhead + top * (halvings if bounded else 2)
        seconds += function_seconds(task.ring, board.strip, ends) + task.count * jump
        memory += 8 * states * board.sum_bytes(length) + 64 * states * states
    yield Route(
        Cost(seconds, memory, f"{board.describe(states)}, raised to the power in O(log n) products"),
        partial(_results, board),
    )


def _results(board: Board, work: Work) -> Iterator[Any]:
    task = board.task

    def source(ends: Ends) -> ByLength:
        function = strip_function(task.ring, board.strip, ends, work)
        return lambda length: coefficient(function, board.tally, task.to_working, length, work)

    return board.results(source, work)
