"""Finding a background u·vᵀ under a square matrix, as when a band's rows and columns are scaled.

Votes on a sample only propose u and v. What is left is computed exactly, so a poor vote costs time alone.
"""

import math
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import arb, fmpz

from bandperm._arithmetic.balls import is_accurate, precision
from bandperm._arithmetic.rings import INTEGERS, Element, ExactRing, Pair
from bandperm._base.arrays import np
from bandperm._base.errors import Declined
from bandperm._base.gaussian import GaussianRational
from bandperm._base.watching import watched
from bandperm._costs.explicit import FREE_LOOK_SECONDS
from bandperm._costs.kernels import CALL_SECONDS
from bandperm._tasks.matrix import Line, Matrix
from bandperm._tasks.numbers import Numbers
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import EXACT, Task

# Floats that were rounded from a matrix of rank one are within 2^−SLACK_BITS of one, entry by entry.
SLACK_BITS = 49
_SMALLEST = 8
_MINORS, _VOTERS = 24, 21
_VOTE_SECONDS = 1e-3  # for the factors of one row and one column; measured on floats at n = 210
_MOST_DOUBTFUL = 10**5  # entries that are read in full on the word of a few minors


def looking_seconds(task: Task) -> float:
    reading = task.matrix.entry_count * CALL_SECONDS + task.matrix.shape[0] * _VOTE_SECONDS
    return reading * task.ring.slowness - FREE_LOOK_SECONDS


def routes(task: Task, _: float) -> Routes:
    n, bits = task.largest, task.bits
    found = _rank_one_form(task.matrix, bits is not None and bits + n.bit_length() + 2 <= SLACK_BITS)
    if found is None:
        return
    scaled, divisor, is_rounded = found
    matrices = [scaled, *(_of_sizes(scaled) if is_rounded else ())]

    def run(solver: Solver) -> Any:
        """Each entry moved by a factor within 1 ± 2^−slack, and a term has n of them.

        So the permanent moved by at most (n + 1)·2^−slack times that of the entries' sizes.
        """
        values, below = list(in_turn(solver)), INTEGERS.power(fmpz(divisor), n)
        with precision((bits or 0) + 64):
            if not is_rounded:
                return values[-1] / below
            ball = (arb(values[-1]) + arb(values[0]) * arb(0, (n + 1, -SLACK_BITS))) / below
        if not is_accurate(ball, bits or 0):
            raise Declined("the matrix is of rank one only up to rounding, and too many digits cancel")
        return ball

    # The last step divides, so a residue will not do.
    subtasks = [Task(matrix, accuracy=task.accuracy if bits else EXACT) for matrix in matrices]
    yield Reduction(Cost(), run, subtasks, among=("sparse order",))


def _of_sizes(scaled: Matrix) -> list[Matrix]:
    """For real entries, the matrix of their absolute values, unless that is this one."""
    assert scaled.scaling is not None
    u, v = (side.elements for side in scaled.scaling)
    rows = [
        {j: size for j, w in row.items() if (size := abs(u[i] * v[j] + w) - abs(u[i] * v[j])) != 0}
        for i, row in enumerate(scaled.lines)
    ]
    sizes = list(map(abs, u)), list(map(abs, v))
    return [] if (rows, sizes) == (scaled.lines, (u, v)) else [_on_rank_one(scaled.ring, rows, *sizes)]


def _on_rank_one(ring: ExactRing, rows: list[Line], u: list[Element], v: list[Element]) -> Matrix:
    listed = {(i, j): w for i, row in enumerate(rows) for j, w in row.items()}
    ones, *scaling = (Numbers.of_elements(ring, x) for x in ([ring.one], u, v))
    return replace(
        Matrix.of_entries(ring, (len(u), len(v)), listed, ring.zero),
        fill=ones,
        scaling=(scaling[0], scaling[1]),
    )


def _rank_one_form(block: Matrix, may_round: bool) -> tuple[Matrix, int, bool] | None:
    """The matrix as (u·vᵀ + W) / divisor, and whether entries near u·vᵀ were taken to be on it.

    With `may_round`, the entries of a real matrix may move within the slack.
    """
    ring, n = block.ring, block.height
    if block.spare or n < _SMALLEST or ring.variables or block.entry_count < n * n / 4:
        return None
    chance, exact, close = random.Random(n), 0, 0
    i, j = np.array([divmod(chance.randrange(n * n), n) for _ in range(_MINORS)]).T
    p, q = ((x + [chance.randrange(1, n) for _ in x]) % n for x in (i, j))
    corners = (block.cells_at(rows, columns).elements for rows in (i, p) for columns in (j, q))
    for a, b, c, d in zip(*corners):
        size, minor = ring.magnitude(a * d), ring.magnitude(a * d - b * c)
        exact, close = exact + (minor == 0 < size), close + (minor << SLACK_BITS < size)
    if close < 3 or (close < _MINORS / 2 and block.entry_count > _MOST_DOUBTFUL):
        return None
    table = block.table()
    rounds = may_round and exact < close and not ring.is_complex
    u, v, divisor = _voted(table, chance, rounds)
    rows, room = [], 0.7 * block.entry_count
    for scale, line in zip(u, watched(table)):
        rest = {j: w for j, x in enumerate(line) if (w := x * divisor - scale * v[j]) != 0}
        if rounds:
            rest = {j: w for j, w in rest.items() if abs(w) << SLACK_BITS > abs(line[j]) * divisor}
        rows.append(rest)
        if (room := room - len(rest)) < 0:
            return None
    return _on_rank_one(ring, rows, u, v), divisor, rounds


def _voted(table: list[list[Element]], chance: random.Random, rounds: bool) -> tuple[Any, Any, int]:
    """u and v in the ring, and the divisor."""
    n, is_complex = len(table), isinstance(table[0][0], Pair)

    def number(x: Element) -> Any:
        return GaussianRational(int(x.real), int(x.imag)) if is_complex else Fraction(int(x))

    def winner(ratios: list[Any]) -> Any:
        if rounds:
            median = sorted(ratios)[len(ratios) // 2]
            unit = Fraction(2) ** (median.numerator.bit_length() - median.denominator.bit_length() - 60)
            return round(median / unit) * unit
        return Counter(ratios).most_common(1)[0][0]

    def voters(line: list[Element]) -> list[int]:
        nonzero = [index for index, x in enumerate(line) if x != 0]
        return chance.sample(nonzero, min(len(nonzero), _VOTERS))

    def whole(values: list[Any]) -> tuple[list[Element], int]:
        parts = [(Fraction(x.real), Fraction(x.imag)) for x in values]
        common = math.lcm(*(part.denominator for pair in parts for part in pair))
        scaled = [(fmpz(int(real * common)), fmpz(int(imag * common))) for real, imag in parts]
        return [Pair(*pair) if is_complex else pair[0] for pair in scaled], common

    # A typical row: the fullest may owe that to entries off the background, and the emptiest may be 0.
    reference = sorted(table, key=lambda line: line.count(0))[n // 4]
    columns = voters(reference)
    u, _ = whole([winner([number(line[j]) / number(reference[j]) for j in columns]) for line in table])
    rows = voters(u)
    v, divisor = whole([winner([number(table[i][j]) / number(u[i]) for i in rows]) for j in range(n)])
    return u, v, divisor
