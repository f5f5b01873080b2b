"""The two rows for the generating function of an integer band on background 0, proved and in lowest terms."""

import math
from collections.abc import Callable
from functools import cache, partial, reduce

from flint import fmpz_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined, LimitError
from bandperm._base.memory import require_memory
from bandperm._costs import transfer as costs
from bandperm._costs.kernels import NUMBER_BYTES
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.proofs import GCD_PRODUCTS
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import IndexedBand, WholeFunction, asked
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.board import Board
from bandperm._transfer.c_finite import interleaved, section, termwise_product
from bandperm._transfer.components import components
from bandperm._transfer.families import Family
from bandperm._transfer.generating_function import board_function, function_seconds
from bandperm._transfer.surveying import COUNTING_BUDGET, Survey

# The components of a board, each after the class of sizes that it serves.
Surveys = list[tuple[int, Survey]]


class _Boards:
    """Where a step is no multiple of the period, n falls into classes, each with a board of its own."""

    def __init__(self, band: IndexedBand) -> None:
        self._band, self._family = band, Family(INTEGERS, band.pattern)
        self.count = self._family.period // math.gcd(band.step, self._family.period)
        self._first = max(0, -((band.shift - self._family.settled) // band.step))
        require_memory(costs.OBJECT_BYTES * self._first, "a generating function that starts so late")

    def _rows(self, index: int) -> int:
        return self._band.step * (self._first + index) + self._band.shift

    def __getitem__(self, index: int) -> Board:
        return self._family.board(self._rows(index))

    def joined(self, function_of: Callable[[int, Work], Ratio], work: Work) -> Ratio:
        """The function in the band's index, from that of each class's board in the number of periods."""
        period, parts = self._family.period, []
        try:
            for index in range(self.count):
                skipped = (self._rows(index) - self[index].rows(0)) // period
                parts.append(
                    section(function_of(index, work), self._band.step * self.count // period, skipped, work)
                )
        except Declined as reason:
            raise LimitError(f"the generating function is out of reach: {reason}") from None
        return interleaved(parts, self._first, work)


def _reason(states: float) -> str:
    return f"the generating function of a transfer matrix of about {states:.3g} states"


def determinant_routes(task: Task, _: float) -> Routes:
    boards = _Boards(asked(task, WholeFunction)[0])

    def function_of(index: int, work: Work) -> Ratio:
        function = board_function(INTEGERS, boards[index], work)
        above, below = (
            fmpz_poly([term[0] for term in side]) for side in (function.numerator, function.denominator)
        )
        gcd_seconds = GCD_PRODUCTS * multiplication_seconds(max(above.height_bits(), below.height_bits()))
        work.require(
            boards.count * (len(above) + len(below)) * gcd_seconds, "a generating function in lowest terms"
        )
        return Ratio(above, below)

    seconds, states = boards.count * function_seconds(INTEGERS, boards[0]), min(boards[0].states, 1e30)
    yield Route(Cost(seconds, NUMBER_BYTES * states**2, _reason(states)), partial(boards.joined, function_of))


def pruned_routes(task: Task, _: float) -> Routes:
    boards = _Boards(asked(task, WholeFunction)[0])
    surveys = cache(lambda index: surveyed(boards[index], Work()))
    first = [survey for _, survey in surveys(0)]
    seconds = boards.count * sum(x.function_seconds() for x in first)
    cost = Cost(seconds, max(x.function_bytes() for x in first), _reason(max(x.states for x in first)))
    yield Route(cost, partial(boards.joined, lambda index, work: pruned_function(surveys(index), work)))


def pruned_function(surveys: Surveys, work: Work) -> Ratio:
    """The generating function of the surveyed board, in the number of periods."""
    classes: dict[int, list[Ratio]] = {}
    for index, survey in surveys:
        classes.setdefault(index, []).append(survey.function(work))
    return interleaved([reduce(partial(termwise_product, work=work), x) for x in classes.values()], 0, work)


def surveyed(board: Board, work: Work) -> Surveys:
    split = components(board)
    budget = max(COUNTING_BUDGET / 8, COUNTING_BUDGET / sum(map(len, split)))
    return [
        (index, Survey(INTEGERS, x, work, budget)) for index, factors in enumerate(split) for x in factors
    ]
