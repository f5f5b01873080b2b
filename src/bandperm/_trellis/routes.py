"""The routes over the frontier to the permanent and the rook numbers, with their costs."""

from collections.abc import Callable
from typing import Any

from bandperm._arithmetic.rings import Element
from bandperm._costs import explicit as costs
from bandperm._runtime.work import Work
from bandperm._simd.sampling import INTERPOLATION
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._trellis import floats, primes
from bandperm._trellis.ordering import WIDEST
from bandperm._trellis.sums import GUARD_BITS, Frontier, ball_result, exact_result, total_over
from bandperm._trellis.survey import Survey, background_seconds, sum_cost


def routes(task: Task, rival_seconds: float) -> Routes:
    block, frontier = task.matrix, Frontier(task)
    survey, (operation, memory) = Survey(frontier, rival_seconds), sum_cost(frontier, None)
    profile, reason = survey.profile, survey.reason
    summing = background_seconds(task)

    def total(tally: Tally, convert: Callable[[Element], Element], work: Work) -> Sum:
        return total_over(frontier, survey.orders, tally, convert, work)

    def interpreted(operation: float, memory: float, run: Callable[[Work], Any], more: float = 0) -> Route:
        seconds = profile.operations * operation + 2 * block.height * costs.STEP_SECONDS
        seconds += block.entry_count * costs.ORDERING_SECONDS
        return Route(Cost(seconds + more, 2 * profile.states * memory, reason), run)

    yield interpreted(operation, memory, lambda work: exact_result(frontier, total, work), summing)
    if not task.ring.variables and profile.width <= WIDEST:
        seconds, needed = primes.cost(frontier, profile)
        kernels, how = (primes.KERNELS, INTERPOLATION), f"{reason}, compiled, mod primes"
        cost = Cost(seconds + summing, needed, how, parallel=True, kernels=kernels)
        yield Route(cost, lambda work: primes.result(frontier, survey.orders, seconds, work))
    if task.bits is not None:
        in_balls = sum_cost(frontier, task.bits + GUARD_BITS)
        yield interpreted(*in_balls, lambda work: ball_result(frontier, total, work))
    bare = survey.on_zero() if floats.may_suffice(task) else None
    if bare is not None and bare.profile.width <= WIDEST:
        yield Route(floats.cost(bare), lambda work: floats.enclosure(bare, work))
