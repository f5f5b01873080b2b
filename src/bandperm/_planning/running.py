"""Running a plan. Where a route declines, the next best takes the sizes that are left."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from bandperm._base.errors import Declined, LimitError, UndecidedError, UnsupportedError
from bandperm._costs.machine import PLANNING_SECONDS
from bandperm._planning.planner import (
    Label,
    Plan,
    choice_for,
    one_core_seconds,
    plan_or_decline,
    rows_below,
    runner_up_seconds,
)
from bandperm._planning.rows import Row
from bandperm._runtime.work import Work
from bandperm._tasks.route import Reduction
from bandperm._tasks.task import Task, Terms

# A task that comes up during the work is tried even if its estimate passes the time left by this factor.
_LENIENCE = 3


class _Late(Declined):
    """Another route would have applied."""


def run(plan: Plan, work: Work) -> Iterator[Any]:
    """One result for each size."""
    try:
        yield from _with_fallback(plan, work)
    except Declined as failure:
        error = LimitError if isinstance(failure, _Late) else UnsupportedError
        raise error(
            f"method {plan.method} cannot go on ({failure}), and no other would finish in time"
        ) from None


def _with_fallback(plan: Plan, work: Work) -> Iterator[Any]:
    failed: list[Label] = []
    while True:
        task, last = plan.choice.task, -1
        try:
            for last, result in zip(task.sizes, results_of(plan, work), strict=True):  # noqa: B007
                yield result
            break
        except (Declined, UndecidedError) as error:
            failure = error
        failed.append(plan.offer.label)
        rest = task.at(task.sizes[bisect_right(task.sizes, last) :]) if last >= 0 else task
        try:
            plan = plan_or_decline(rest, plan.choice.rows, work, failed)
        except Declined:
            raise failure from None
        if not plan.is_within(work.seconds_left):
            raise failure if isinstance(failure, UndecidedError) else _Late(str(failure))
    if plan.forgone is not None:
        for family in plan.forgone.cost.kernels:
            family.count_lost(plan.running_seconds + PLANNING_SECONDS - plan.forgone.running_seconds)


def results_of(plan: Plan, work: Work) -> Iterator[Any]:
    """Those of its own route, with no fallback."""
    task, route = plan.choice.task, plan.offer.route
    for family in plan.cost.kernels:
        family.load()  # before workers each compile their own
    if task.bits is not None:
        work.patience = runner_up_seconds(plan, work)
    if isinstance(route, Reduction):
        result = route.run(_Solver(plan, rows_below(plan.offer.label[0], route, plan.choice.rows), work))
    else:
        result = route.run(work)
    return iter(result if isinstance(task.subject, Terms) else [result])


@dataclass(frozen=True)
class _Solver:
    plan: Plan
    rows: list[Row]
    work: Work

    def planned(self) -> list[Iterator[Any]]:
        ends = list(accumulate((part.running_seconds for part in self.plan.parts), initial=0.0))
        shares = (self.work.part(start / ends[-1], end / ends[-1]) for start, end in pairwise(ends))
        return list(map(_with_fallback, self.plan.parts, shares))

    def solve(self, task: Task, work: Work, most_seconds: float = math.inf) -> Iterator[Any]:
        work.check()
        plan = plan_or_decline(task, self.rows, work)
        if not plan.is_within(min(most_seconds, 1 + _LENIENCE * work.seconds_left)):
            raise _Late(f"it is left with {plan.reason}, which is past the limits")
        return _with_fallback(plan, work)

    def seconds(self, task: Task, most_seconds: float) -> float:
        return one_core_seconds(choice_for(task, self.rows, self.work, most_seconds))
