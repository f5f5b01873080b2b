"""Barvinok's formula for a matrix of low rank.

Let A = U·V, with r columns in U, and m rows and n columns in all. Expand each entry of each term of the permanent,
and collect by α, the number of times that each of the r indices is taken:

    per A = Σ_α α! · [x^α] Π_i (U_i·x) · [x^α] Π_j (1 + x·V_j),  over the C(m + r − 1, r − 1) exponents of sum m.

The rank is found by exact elimination, so a float matrix has the rank of the fractions that it holds.
"""

import math
import random
from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import fmpz, fmpz_mpoly_ctx

from bandperm._arithmetic.lowering import lower
from bandperm._arithmetic.rings import Element, ExactRing, Pair
from bandperm._base.kinds import checked_value
from bandperm._base.watching import checkpoint, watched, watching
from bandperm._costs import structure as costs
from bandperm._costs.kernels import ENTRY_BYTES
from bandperm._costs.machine import WORD_SECONDS, multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

# No memory holds more exponents than this.
_MOST_EXPONENTS = 10**9
# From a third of the rows on, there are nearly as many exponents as Glynn's formula has terms.
_ROWS_PER_RANK = 3
# A sample of just r + 1 lines of 0 and 1 would often be singular by chance.
_GLANCE = 30


class _Factors(NamedTuple):
    """The matrix is left · right / divisor."""

    left: list[list[Element]]
    right: list[list[Element]]
    divisor: Element


def looking_seconds(task: Task) -> float:
    matrix = task.matrix
    return costs.RANK_CELL_SECONDS * task.ring.slowness * matrix.height * matrix.width


def glance(task: Task) -> bool:
    """Whether some rows and columns of the array have a rank that would serve."""
    array, most, chance = task.matrix.array, _useful_rank(task.largest), random.Random(0)
    rows, columns = (chance.sample(range(side), _GLANCE) for side in array.shape)
    sample = lower([checked_value(array[i, j]) for i in rows for j in columns])
    lines = (sample.elements[i::_GLANCE] for i in range(_GLANCE))
    return _factored(lines, sample.ring, most) is not None


def routes(task: Task, _: float) -> Routes:
    matrix, ring, most = task.matrix, task.ring, _useful_rank(task.largest)
    # With a matching and k entries in the mean row, m / k rows form a triangle, which bounds the rank from below.
    if ring.variables or (matrix.is_bare and matrix.entry_count * most < matrix.height**2):
        return
    factors = _factored(map(matrix.line, matrix.rows), ring, most)
    if factors is not None and factors.right:
        yield Route(_cost(factors, ring), lambda work: _permanent(factors, ring, work))


def _useful_rank(height: int) -> int:
    rank = 1
    while rank < height // _ROWS_PER_RANK and math.comb(height + rank, rank) < _MOST_EXPONENTS:
        rank += 1
    return rank


def _factored(lines: Iterable[list[Element]], ring: ExactRing, most: int) -> _Factors | None:
    """None as soon as the rank passes `most`.

    Gauss and Jordan's elimination without fractions: in the pivots' columns the basis is `divisor` times the
    identity, so a line's own entries there are its coordinates.
    """
    seen, pivots, basis, divisor = [], list[int](), list[list[Element]](), ring.one
    for line in lines:
        checkpoint()
        seen.append(line)
        rest = [x * divisor for x in line]
        for column, known in zip(pivots, basis):
            if (weight := line[column]) != 0:
                rest = [x - weight * y for x, y in zip(rest, known)]
        column = next((j for j, x in enumerate(rest) if x != 0), -1)
        if column < 0:
            continue
        if len(pivots) == most:
            return None
        pivot = rest[column]
        basis = [[(pivot * x - known[column] * y) / divisor for x, y in zip(known, rest)] for known in basis]
        pivots, basis, divisor = [*pivots, column], [*basis, rest], pivot
    return _Factors([[line[j] for j in pivots] for line in seen], basis, divisor)


def _permanent(factors: _Factors, ring: ExactRing, work: Work) -> Element:
    height, rank = len(factors.left), len(factors.right)
    rows = _part_of_degree(height, factors.left, ring, work.part(0, 0.2))
    columns = _part_of_degree(height, list(zip(*factors.right)), ring, work.part(0.2, 0.8))
    factorials = [fmpz.fac_ui(k) for k in range(height + 1)]

    def paired(first: Any, second: Any) -> Element:
        total = fmpz(0)
        for index in watched(range(len(first))):
            exponents = first.monomial(index)
            multiple = math.prod(factorials[exponents[k]] for k in range(rank))
            total += first.coefficient(index) * multiple * second[exponents]
        return total

    with watching(work.check):
        if ring.is_complex:
            real = paired(rows.real, columns.real) - paired(rows.imag, columns.imag)
            total = Pair(real, paired(rows.real, columns.imag) + paired(rows.imag, columns.real))
        else:
            total = paired(rows, columns)
    return total / ring.power(factors.divisor, height)


def _part_of_degree(degree: int, forms: list[Any], ring: ExactRing, work: Work) -> Any:
    """Of Π (1 + form·x). It keeps only the parts that the remaining factors can still raise to that degree."""
    context = fmpz_mpoly_ctx.get(("x", len(forms[0])), "lex")

    def linear(weights: Iterable[fmpz]) -> Any:
        return sum(weight * x for weight, x in zip(weights, context.gens()))

    parts = {0: context.constant(1)}
    for index, form in enumerate(forms):
        factor = (
            Pair(linear(x.real for x in form), linear(x.imag for x in form))
            if ring.is_complex
            else linear(form)
        )
        for k in sorted(parts.keys() - {degree}, reverse=True):
            work.check()
            raised = factor * parts[k]
            parts[k + 1] = parts[k + 1] + raised if k + 1 in parts else raised
        parts.pop(degree - len(forms) + index, None)
        work.reached((index + 1) / len(forms))
    return parts[degree]


def _cost(factors: _Factors, ring: ExactRing) -> Cost:
    height, rank, width = len(factors.left), len(factors.right), len(factors.right[0])
    exponents, of_all_degrees = math.comb(height + rank - 1, rank - 1), math.comb(height + rank, rank)
    seconds, lengths, parts = 0.0, [], 2 if ring.is_complex else 1
    # Each degree is raised once for the rows, and once more for each spare column.
    for forms, passes in ((factors.left, 1), (list(zip(*factors.right)), 1 + width - height)):
        words = sum(map(ring.log_size, forms)) / len(forms) / 64
        each = costs.MONOMIAL_SECONDS + 2 * WORD_SECONDS * (1 + words) * height * words
        seconds += passes * parts**2 * (rank * of_all_degrees * each + height * costs.RAISING_SECONDS)
        lengths.append(64 * height * words)
    pairing = rank * costs.EXPONENT_SECONDS + 2 * multiplication_seconds(
        max(*lengths, height * math.log2(height))
    )
    held = exponents + min(of_all_degrees, exponents * (2 + width - height))
    memory = 2 * parts * held * (ENTRY_BYTES + max(lengths) / 8)
    reason = f"rank {rank}, so Barvinok's formula with {exponents} term{'s' * (exponents > 1)}"
    return Cost(seconds + parts**2 * exponents * pairing, memory, reason)
