"""Mod 2 a sign makes no difference, so the permanent is the determinant.

A rectangle's permanent is the sum of its largest minors. Mod 2 that is the sum of their squares, which is
det(A·Aᵀ) by Cauchy and Binet. A row is held as the bits of one integer.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from flint import fmpz

from bandperm._arithmetic import modular
from bandperm._base.arrays import Mask, np
from bandperm._base.watching import watched
from bandperm._costs import structure as costs
from bandperm._costs.machine import OPERATION_SECONDS
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.numbers import Numbers
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver, in_turn
from bandperm._tasks.task import Residue, Task

# Past this, Glynn's formula is out of reach whatever the modulus.
_LARGEST_FOR_GLYNN = 60


def routes(task: Task, _: float) -> Routes:
    matrix, modulus = task.matrix, task.modulus or 0
    if modulus == 2:
        yield Route(_cost(matrix), lambda work: fmpz(_parity(matrix, work)))
    elif modulus % 4 == 2 and 0 < matrix.height <= matrix.width <= _LARGEST_FOR_GLYNN:
        # Glynn's formula divides by a power of 2: an odd modulus takes one pass, an even one the exact value.
        odd = modulus // 2

        def run(solver: Solver) -> fmpz:
            parity = _parity(matrix, solver.work.part(0, 0))
            return next(modular.combined({odd: in_turn(solver), 2: iter([parity])}))

        cost = replace(_cost(matrix), reason=f"the determinant mod 2, and mod {odd} {{}}")
        yield Reduction(cost, run, [replace(task, accuracy=Residue(odd))], among=("glynn",))


def _cost(matrix: Matrix) -> Cost:
    m, n = matrix.height, matrix.width
    seconds = m * m / 4 * (2 * OPERATION_SECONDS + m * costs.XOR_BIT_SECONDS)
    seconds += bool(matrix.spare) * m * m * (2 * OPERATION_SECONDS + n * costs.COUNTED_BIT_SECONDS)
    return Cost(seconds + m * costs.BIT_ROW_SECONDS, m * (n + m) / 4, "mod 2, so the determinant")


def _parity(matrix: Matrix, work: Work) -> int:
    with work.looking():
        rows = _odd_entries(matrix)
    gram = (_as_bits((row & other).bit_count() & 1 for other in rows) for row in rows)
    basis: dict[int, int] = {}  # by the place of the highest bit
    for index, row in enumerate(gram if matrix.spare else rows):
        while (place := row.bit_length()) in basis:
            row ^= basis[place]
        if not row:
            return 0
        basis[place] = row
        work.reached((index + 1) / len(rows))
    return 1


def _odd_entries(matrix: Matrix) -> list[int]:
    def are_odd(numbers: Numbers) -> Mask:
        return (
            (numbers.values % 2).astype(bool)
            if numbers.are_plain
            else np.array([x % 2 == 1 for x in watched(numbers.elements)], bool)
        )

    odd, line, rows = are_odd(matrix.entries), np.empty(matrix.width, bool), []
    for first, last in watched(pairwise(matrix.starts.tolist())):
        line[:] = are_odd(matrix.fill)
        line[matrix.columns[first:last]] = odd[first:last]
        rows.append(int.from_bytes(np.packbits(line, bitorder="little").tobytes(), "little"))
    return rows


def _as_bits(digits: Iterable[int]) -> int:
    return int("".join(map(str, digits)), 2)
