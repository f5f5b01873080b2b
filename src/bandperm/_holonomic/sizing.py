"""The sources of a task. How far a family's system cancels is hard to foresee, so a long task tries it first."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from bandperm._base.errors import Declined, LimitError
from bandperm._costs import holonomic as costs
from bandperm._holonomic.leaves import state_slots
from bandperm._holonomic.sources import Source, sources
from bandperm._runtime.work import Work
from bandperm._tasks.task import Task


@dataclass(frozen=True)
class _Trial:
    band: Hashable
    shift: int
    source: Source = field(compare=False)


def sources_for(task: Task) -> list[Source]:
    pattern = task.family
    smallest, *others = found = sources(task.ring, pattern)
    if smallest.step == 1 and not (pattern.defects or pattern.spare):
        return found
    stepping = min(task.largest, 10**30) / smallest.step * smallest.terms * costs.TERM_SECONDS
    if smallest.seconds > min(costs.TRIAL_ESTIMATE_SECONDS, costs.TRIAL_SHARE * stepping):
        return found
    text = pattern.mapped(str)
    band = text.cyclic, tuple(text.diagonals.items()), text.background, text.defects, text.spare
    size = size_of(_Trial(band, task.largest % smallest.step, smallest))
    if size is None:
        return [replace(smallest, seconds=max(smallest.seconds, 2 * costs.TRIAL_SECONDS)), *others]
    order, terms = size
    return [
        replace(smallest, seconds=min(smallest.seconds, costs.TRIAL_SECONDS), order=order, terms=terms),
        *others,
    ]


@lru_cache(32)
def size_of(trial: _Trial) -> tuple[int, int] | None:
    """The system's order and terms, unless it is slow to come. Each row asks, and a refusal asks at many sizes."""
    try:
        system = trial.source.build(trial.shift, Work(time_limit=costs.TRIAL_SECONDS))
    except (Declined, LimitError):
        return None
    return len(state_slots(system)[0]), max(1, sum(len(equation.terms) for equation in system.equations))
