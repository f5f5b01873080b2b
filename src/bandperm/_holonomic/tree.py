"""Many steps of a system at once, as a balanced product of matrices (binary splitting).

The state is (X, Y). Y holds the unknowns with constant coefficients, whose entries stay short, so the two
are kept apart: a stretch of steps maps X to (A·X + B·Y)/D and Y to C·Y.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from flint import fmpz, fmpz_mat, fmpz_poly

from bandperm._arithmetic.parallel import run_jobs
from bandperm._arithmetic.work import Work
from bandperm._holonomic.system import Stepper, System

# Steps multiplied out as polynomials in the step number, so that a leaf is one evaluation.
LEAF_STEPS = 16
# Leaves evaluated by one matrix product.
_BATCH = 64

Slot = tuple[int, int]  # (unknown, lag)
Stretch = tuple[Any, Any, Any]  # (A, B, D)


@dataclass(frozen=True)
class _Leaf:
    """LEAF_STEPS steps, as polynomials in the number of the leaf. Plain data, for the way to a worker."""

    main: int
    driving: int
    coefficients: list[list[fmpz]]  # by degree: the entries of A, then those of B
    divisor: fmpz
    constant: list[fmpz]  # C


def leap(stepper: Stepper, target: int, work: Work, seconds: float) -> None:
    """Move the stepper to shortly before step `target`, leaving enough steps to fill the outputs' history."""
    system, modulus = stepper.system, stepper.modulus
    leaves = (target - stepper.step - max(system.depth)) // LEAF_STEPS
    if leaves <= 0:
        return
    main, driving, idle = (_slots(system, unknowns) for unknowns in _blocks(system))
    leaf = _leaf(system, stepper.step, main, driving)
    x, y, z = (_column([stepper.values[u][lag] for u, lag in slots]) for slots in (main, driving, idle))
    constant = fmpz_mat(leaf.driving, leaf.driving, leaf.constant)
    chunks = _chunks(leaves, leaf, modulus) if main else []
    jobs = ((leaf, first, count, modulus) for first, count in chunks)
    powers = cache(lambda count: _power(constant, count, modulus))
    results = run_jobs(_product, jobs, work, seconds=seconds, releases_gil=False)
    for (first, count), (a, b, divisor) in zip(chunks, results, strict=True):
        x = fmpz_mat(leaf.main, leaf.main, a) * x + fmpz_mat(leaf.main, leaf.driving, b) * y
        x = _reduced(x * pow(int(divisor), -1, modulus), modulus) if modulus else _divided(x, divisor)
        y = _reduced(powers(count) * y, modulus)
        work.reached((first + count) / leaves)
    if idle:
        z = _reduced(_power(_constant_matrix(system, idle), leaves, modulus) * z, modulus)
    for slots, column in ((main, x), (driving, y), (idle, z)):
        for (unknown, lag), value in zip(slots, column.entries()):
            stepper.values[unknown][lag] = value
    stepper.step += leaves * LEAF_STEPS


def _chunks(leaves: int, leaf: _Leaf, modulus: int | None) -> list[tuple[int, int]]:
    """(first leaf, count) of the subtrees that are applied to the vector in turn.

    Halving the subtrees saves a level of d³ products and doubles the d² products with the long vector,
    so the best number grows with d. Residues stay short, and their subtrees only set the pace of progress.
    """
    pieces = 3 * leaf.main if modulus is None else leaves // 2048
    size = -(-leaves // max(1, pieces))
    return [(first, min(size, leaves - first)) for first in range(0, leaves, size)]


def _blocks(system: System) -> tuple[set[int], set[int], set[int]]:
    """The unknowns of X, those of Y, and those with constant coefficients that only the outputs need."""
    uses = [{term.unknown for term in equation.terms} for equation in system.equations]
    main = {
        unknown
        for unknown, equation in enumerate(system.equations)
        if equation.divisor != 1 or any(len(term.coefficient) > 1 for term in equation.terms)
    }
    for _ in uses:
        main |= {unknown for unknown, used in enumerate(uses) if used & main}
    needed = set(main)
    for _ in uses:
        needed = needed.union(*(uses[unknown] for unknown in needed))
    idle = set(range(len(uses))) - needed
    for _ in uses:
        idle = idle.union(*(uses[unknown] for unknown in idle))
    return main, needed - main, idle


def _slots(system: System, unknowns: set[int]) -> list[Slot]:
    return [(unknown, lag) for unknown in sorted(unknowns) for lag in range(system.order[unknown])]


def _symbolic_steps(
    system: System, start: int, slots: Sequence[Slot], unknowns: set[int]
) -> dict[Slot, tuple[list[fmpz_poly], fmpz]]:
    """Each slot after one leaf, as (its polynomial multiples of the slots before, their common divisor)."""
    zero = fmpz_poly()
    rows: dict[int, list[tuple[list[fmpz_poly], fmpz]]] = {unknown: [] for unknown in unknowns}
    for slot in slots:
        rows[slot[0]].append(([fmpz_poly([int(other == slot)]) for other in slots], fmpz(1)))
    for step in range(start + 1, start + LEAF_STEPS + 1):
        number = fmpz_poly([step, LEAF_STEPS])
        for unknown in sorted(unknowns):
            equation = system.equations[unknown]
            sources = [rows[t.unknown][t.lag - (t.unknown >= unknown)] for t in equation.terms]
            common = _lcm([divisor for _, divisor in sources])
            total = [zero] * len(slots)
            for term, (row, divisor) in zip(equation.terms, sources):
                factor = fmpz_poly(list(term.coefficient))(number) * (common // divisor)
                total = [a + factor * b if b else a for a, b in zip(total, row)]
            common *= equation.divisor
            if common != 1:
                shared = fmpz_poly([common, *(entry.content() for entry in total)]).content()
                total, common = [entry / shared for entry in total], common // shared
            rows[unknown] = [(total, common), *rows[unknown][: system.order[unknown]]]
    return {(unknown, lag): rows[unknown][lag] for unknown, lag in slots}


def _leaf(system: System, start: int, main: list[Slot], driving: list[Slot]) -> _Leaf:
    main_unknowns, driving_unknowns, _ = _blocks(system)
    rows = _symbolic_steps(system, start, main + driving, main_unknowns | driving_unknowns)
    common = _lcm([rows[slot][1] for slot in main])
    scaled = [[entry * (common // rows[slot][1]) for entry in rows[slot][0]] for slot in main]
    entries = [x for row in scaled for x in row[: len(main)]] + [
        x for row in scaled for x in row[len(main) :]
    ]
    length = max((entry.length() for entry in entries), default=0)
    by_degree = [[entry[degree] for entry in entries] for degree in range(max(length, 1))]
    constant = [entry[0] for slot in driving for entry in rows[slot][0][len(main) :]]
    return _Leaf(len(main), len(driving), by_degree, common, constant)


def _constant_matrix(system: System, slots: list[Slot]) -> fmpz_mat:
    rows = _symbolic_steps(system, 0, slots, _blocks(system)[2])
    return fmpz_mat([[entry[0] for entry in rows[slot][0]] for slot in slots])


def _evaluated(leaf: _Leaf, first: int, count: int) -> Iterator[Stretch]:
    coefficients = fmpz_mat(leaf.coefficients)
    square, width = leaf.main**2, coefficients.ncols()
    for start in range(first, first + count, _BATCH):
        numbers = range(start, min(start + _BATCH, first + count))
        powers = fmpz_mat([[number**degree for degree in range(coefficients.nrows())] for number in numbers])
        entries = (powers * coefficients).entries()
        for at in range(0, len(entries), width):
            a = fmpz_mat(leaf.main, leaf.main, entries[at : at + square])
            yield a, fmpz_mat(leaf.main, leaf.driving, entries[at + square : at + width]), leaf.divisor


def _product(leaf: _Leaf, first: int, count: int, modulus: int | None) -> tuple[list[fmpz], list[fmpz], fmpz]:
    constant = fmpz_mat(leaf.driving, leaf.driving, leaf.constant)
    powers = cache(lambda length: _power(constant, length, modulus))
    leaves = _evaluated(leaf, first, count)

    def stretch(length: int) -> Stretch:
        if length == 1:
            return next(leaves)
        a1, b1, d1 = stretch(length // 2)
        a2, b2, d2 = stretch(length - length // 2)
        driven = b2 * powers(length // 2)
        a, b, d = a2 * a1, a2 * b1 + (driven if d1 == 1 else driven * d1), d1 * d2
        if modulus and length > 2:
            return _reduced(a, modulus), _reduced(b, modulus), d % modulus
        return a, b, d

    a, b, divisor = stretch(count)
    return a.entries(), b.entries(), divisor


def _power(matrix: fmpz_mat, exponent: int, modulus: int | None) -> fmpz_mat:
    result = matrix
    for bit in f"{exponent:b}"[1:]:
        result = _reduced(result * result * matrix if bit == "1" else result * result, modulus)
    return result


def _reduced(matrix: fmpz_mat, modulus: int | None) -> fmpz_mat:
    if modulus is None:
        return matrix
    return fmpz_mat(matrix.nrows(), matrix.ncols(), [entry % modulus for entry in matrix.entries()])


def _divided(column: fmpz_mat, divisor: fmpz) -> fmpz_mat:
    """The true values are integers, so `/` is exact, and raises if a wrong system made it otherwise."""
    return column if divisor == 1 else _column([entry / divisor for entry in column.entries()])


def _column(entries: list[Any]) -> fmpz_mat:
    return fmpz_mat(len(entries), 1, entries)


def _lcm(numbers: Sequence[fmpz]) -> fmpz:
    result = fmpz(1)
    for number in numbers:
        result = result.lcm(number)
    return result
