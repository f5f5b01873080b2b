"""Find the transfer matrix's generating function, and halve the way to one coefficient."""

from bandperm._costs import transfer as costs
from bandperm._costs.machine import COPIES, OPERATION_SECONDS, multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._transfer.assembly import Assembly, ByPeriods
from bandperm._transfer.board import Board
from bandperm._transfer.generating_function import board_function, coefficient, function_seconds


def routes(task: Task, _: float) -> Routes:
    yield Assembly(task).route(_cost, _sums, "raised to the power in O(log n) products", is_stepped=False)


def _cost(assembly: Assembly, board: Board, periods: int) -> tuple[float, float]:
    task, states, rows, halvings = assembly.task, board.states, board.rows(periods), periods.bit_length()
    bounded = task.modulus is not None and (board.full or assembly.tally.keep is not None)
    if board.full and not task.ring.variables:
        packed = states * assembly.coefficient_bits(rows) * (4 if task.ring.is_complex else 1)
        top, operations = 2 * multiplication_seconds(packed), 40 * states
    else:
        top = states * states * assembly.product_seconds(rows if bounded else rows // 3 + 1)
        operations = 20 * states * states
        if not bounded:  # however few the states, the last products give sums of the whole length
            top += costs.LAST_PRODUCTS * assembly.product_seconds(rows // 2 + 1)
    overhead = 2 * costs.CALL_SECONDS + operations * OPERATION_SECONDS * task.ring.slowness
    jump = halvings * overhead + top * (halvings if bounded else 2)
    memory = states * (COPIES * assembly.sum_bytes(rows) + costs.OBJECT_BYTES * states)
    return function_seconds(task.ring, board) + task.count * jump, memory


def _sums(assembly: Assembly, board: Board, work: Work) -> ByPeriods:
    function = board_function(assembly.task.ring, board, work)
    return lambda periods: coefficient(function, assembly.tally, assembly.task.to_working, periods, work)
