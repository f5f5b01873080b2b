"""Choosing among the methods, and running the choice."""

from __future__ import annotations

import math
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from bandperm._arithmetic.compiled import (
    Kernels,
    charged_seconds,
    is_disabled,
    waiting_bytes,
    waiting_seconds,
)
from bandperm._arithmetic.parallel import PROCESSES_FROM_SECONDS
from bandperm._arithmetic.task import RIVAL, Cost, Pattern, Task
from bandperm._arithmetic.watching import looking_check
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined, LimitError, UndecidedError, UnsupportedError
from bandperm._base.memory import fits_in_memory
from bandperm._planning.methods import METHODS, Method
from bandperm._planning.reductions import variants

# A sequence that takes longer than this is also tried size by size, for at most that long a look.
_SEPARATE_FROM_SECONDS = 1.0
_LOOKING_SECONDS = 0.4
_MOST_STAGES = 10**5
# What a second worker adds to the speed of the first.
_WORKER_YIELD = 0.8
_PAST_ESTIMATES = Cost(math.inf, math.inf, "a size past all estimates")


@dataclass(frozen=True)
class Candidate:
    method: Method
    task: Task
    cost: Cost
    running_seconds: float  # with the workers at hand
    charge: float = 0.0  # what it must save to be worth the wait for its kernels

    @property
    def price(self) -> float:
        return self.running_seconds + self.charge

    @property
    def seconds(self) -> float:
        return self.running_seconds + waiting_seconds(self.cost.kernels)

    @property
    def bytes(self) -> float:
        return self.cost.bytes + waiting_bytes(self.cost.kernels)

    def is_within(self, seconds: float) -> bool:
        return self.seconds <= seconds and fits_in_memory(self.bytes)


@dataclass(frozen=True)
class Stage:
    """Sizes that one method computes together."""

    task: Task
    methods: Sequence[Method]
    best: Candidate
    unhindered: Candidate  # the best if all kernels were loaded
    finishing: list[Cost]


@dataclass(frozen=True)
class Plan:
    stages: list[Stage]

    @property
    def seconds(self) -> float:
        finishing = sum(cost.seconds for stage in self.stages for cost in stage.finishing)
        return self.running_seconds + waiting_seconds(self.kernels) + finishing

    @property
    def kernels(self) -> set[Kernels]:
        return {family for stage in self.stages for family in stage.best.cost.kernels}

    @property
    def running_seconds(self) -> float:
        """Without the wait for kernels, which happens once."""
        return sum(stage.best.running_seconds for stage in self.stages)

    @property
    def bytes(self) -> float:
        finishing = [cost.bytes for stage in self.stages for cost in stage.finishing]
        return max(finishing + [stage.best.bytes for stage in self.stages])

    @property
    def main(self) -> Candidate:
        return max((stage.best for stage in self.stages), key=lambda best: best.seconds)

    @property
    def reason(self) -> str:
        main = self.main
        longer = (x.reason for stage in self.stages for x in stage.finishing if x.seconds > main.seconds)
        return ", then ".join([main.cost.reason, *dict.fromkeys(longer)])

    def is_within(self, seconds: float) -> bool:
        return self.seconds <= seconds and fits_in_memory(self.bytes)

    def run(self, work: Work) -> Iterator[Any]:
        done, total = 0.0, self.running_seconds
        for stage in self.stages:
            yield from _run(stage, work.part(done / total, (done + stage.best.running_seconds) / total))
            done += stage.best.running_seconds
            for family in stage.unhindered.cost.kernels:
                family.count_lost(stage.best.running_seconds - stage.unhindered.running_seconds)


def make_plan(task: Task, methods: Sequence[Method], work: Work) -> Plan:
    """Sizes at which a circulant's diagonals wrap onto each other are each a stage; the rest share one."""
    source = task.source
    wraps_to = source.span if isinstance(source, Pattern) and source.cyclic else 0
    small, large = _split(task.sizes, wraps_to)
    stages: list[Stage] = []
    if large:
        shared = _stage(replace(task, sizes=large) if small else task, methods, work)
        stages = _separately(shared, work) or [shared]
    seconds = Plan(stages).running_seconds
    # The largest first: once the time limit is passed it will be refused, whatever the rest costs.
    for n in reversed(small):
        if seconds > work.time_limit:
            break
        stages.append(_stage(replace(task, sizes=[n]), methods if n else METHODS[:1], work))
        seconds += stages[-1].best.running_seconds
    return Plan(sorted(stages, key=lambda stage: stage.task.largest))


def _split(sizes: Sequence[int], limit: int) -> tuple[Sequence[int], Sequence[int]]:
    """Those up to the limit, and the others. A range may be too long to search."""
    if isinstance(sizes, range):
        count = max(0, (limit - sizes.start) // sizes.step + 1)
        return sizes[:count], sizes[count:]
    count = bisect_right(sizes, limit)
    return sizes[:count], sizes[count:]


def _separately(shared: Stage, work: Work) -> list[Stage]:
    """One stage a size, if that is cheaper: each size may have reductions of its own."""
    task, whole = shared.task, min(shared.best.price, shared.best.seconds)
    budget = min(whole, 2 * work.time_limit)
    if task.count == 1 or whole < _SEPARATE_FROM_SECONDS:
        return []
    stages: list[Stage] = []
    kernels: set[Kernels] = set()
    started, seconds = time.monotonic(), 0.0
    for n in reversed(task.sizes):
        stages.append(_stage(replace(task, sizes=[n]), shared.methods, work))
        best = stages[-1].best
        seconds += best.running_seconds if kernels >= {*best.cost.kernels} else min(best.price, best.seconds)
        kernels.update(best.cost.kernels)
        looked = time.monotonic() - started
        # A long look goes on only if the sizes so far promise that it will pay.
        is_promising = task.count < _MOST_STAGES and (seconds + 20 * looked) * task.count < budget * len(
            stages
        )
        if not seconds < budget or (looked > min(_LOOKING_SECONDS, budget / 20) and not is_promising):
            return []
    return stages


def _stage(task: Task, methods: Sequence[Method], work: Work) -> Stage:
    found = candidates(task, methods, work)
    fitting = [candidate for candidate in found if fits_in_memory(candidate.bytes)] or found
    try:
        finishing = [cost(task) for cost in task.finishing]
    except OverflowError:
        finishing = [_PAST_ESTIMATES]
    unhindered = min(fitting, key=lambda candidate: candidate.running_seconds)
    return Stage(task, methods, found[0], unhindered, finishing)


def candidates(task: Task, methods: Sequence[Method], work: Work) -> list[Candidate]:
    """The methods that apply, those that fit in memory first, and the best bargain first among them."""
    found: list[Candidate] = []
    reasons: dict[str, str] = {}
    check = looking_check(work)
    forms = list(variants(replace(task, check=check)))
    for method in methods:
        check()
        for form in forms:
            rival = min((min(x.price, x.seconds) for x in found if x.is_within(math.inf)), default=None)
            try:
                if rival is None or rival > method.looking_seconds(form):
                    form.memo[RIVAL] = math.inf if rival is None else rival
                    found.extend(_offers(method, form, work))
            except Declined as reason:
                reasons.setdefault(method.name, str(reason))
            except OverflowError:
                found.append(Candidate(method, form, _PAST_ESTIMATES, math.inf))
    if not found:
        listed = "; ".join(f"method {name} does not apply: {reason}" for name, reason in reasons.items())
        raise UnsupportedError(listed or "this method does not apply")
    return _ranked(found, work)


def _ranked(found: list[Candidate], work: Work) -> list[Candidate]:
    # A charge is set against the time of all the rival's workers, or many cores would never compile anything.
    rival = min((x for x in found if not x.charge), key=lambda x: x.running_seconds, default=None)
    share = rival.running_seconds / rival.cost.seconds if rival and 0 < rival.cost.seconds < math.inf else 1

    def rank(candidate: Candidate) -> tuple[bool, float, float]:
        price = candidate.price
        if price > work.time_limit:  # where nothing is sure to end in time, only the true wait counts
            price = math.inf
        elif candidate.charge:
            price = min(candidate.running_seconds, share * candidate.cost.seconds) + share * candidate.charge
        return not fits_in_memory(candidate.bytes), price, candidate.seconds

    return sorted(found, key=rank)


def _offers(method: Method, task: Task, work: Work) -> Iterator[Candidate]:
    """The method at its fastest, and then without each family of kernels that it would wait for."""
    while not {*(cost := method.engine.estimate(task)).kernels} & {*task.barred}:
        running = _wall_seconds(cost, work)
        if not (cost.kernels and is_disabled()):
            if not all(family.is_loaded or family.is_stored for family in cost.kernels):
                cost = replace(cost, reason=f"{cost.reason}, after a first compiling")
            yield Candidate(
                method, task, cost, running, charged_seconds(cost.kernels, work.seconds_left - running)
            )
        if not waiting_seconds(cost.kernels):
            return
        task = task.without(max(cost.kernels, key=lambda family: waiting_seconds([family])))


def _wall_seconds(cost: Cost, work: Work) -> float:
    seconds = max(cost.seconds, 1e-6) if cost.seconds == cost.seconds else math.inf
    if not cost.parallel or seconds < PROCESSES_FROM_SECONDS:
        return seconds
    return seconds / (1 + _WORKER_YIELD * (min(work.workers, cost.most_workers) - 1))


def _run(stage: Stage, work: Work) -> Iterator[Any]:
    """Run the best method; where it declines, the next one takes the sizes that are left."""
    best, methods, task = stage.best, list(stage.methods), stage.task
    failed: list[tuple[Method, int | None]] = []
    while True:
        if best.task.bits is not None:
            work.patience = _next_seconds(task, [x for x in methods if x != best.method], work)
        last = -1
        try:
            for family in best.cost.kernels:
                family.load()  # before workers each compile their own
            for last, result in zip(task.sizes, best.method.engine.run(best.task, work), strict=True):  # noqa: B007
                yield result
            return
        except (Declined, UndecidedError) as error:
            failure = error
        task = replace(task, sizes=task.sizes[bisect_right(task.sizes, last) :])
        failed.append((best.method, best.task.modulus))
        best = _successor(task, methods, failed, work, failure)


def _next_seconds(task: Task, methods: Sequence[Method], work: Work) -> float:
    cheap = [method for method in methods if not method.looking_seconds(task)]
    try:
        return min(candidates(task, cheap, work)[0].seconds, work.time_limit)
    except UnsupportedError:
        return work.time_limit


def _successor(
    task: Task,
    methods: Sequence[Method],
    failed: list[tuple[Method, int | None]],
    work: Work,
    failure: Exception,
) -> Candidate:
    left: list[Candidate] = []
    for modulus in {task.modulus, None}:  # the exact value has the right residue too
        with suppress(UnsupportedError):
            untried = [method for method in methods if (method, modulus) not in failed]
            left += candidates(replace(task, modulus=modulus), untried, work)
    affordable = [candidate for candidate in left if candidate.is_within(work.seconds_left)]
    if affordable:
        return _ranked(affordable, work)[0]
    if isinstance(failure, UndecidedError):
        raise failure
    error = LimitError if left else UnsupportedError
    raise error(f"method {failed[-1][0].name} cannot go on ({failure}), and no other would finish in time")
