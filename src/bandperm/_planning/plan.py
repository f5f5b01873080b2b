"""Choosing among the methods, and running the choice."""

from __future__ import annotations

import math
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from bandperm._arithmetic.compiled import loading_seconds
from bandperm._arithmetic.parallel import PROCESSES_FROM_SECONDS
from bandperm._arithmetic.task import RIVAL, Cost, Pattern, Task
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


@dataclass(frozen=True)
class Candidate:
    method: Method
    task: Task
    cost: Cost
    seconds: float  # with the workers at hand

    def is_within(self, seconds: float) -> bool:
        return self.seconds <= seconds and fits_in_memory(self.cost.bytes)


@dataclass(frozen=True)
class Stage:
    """Sizes that one method computes together."""

    task: Task
    methods: Sequence[Method]
    best: Candidate


@dataclass(frozen=True)
class Plan:
    stages: list[Stage]

    @property
    def seconds(self) -> float:
        return sum(stage.best.seconds for stage in self.stages)

    @property
    def running_seconds(self) -> float:
        """Without the loading of compiled code, which happens once."""
        return max(0.0, self.seconds - loading_seconds())

    @property
    def bytes(self) -> float:
        return max(stage.best.cost.bytes for stage in self.stages)

    @property
    def main(self) -> Candidate:
        return max((stage.best for stage in self.stages), key=lambda best: best.seconds)

    def is_within(self, seconds: float) -> bool:
        return self.seconds <= seconds and fits_in_memory(self.bytes)

    def run(self, work: Work) -> Iterator[Any]:
        done, total = 0.0, self.seconds
        for stage in self.stages:
            yield from _run(stage, work.part(done / total, (done + stage.best.seconds) / total))
            done += stage.best.seconds


def make_plan(task: Task, methods: Sequence[Method], work: Work) -> Plan:
    """Sizes at which a circulant's diagonals wrap onto each other are each a stage; the rest share one."""
    source = task.source
    wraps_to = source.span if isinstance(source, Pattern) and source.cyclic else 0
    small, large = _split(task.sizes, wraps_to)
    stages: list[Stage] = []
    if large:
        shared = _stage(replace(task, sizes=large) if small else task, methods, work)
        stages = _separately(shared, work) or [shared]
    seconds = sum(stage.best.seconds for stage in stages)
    # The largest first: once the time limit is passed it will be refused, whatever the rest costs.
    for n in reversed(small):
        if seconds > work.time_limit:
            break
        stages.append(_stage(replace(task, sizes=[n]), methods if n else METHODS[:1], work))
        seconds += stages[-1].best.seconds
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
    task, budget = shared.task, min(shared.best.seconds, 2 * work.time_limit)
    if task.count == 1 or shared.best.seconds < _SEPARATE_FROM_SECONDS:
        return []
    stages: list[Stage] = []
    started, seconds = time.monotonic(), 0.0
    for n in reversed(task.sizes):
        stages.append(_stage(replace(task, sizes=[n]), shared.methods, work))
        seconds += stages[-1].best.seconds
        looked = time.monotonic() - started
        # A long look goes on only if the sizes so far promise that it will pay.
        is_promising = task.count < _MOST_STAGES and (seconds + 20 * looked) * task.count < budget * len(
            stages
        )
        if not seconds < budget or (looked > min(_LOOKING_SECONDS, budget / 20) and not is_promising):
            return []
    return stages


def _stage(task: Task, methods: Sequence[Method], work: Work) -> Stage:
    return Stage(task, methods, candidates(task, methods, work)[0])


def candidates(task: Task, methods: Sequence[Method], work: Work) -> list[Candidate]:
    """The methods that apply, those that fit in memory first, and the fastest first among them."""
    found: list[Candidate] = []
    reasons: dict[str, str] = {}
    forms = list(variants(task))
    for method in methods:
        for form in forms:
            try:
                if any(other.is_within(method.looking_seconds(form)) for other in found):
                    continue
                form.memo[RIVAL] = min((x.seconds for x in found if x.is_within(math.inf)), default=math.inf)
                cost = method.engine.estimate(form)
            except Declined as reason:
                reasons.setdefault(method.name, str(reason))
                continue
            except OverflowError:
                cost = Cost(math.inf, math.inf, "a size past all estimates")
            found.append(Candidate(method, form, cost, _wall_seconds(cost, work)))
    if not found:
        listed = "; ".join(f"method {name} does not apply: {reason}" for name, reason in reasons.items())
        raise UnsupportedError(listed or "this method does not apply")
    return sorted(found, key=lambda candidate: (not fits_in_memory(candidate.cost.bytes), candidate.seconds))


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
        return min(affordable, key=lambda candidate: candidate.seconds)
    if isinstance(failure, UndecidedError):
        raise failure
    error = LimitError if left else UnsupportedError
    raise error(f"method {failed[-1][0].name} cannot go on ({failure}), and no other would finish in time")
