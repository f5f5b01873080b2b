"""The minors of a circulant repeat as its entries do, so the rows of one period give them all."""

from dataclasses import replace
from typing import Any

from bandperm._arithmetic.extended import Extended, extended
from bandperm._arithmetic.rings import Element
from bandperm._base.arrays import np, objects
from bandperm._base.watching import watched
from bandperm._costs.explicit import FLOAT_CELL_SECONDS
from bandperm._costs.kernels import ENTRY_BYTES
from bandperm._tasks.minors import Marginals, Minors, Shares, asked_rows, from_floats
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Estimate, Task

_SPARE_BITS = 8  # a marginal may be small where its minor is not


def routes(task: Task, _: float) -> Routes:
    band, n = task.terms.pattern, task.largest
    if not band.cyclic or band.defects or n % band.period or len(asked_rows(task)) <= band.period:
        return
    written, period = replace(task, subject=task.terms.matrix(n)), band.period

    def shifted(lines: list[list[Element]]) -> list[list[Element]]:
        return [line[-shift:] + line[:-shift] for shift in watched(range(0, n, period)) for line in lines]

    def exactly(solver: Solver) -> list[Any]:
        lines = [line for (line,) in in_turn(solver)]
        if isinstance(task.question, Minors):
            return [shifted(lines)]
        entries = written.matrix.cells[: period * n].elements
        parts = [[x * minor for x, minor in zip(entries[i * n :], line)] for i, line in enumerate(lines)]
        every = objects(x for line in shifted(parts) for x in line)
        return [[Shares(*np.divmod(np.arange(n * n), n), every, sum(parts[0], task.ring.zero))]]

    def in_floats(solver: Solver) -> list[Any]:
        lines = [x if isinstance(x, Extended) else extended(x[0], (1, n)) for x in in_turn(solver)]
        first = Extended(*map(np.concatenate, zip(*lines)))
        sizes, rows = first.sizes().max(1, keepdims=True), np.arange(n)[:, None]
        values = first.floats(sizes)[rows % period, (np.arange(n) - rows + rows % period) % n]
        errors = np.broadcast_to(abs(values).max(1, keepdims=True) * 2.0**-finer.bits, values.shape)
        return [from_floats(written, values, errors, sizes[rows[:, 0] % period])]

    def subtasks(accuracy: Any) -> list[Task]:
        return [Task(task.subject, Minors(row), accuracy) for row in reversed(range(period))]

    cost = Cost(
        3 * n * n * FLOAT_CELL_SECONDS, n * n * ENTRY_BYTES, f"{{}}, for {period} of the circulant's rows"
    )
    yield Reduction(cost, exactly, subtasks(EXACT if task.bits else task.accuracy))
    if task.bits:
        finer = Estimate(task.bits + _SPARE_BITS * isinstance(task.question, Marginals))
        yield Reduction(cost, in_floats, subtasks(finer))
