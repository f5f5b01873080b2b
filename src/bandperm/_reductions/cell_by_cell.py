"""One permanent for each minor: slow, but it has every structure that a permanent has."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import GUARD_BITS, Balls, precision
from bandperm._arithmetic.rings import Element
from bandperm._base.arrays import np
from bandperm._base.band import Position
from bandperm._costs.explicit import BLOCKS_SECONDS
from bandperm._costs.kernels import ENTRY_BYTES
from bandperm._costs.machine import PLANNING_SECONDS
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals, asked_rows, from_balls, from_exact
from bandperm._tasks.route import Cost, Reduction, Routes, Solver
from bandperm._tasks.task import EXACT, Estimate, Task

_SPARE_BITS = 3  # a marginal is a quotient


def looking_seconds(task: Task) -> float:
    columns = task.subject.shape[1] if isinstance(task.subject, Matrix) else task.largest + task.spare
    return len(asked_rows(task)) * columns * PLANNING_SECONDS


def matrix_routes(task: Task, _: float) -> Routes:
    block, accuracy = task.matrix, Estimate(task.bits + _SPARE_BITS) if task.bits else task.accuracy

    def without(row: int, column: int) -> Task:
        rows, columns = (
            block.copies(axis) - (np.arange(block.shape[axis]) == x) for axis, x in enumerate((row, column))
        )
        return Task(block.with_counts(rows, columns), accuracy=accuracy)

    def run(solver: Solver) -> Any:
        lines = _solved(task, block, without, solver)
        if not any(isinstance(x, arb | acb) for line in lines for x in line):
            return from_exact(task, lines)
        ring = Balls(task.ring.is_complex)
        with precision((task.bits or 0) + GUARD_BITS):
            return from_balls(
                task, [[x if isinstance(x, arb | acb) else ring(x) for x in line] for line in lines]
            )

    yield _reduction(task, block, run, without)


def band_routes(task: Task, _: float) -> Routes:
    """A minor is what one more in its cell adds to the permanent, and a band with one more defect is still a band."""
    band, n = task.terms.pattern, task.largest
    written = replace(task, subject=task.terms.matrix(n))
    plain = Task(task.subject, accuracy=EXACT if task.bits else task.accuracy)

    def raised(row: int, column: int) -> Task:
        others = [x for x in band.defects if (x[0][0] % n, x[0][1] % (n + band.spare)) != (row, column)]
        # Defects are cheapest when they are counted from the nearest corner.
        place = row - n * (2 * row > n), column - (n + band.spare) * (2 * column > n)
        return plain.of(replace(band, defects=(*others, (place, written.matrix.entry(row, column) + 1))))

    def run(solver: Solver) -> list[Any]:
        (whole,) = solver.solve(plain, solver.work.part(0, 0))
        read: Callable[[Element], Element] = (lambda x: x) if task.modulus is None else int
        lines = _solved(task, written.matrix, raised, solver)
        return [from_exact(written, [[read(x) - read(whole) for x in line] for line in lines])]

    yield _reduction(task, written.matrix, run, raised)


def _cells(task: Task, block: Matrix) -> list[Position]:
    """Marginals on background 0 need the listed ones only."""
    is_sparse = block.is_bare and isinstance(task.question, Marginals)
    return [
        (i, j) for i in asked_rows(task) for j in (block.lines[i] if is_sparse else range(block.shape[1]))
    ]


def _reduction(
    task: Task, block: Matrix, run: Callable[[Solver], Any], subtask: Callable[[int, int], Task]
) -> Reduction:
    rows = asked_rows(task)
    count = (
        block.entry_count
        if block.is_bare and isinstance(task.question, Marginals)
        else len(rows) * block.shape[1]
    )
    seconds = count * (PLANNING_SECONDS + block.entry_count * BLOCKS_SECONDS)
    cost = Cost(seconds, len(rows) * block.shape[1] * ENTRY_BYTES, f"{{}}, for each of {count} minors")
    return Reduction(
        cost, run, [subtask(rows[len(rows) // 2], block.shape[1] // 3)], lambda costs: (count, 1)
    )


def _solved(
    task: Task, block: Matrix, subtask: Callable[[int, int], Task], solver: Solver
) -> list[list[Any]]:
    cells, found = _cells(task, block), {}
    for done, cell in enumerate(cells):
        (found[cell],) = solver.solve(
            subtask(*cell), solver.work.part(done / len(cells), (done + 1) / len(cells))
        )
    return [[found.get((i, j), task.ring.zero) for j in range(block.shape[1])] for i in asked_rows(task)]
