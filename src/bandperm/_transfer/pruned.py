"""On background 0: the live states of each component, walked for first terms, and by their recurrence after."""

import math
import sys
from dataclasses import replace
from functools import cache, partial

from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined
from bandperm._costs import transfer as costs
from bandperm._costs.machine import COPIES, OPERATION_SECONDS, multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Routes
from bandperm._tasks.task import Task
from bandperm._transfer.assembly import Assembly, ByPeriods
from bandperm._transfer.board import Board
from bandperm._transfer.components import components
from bandperm._transfer.generating_function import Quotient, coefficient, expand
from bandperm._transfer.surveying import COUNTING_BUDGET, Survey

_MOST_STEPS = 20_000  # of all components together
_NARROW_SPAN = 4  # it leaves nothing worth pruning
_LOOKING_SHARE = 0.25  # of a rival's time
_SAMPLING_FROM_SECONDS = 1.0  # of a rival's time


def looking_seconds(task: Task) -> float:
    """The other rows count the states of a plain band well, unless it has gaps."""
    pattern = task.terms.pattern
    if pattern.span <= _NARROW_SPAN or (pattern.is_plain and len(pattern.diagonals) > pattern.span):
        return math.inf
    return 1.0 if pattern.is_plain else 0.01 if "numpy" in sys.modules else 0.1


def check_steps(steps: int) -> None:
    if steps > _MOST_STEPS:
        raise Declined(f"it prunes states over up to {_MOST_STEPS} steps")


def routes(task: Task, rival: float) -> Routes:
    if not task.ring.is_zero(task.background):
        raise Declined("it prunes states on background 0 only")
    assembly, states = Assembly(task), list[float]()

    @cache
    def surveys(board: Board) -> list[list[Survey]]:
        if board.is_trace and task.ring is not INTEGERS:
            raise Declined("it prunes the states of a circulant with rational values only")
        split = components(board)
        check_steps(sum(len(x.board.steps) for factors in split for x in factors))
        budget = min(COUNTING_BUDGET, _LOOKING_SHARE * rival / costs.EXPLORING_SECONDS)
        budget = max(COUNTING_BUDGET / 16, budget / sum(map(len, split)))
        samples = rival > _SAMPLING_FROM_SECONDS
        return [[Survey(task.ring, x, Work(), budget, samples) for x in factors] for factors in split]

    def cost(assembly: Assembly, board: Board, _: int) -> tuple[float, float]:
        split = surveys(board)
        states[:] = [survey.states for survey in split[0]]
        each = [_Factor(assembly, x, len(split), len(factors)).cost() for factors in split for x in factors]
        share = min(task.count, len(split)) / len(split)
        products = (len(split[0]) - 1) * assembly.product_seconds(task.largest) * task.full_results
        return share * sum(seconds for seconds, _ in each) + products, sum(memory for _, memory in each)

    def sums(assembly: Assembly, board: Board, work: Work) -> ByPeriods:
        split = surveys(board)

        @cache
        def factors(index: int) -> list[ByPeriods]:
            return [_Factor(assembly, x, len(split), len(split[index])).sums(work) for x in split[index]]

        def look_up(periods: int) -> object:
            laps, index = divmod(periods, len(split))
            return assembly.tally.ring.product(factor(laps) for factor in factors(index))

        return look_up

    route = assembly.route(cost, sums, "")
    reason = f"a transfer matrix pruned to about {max(states, default=1):.6g} states"
    reason += f", in each of {len(states)} parts that never meet" * (len(states) > 1)
    yield replace(route, cost=replace(route.cost, reason=reason))


class _Factor:
    """One of so many components, which serves one in so many classes of the sizes."""

    def __init__(self, assembly: Assembly, survey: Survey, classes: int, factors: int) -> None:
        self._assembly, self._survey, task = assembly, survey, assembly.task
        self._longest, self._rows = task.largest // survey.period, task.largest // factors + 1
        self._addition = assembly.addition_seconds(self._rows // 2)
        order, halvings = min(survey.order, self._longest + 1), self._longest.bit_length()
        top = 2 * multiplication_seconds(order * assembly.coefficient_bits(self._rows))
        jump = halvings * (2 * costs.CALL_SECONDS + 40 * order * OPERATION_SECONDS)
        jump += top * (2 if task.modulus is None else halvings)
        stepping = self._longest * (costs.CALL_SECONDS + 1.5 * order * self._addition)
        self._stepping, self._jumping = stepping, jump * max(1, task.count / classes)

    def cost(self) -> tuple[float, float]:
        survey, value_bytes = self._survey, self._assembly.sum_bytes(self._rows)
        if self._assembly.task.ring is not INTEGERS:
            return survey.walking_seconds(self._longest, self._addition), survey.bytes(value_bytes)
        seconds = survey.function_seconds(self._longest) + min(self._stepping, self._jumping)
        held = min(survey.order, self._longest + 1) * (COPIES if self._jumping < self._stepping else 1)
        return seconds, survey.function_bytes(self._longest) + held * value_bytes

    def sums(self, work: Work) -> ByPeriods:
        assembly, task = self._assembly, self._assembly.task
        if task.ring is not INTEGERS:
            return assembly.stepped(self._survey.walker(work).sums, work)
        function = Quotient.of(self._survey.function(work, self._longest))
        if self._jumping < self._stepping:
            return partial(coefficient, function, assembly.tally, task.to_working, work=work)
        return assembly.stepped(lambda: expand(function, assembly.tally, task.to_working), work)
