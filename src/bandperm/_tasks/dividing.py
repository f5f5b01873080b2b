"""The cost of putting the denominator back."""

import math

from bandperm._costs.machine import COPIES, multiplication_seconds
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost
from bandperm._tasks.task import EXACT, PERMANENT, AllRooks, Task


def dividing(task: Task, denominator: int) -> Cost:
    """By its power n, in lowest terms. A residue or a ball needs no such power."""
    n, subject = task.largest, task.subject
    if denominator == 1 or task.accuracy != EXACT:
        return Cost()
    if isinstance(subject, Matrix) and subject.is_bare:
        if task.question == PERMANENT and subject.unmatched is None and subject.entry_count < task.lines:
            return Cost()
        n = min(n, subject.entry_count)  # past that, the results are 0
    n = min(n, 10**30)
    shorter, longer = sorted([n * math.log2(denominator), task.result_bits(n)])
    gcd = multiplication_seconds(shorter) * max(1, 5 * math.log2(1 + shorter / 4096))
    numbers = (2 if task.ring.is_complex else 1) * (n / 2 + 1 if task.question == AllRooks() else 1)
    seconds = task.full_results * numbers * (gcd + multiplication_seconds(longer))
    return Cost(
        seconds, (COPIES + numbers) * (shorter + longer) / 8, "dividing by the denominator to the power n"
    )
