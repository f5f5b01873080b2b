"""The sum over the matchings of a matrix with interchangeable lines, with one partial sum for each state of `kinds.py`.

An entering line stays free, waits for a line to come, or takes one of the c waiting lines of a kind, in c ways.
"""

from collections.abc import Callable
from functools import partial

from bandperm._arithmetic.rings import Element
from bandperm._base.watching import watched, watching
from bandperm._costs import kinds as costs
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._trellis.kinds import COUNT_MASK, MOST_LINES, Order, Step, greedy_order, signatures_of
from bandperm._trellis.ordering import WIDEST
from bandperm._trellis.sums import GUARD_BITS, Frontier, ball_result, exact_result
from bandperm._trellis.survey import background_seconds, off_background, sum_cost

_RELUCTANCES = (2, 8, 1)  # the first suits bands, the second steeper ones
_LOOKING_SHARE = 0.03  # of a rival's time, for a search that finds nothing
_THIN = 8  # with fewer entries in a row, on average, kinds are too small to beat a bit for each line


def _search_seconds(block: Matrix) -> float:
    lines = block.height + block.width
    return lines * (costs.ENTERING_SECONDS + lines * costs.DISTANCE_SECONDS)


def looking_seconds(task: Task) -> float:
    block = task.matrix
    signing = block.height * block.width * costs.SIGNING_SECONDS
    return (signing + len(_RELUCTANCES) * _search_seconds(block)) / _LOOKING_SHARE


def routes(task: Task, rival_seconds: float) -> Routes:
    block, frontier = task.matrix, Frontier(task)
    is_thin = block.height > WIDEST and block.entry_count < _THIN * block.height
    if is_thin or block.height + block.width > MOST_LINES:
        return
    exactly = sum_cost(frontier, None)
    in_balls = exactly if task.bits is None else sum_cost(frontier, task.bits + GUARD_BITS)
    order = _best_order(frontier, min(exactly[0], in_balls[0]), rival_seconds)
    if order is None:
        return
    reason = (
        f"{off_background(block)}, ordered so that the open rows and columns are interchangeable"
        f" within at most {order.kinds} kind{'s' * (order.kinds != 1)}, and only counted"
    )

    def cost(operation: float, memory: float, more: float = 0) -> Cost:
        seconds = order.operations * operation + order.all_states * costs.STATE_SECONDS
        return Cost(
            seconds + len(order.steps) * costs.ENTERING_SECONDS + more, 2 * order.states * memory, reason
        )

    summing = partial(_total, frontier, order.steps)
    yield Route(cost(*exactly, background_seconds(task)), partial(exact_result, frontier, summing))
    if task.bits is not None:
        yield Route(cost(*in_balls), partial(ball_result, frontier, summing))


def _best_order(frontier: Frontier, operation_seconds: float, rival_seconds: float) -> Order | None:
    """The search stops once it is a tenth of the work that it could save."""
    signatures = signatures_of(frontier)
    if signatures is None:
        return None
    best, at_stake = None, rival_seconds
    for reluctance in _RELUCTANCES:
        if order := greedy_order(frontier, signatures, reluctance, at_stake / operation_seconds):
            best, at_stake = order, order.operations * operation_seconds
        if at_stake < 10 * _search_seconds(frontier.block):
            break
    return best


def _total(
    frontier: Frontier, steps: list[Step], tally: Tally, convert: Callable[[Element], Element], work: Work
) -> Sum:
    states = {0: tally.make([tally.ring.one])}
    for done, step in enumerate(steps, 1):
        with watching(work.check):
            states = _entered(states, step, frontier.free_weight(step.vertex), tally, convert)
        work.reached(done / len(steps))
    return states.get(0, tally.make([]))


def _entered(
    states: dict[int, Sum], step: Step, free: Element, tally: Tally, convert: Callable[[Element], Element]
) -> dict[int, Sum]:
    slack, guards, merges = step.slack, step.guards, step.merges
    picks = [
        (shift, unit, [convert(weight * ways) for ways in range(cap + 1)])
        for shift, unit, cap, weight in step.picks
    ]
    unpaired = [(step.unit, None)] + [(0, None if free == 1 else convert(free))] * (free != 0)
    following: dict[int, Sum] = {}
    for state, total in watched(states.items()):
        merged = state
        for shift, change in merges:
            merged += (state >> shift & COUNT_MASK) * change
        for unit, factor in unpaired:
            if not (merged + unit + slack) & guards:
                term, known = total if factor is None else total * factor, following.get(merged + unit)
                following[merged + unit] = term if known is None else known + term
        picked = total if tally.full or not picks else tally.marked(total)
        for shift, unit, factors in picks:
            waiting = state >> shift & COUNT_MASK
            if waiting and not (merged - unit + slack) & guards:
                term, known = picked * factors[waiting], following.get(merged - unit)
                following[merged - unit] = term if known is None else known + term
    return following
