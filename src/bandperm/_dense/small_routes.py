"""The rows of the table for small arrays and their stacks."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import Any

from flint import fmpz

from bandperm._arithmetic.balls import ball_around
from bandperm._arithmetic.extended import Extended
from bandperm._base.arrays import Array, np, starts_of
from bandperm._base.errors import Declined
from bandperm._costs.explicit import EXPANSION_SECONDS, SLOPE_SECONDS, float_seconds
from bandperm._costs.kernels import CALL_SECONDS
from bandperm._costs.machine import OPERATION_SECONDS, PLANNING_SECONDS
from bandperm._dense.glynn import exact
from bandperm._dense.small_arrays import (
    GLYNN,
    LARGEST,
    WIDEST_SLOPED,
    Small,
    answers_of,
    by_primes,
    each_once,
    kernels_for,
    needs_slopes,
    permanents_of,
    slopes_of,
    small,
    suits_primes,
)
from bandperm._runtime.parallel import gathered, job_count
from bandperm._runtime.work import Work
from bandperm._tasks.batches import Stack
from bandperm._tasks.minors import Marginals, Minors, Shares, asked_rows, exact_shares
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import PERMANENT, Estimate, Question, Task

_UNSURE = "the kernel is not sure of its result"


def routes(task: Task, _: float) -> Routes:
    matrix, question = task.matrix, task.question
    if (
        not matrix.entries.are_plain
        or max(matrix.height, matrix.width) > WIDEST_SLOPED
        or matrix.height > LARGEST
    ):
        return
    array, is_float = matrix.cells.values.reshape(matrix.shape), matrix.entries.are_floats
    if is_float and not isinstance(task.accuracy, Estimate):
        return
    unmatched = None if matrix.unmatched is None else matrix.unmatched.values[None]
    found = small(question, array[None], matrix.counts, unmatched, False)
    if found is not None and getattr(question, "shown", None) is None:
        found = found._replace(is_turned=getattr(question, "by_columns", False))
        run = _cells if isinstance(question, Minors | Marginals) else _value
        yield Route(_cost(question, found), partial(run, task, found))
    if question == PERMANENT and not matrix.extras and suits_primes(array):
        seconds = PLANNING_SECONDS + exact.seconds_for(each_once(array), 4 * len(array), None)
        yield Route(
            Cost(seconds, 0, "Glynn's formula, compiled, mod primes"), lambda work: fmpz(by_primes(array))
        )


def _value(task: Task, found: Small, work: Work) -> Any:
    matrix, tolerance = task.matrix, 2.0 ** -(task.bits or 0)
    (value,), (is_sure,) = permanents_of(found, task.atol, tolerance)
    if not is_sure:
        raise Declined(_UNSURE)
    if not matrix.entries.are_floats:
        return fmpz(int(value))
    return ball_around(value.item(), tolerance, matrix.entries.scale() * matrix.height)


def _cells(task: Task, found: Small, work: Work) -> Any:
    matrix, question, tolerance = task.matrix, task.question, 2.0 ** -(task.bits or 0)
    is_float, scale = matrix.entries.are_floats, matrix.entries.scale()
    (value,), _, (table,), (is_sure,) = slopes_of(found, isinstance(question, Marginals), tolerance)
    if not is_sure:
        raise Declined(_UNSURE)
    table = table[np.ix_(*(starts_of(matrix.copies(axis))[:-1] for axis in (0, 1)))][asked_rows(task)]
    if isinstance(question, Minors):
        if is_float:
            return Extended(table, np.full(table.shape, scale * (matrix.height - 1)))
        return [list(map(fmpz, line)) for line in table.tolist()]
    rows, columns = np.divmod(np.arange(table.size), matrix.shape[1])
    if not is_float:
        return [exact_shares(task, rows, columns, list(map(fmpz, table.ravel().tolist())), fmpz(int(value)))]
    shares = (
        table.ravel() * (matrix.cells.values / value) * matrix.copies(0)[rows] * matrix.copies(1)[columns]
    )
    return [Shares(rows, columns, shares)]


def stack_routes(task: Task, _: float) -> Routes:
    batch, question = task.subject, task.question
    assert isinstance(batch, Stack)
    if (found := small(question, batch.array, batch.counts, batch.unmatched, batch.is_log)) is None:
        return
    cost = _cost(question, found)

    def run(work: Work) -> Array:
        cuts = np.linspace(0, batch.count, min(batch.count, job_count(cost.seconds)) + 1).astype(int).tolist()
        jobs = [(question, _part(found, slice(*ends)), task.atol) for ends in pairwise(cuts)]
        parts = gathered(answers_of, jobs, len(jobs), work, cost.seconds)
        answers, is_sure = map(np.concatenate, zip(*parts))
        return batch.completed(answers, is_sure, work)

    yield Route(cost, run)


def _part(found: Small, at: slice) -> Small:
    unmatched, shifts = None if found.unmatched is None else found.unmatched[at], found.shifts
    return found._replace(
        stack=found.stack[at], unmatched=unmatched, shifts=shifts if isinstance(shifts, float) else shifts[at]
    )


def _cost(question: Question, found: Small) -> Cost:
    count, height, width = found.stack.shape
    kind = found.stack.dtype.kind
    is_sloped = needs_slopes(question, found)
    kernels, how = kernels_for(found.stack, is_sloped), "an expansion by rows"
    if is_sloped:
        each = CALL_SECONDS + SLOPE_SECONDS * height * 2**height * (
            width - height + 2 if found.unmatched is None else width
        )
    elif kernels is GLYNN:
        each, how = 2 * CALL_SECONDS + float_seconds(2**width / 2, width, kind == "c"), "Glynn's formula"
    else:
        each = OPERATION_SECONDS / 2 + EXPANSION_SECONDS[kind] * width * 2**width
    return Cost(count * each, 0, f"a small array, by {how}, compiled", parallel=True, kernels=(kernels,))
