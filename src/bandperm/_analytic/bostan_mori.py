"""On background 0, a ball from the generating function in lowest terms. It reaches boards that pruning shrinks."""

from functools import cache, partial

from bandperm._analytic.rook_series import Encloser, results
from bandperm._arithmetic.balls import Ball
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined
from bandperm._costs import analytic as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer import pruned
from bandperm._transfer.board import Board, Part
from bandperm._transfer.generating_function import Quotient, coefficient
from bandperm._transfer.path_sums import Tally
from bandperm._transfer.rational import pruned_function, surveyed

_LOOKING_SECONDS = 10.0  # the order is a guess until it is found, so a quicker rival is not put at risk


class _ByFractions(Encloser):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._fractions = dict[Board, Quotient]()
        self._surveys = cache(lambda board: surveyed(board, Work()))

    def cost(self, n: int, extra: int = 0) -> tuple[float, float]:
        parts, product = self.layout.parts(n), multiplication_seconds(self.attempt(n, extra)[0])
        seconds, memory = costs.START_SECONDS, 0.0
        for part in parts:
            pruned.check_steps(len(part.board.steps))
            for _, survey in self._surveys(part.board):
                seconds += survey.function_seconds() * (part.board not in self._fractions)
                seconds += 2 * part.periods.bit_length() * min(survey.order, 1e30) ** 2 * product
                memory = max(memory, survey.function_bytes())
        return seconds, memory

    def part_on_zeros(self, part: Part, bits: int, work: Work) -> Ball:
        if part.board not in self._fractions:
            self._fractions[part.board] = Quotient.of(pruned_function(self._surveys(part.board), work))
        return coefficient(
            self._fractions[part.board], Tally(self.balls, True), self.balls, part.periods, work
        )


def looking_seconds(task: Task) -> float:
    return max(_LOOKING_SECONDS, pruned.looking_seconds(task))


def routes(task: Task, _: float) -> Routes:
    if task.ring is not INTEGERS or task.background != 0:
        raise Declined("it takes rational values on background 0 only")
    encloser = _ByFractions(task)
    seconds, memory = encloser.cost(task.largest)
    reason = "the pruned generating function, in ball arithmetic"
    yield Route(Cost(task.count * seconds, memory, reason), partial(results, encloser))
