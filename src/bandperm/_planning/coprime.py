"""Engine: a residue from those mod the coprime parts of the modulus, each of which has a shorter period."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from flint import fmpz

from bandperm._arithmetic.modular import combined, coprime_parts, symmetric
from bandperm._arithmetic.task import Cost, Task
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined
from bandperm._holonomic.engines import GIANT_STEPS
from bandperm._planning.reductions import without_background
from bandperm._transfer import jumping

# Costing the parts takes about this long.
_WORTH_SECONDS = 0.01


@dataclass(frozen=True)
class _Part:
    task: Task
    engine: Any
    cost: Cost


def _part(task: Task, modulus: int) -> _Part:
    """With the values reduced anew: one that this part divides drops out, and with it a divisor."""
    pattern = task.pattern
    diagonals = {offset: fmpz(symmetric(int(x), modulus)) for offset, x in pattern.diagonals.items()}
    background = fmpz(symmetric(int(pattern.background), modulus))
    source = without_background(replace(pattern, diagonals=diagonals, background=background))
    task, ways = replace(task, source=source, modulus=modulus), []
    for engine in (GIANT_STEPS, jumping):
        with suppress(Declined, OverflowError):
            ways.append(_Part(task, engine, engine.estimate(task)))
    if not ways:
        raise OverflowError
    return min(ways, key=lambda way: way.cost.seconds)


def _parts(task: Task) -> list[_Part]:
    is_worthwhile = task.modulus and task.rival_seconds > _WORTH_SECONDS
    moduli = coprime_parts(task.modulus or 1, task.largest) if is_worthwhile else []
    if len(moduli) < 2:
        raise Declined("it takes a modulus that has a prime factor up to n, and another")
    with suppress(OverflowError):
        GIANT_STEPS.estimate(task)  # declines a band without a system
    return [_part(task, modulus) for modulus in moduli]


def estimate(task: Task) -> Cost:
    costs = [part.cost for part in _parts(task)]
    main = max(costs, key=lambda cost: cost.seconds)
    reason = f"{main.reason}, for one of {len(costs)} coprime parts of the modulus"
    return replace(
        main, seconds=sum(c.seconds for c in costs), bytes=max(c.bytes for c in costs), reason=reason
    )


def run(task: Task, work: Work) -> Iterator[Any]:
    parts = _parts(replace(task))  # without the rival
    ends = list(accumulate((part.cost.seconds for part in parts), initial=0.0))
    shares = (work.part(start / ends[-1], end / ends[-1]) for start, end in pairwise(ends))
    return combined({p.task.modulus or 1: p.engine.run(p.task, share) for p, share in zip(parts, shares)})
