"""Bounds and estimates of a band: from its value where that is cheap, and else from its matrix."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import arb

from bandperm._arithmetic.balls import GUARD_BITS, precision
from bandperm._base.arrays import np
from bandperm._base.errors import LimitError
from bandperm._base.memory import require_memory
from bandperm._costs.bounds import EXACT_SECONDS
from bandperm._costs.explicit import WRITING_BYTES, WRITING_SECONDS
from bandperm._tasks.bounds import Interval, LogBounds, LogMean, log_of, mean_within, outward
from bandperm._tasks.numbers import Numbers
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import Enclosure, Task


def _asked(task: Task) -> LogBounds | LogMean:
    assert isinstance(task.question, LogBounds | LogMean)
    return task.question


def value_routes(task: Task, _: float) -> Routes:
    question = _asked(task)

    def run(solver: Solver) -> list[Any]:
        with precision(2 * GUARD_BITS + task.largest.bit_length()):
            value = arb(next(in_turn(solver))) / arb(question.denominator) ** task.largest
            found = Interval(-math.inf, -math.inf) if value.is_zero() else outward(value.log())
        if math.isinf(found.lower) != math.isinf(found.upper):
            raise LimitError(
                "even the logarithm of this permanent overflows a float; use approximate (--digits)"
            )
        return [mean_within(found, question.rtol) if isinstance(question, LogMean) else found]

    yield Reduction(
        Cost(), run, [Task(task.subject, accuracy=Enclosure(GUARD_BITS))], most_seconds=EXACT_SECONDS
    )


def matrix_routes(task: Task, _: float) -> Routes:
    band, n = task.terms.pattern, min(task.largest, 10**30)
    count = n * (len(band.diagonals) + 1)
    require_memory(count * WRITING_BYTES, "writing this band out")
    matrix = task.terms.matrix(n).on_zero
    distinct, places = matrix.entries.distinct
    logs = np.array([log_of(Fraction(int(x), _asked(task).denominator)) for x in distinct.elements], float)
    written = replace(matrix, entries=Numbers(logs[places]), fill=Numbers(np.full(1, -math.inf)), is_log=True)
    yield Reduction(
        Cost(count * WRITING_SECONDS, count * WRITING_BYTES), in_turn, [replace(task, subject=written)]
    )
