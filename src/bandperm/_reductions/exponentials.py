"""From the logarithms of the entries to a matrix of floats, and the logarithm of the factor that was taken out.

Lines are shifted by whole numbers, so a logarithm is rounded only in proportion to how far it ends up from 0.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import arb

from bandperm._arithmetic.balls import GUARD_BITS, precision
from bandperm._base.arrays import Array, Floats, np, objects
from bandperm._base.errors import LimitError
from bandperm._base.memory import require_memory
from bandperm._base.watching import watched
from bandperm._matchings.assignment import dual
from bandperm._reductions import copies
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import Marginals
from bandperm._tasks.numbers import Numbers
from bandperm._tasks.permutations import Samples
from bandperm._tasks.route import Cost, Reduction, Routes, Solver, in_turn
from bandperm._tasks.task import Estimate, Task

IN_RANGE = 700  # exp of no more than this in size is a normal float
NARROW = 2000  # logarithms that lie closer are all kept
_WIDEST = 2**20  # the multiples of _LN2_HIGH are exact up to here
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # from fdlibm: the first has 32 bits
_NEGLIGIBLE, _UNDERFLOW = 40, 750  # a share of e^−40 of the permanent; one that no float holds
_WHOLE_BELOW = 2.0**51  # a sum of two whole floats below this is exact
_MOST_CELLS = 2**25  # of an assignment problem
_ROUNDS = 30  # each round of scaling gains some 40 of a float's 1,024 bits
_TOO_LARGE = "these logarithms are so large that their sum is lost in a float"


def routes(task: Task, rival_seconds: float) -> Routes:
    matrix, question = task.matrix, task.question
    with np.errstate(all="ignore"):
        logs, shift = _near_zero(matrix)
        if _depth(logs) > NARROW and matrix.extras != {"logarithms"}:
            write_out = copies.own_column_routes if matrix.counts is None else copies.repeat_routes
            yield from (replace(route, again=True) for route in write_out(task, rival_seconds))
            return
        if _depth(logs) > NARROW and matrix.width**2 <= _MOST_CELLS:
            # A row that may stay unmatched can have only tiny marginals, each of which must keep its digits.
            is_fine = isinstance(question, Marginals) and (question.by_columns or question.shown is not None)
            logs, shift = _scaled(matrix.on_zero, _NEGLIGIBLE + _UNDERFLOW * is_fine)
        if _depth(logs) > _WIDEST:
            raise LimitError(
                f"the logarithms in a row of so large a matrix may lie up to {_WIDEST} apart; 0 is -inf"
            )
        plain = _exponentials(logs)
    height, padding = matrix.height, plain.height - matrix.height

    # The rows of ones must not be what the caller's marginals are measured against.
    is_turned = padding > 0 and isinstance(question, Marginals) and question.by_columns

    def run(solver: Solver) -> Any:
        found = next(in_turn(solver))
        if is_turned:
            found = [x._replace(rows=x.columns, columns=x.rows) for x in found]
        if isinstance(question, Samples):
            return found if found is None else found[:, :height]
        if isinstance(question, Marginals):
            return [x.keeping(x.rows < matrix.shape[0]) for x in found]
        with precision(2 * GUARD_BITS + abs(shift).bit_length()):
            return (
                arb(found)
                * arb(shift).exp()
                / arb((1, plain.entries.scale() * plain.height))
                / arb.fac_ui(padding)
            )

    accuracy = Estimate(task.bits + 1) if task.bits else task.accuracy
    subtask = (
        Task(plain.transposed, Marginals(shown=height), accuracy)
        if is_turned
        else Task(plain.on_best_background(), question, accuracy)
    )
    yield Reduction(Cost(), run, [subtask])


def _parts(matrix: Matrix) -> list[Numbers]:
    return [matrix.entries, matrix.fill, *([] if matrix.unmatched is None else [matrix.unmatched])]


def _finite(matrix: Matrix) -> Array:
    logs = np.concatenate([part.values for part in _parts(matrix)])
    return logs[logs > -math.inf]


def _depth(matrix: Matrix) -> float:
    return abs(_finite(matrix)).max(initial=0)  # type: ignore[no-any-return]


def _less(logs: Array, *shifts: Floats) -> Array:
    """Return the logarithms less these whole numbers: as fractions, if floats would round that."""
    if logs.dtype != object and all(abs(x).max(initial=0) < _WHOLE_BELOW for x in shifts):
        return logs - sum(shifts)
    wholes = zip(*(np.broadcast_to(x, logs.shape).tolist() for x in shifts))
    exact = (
        x if x == -math.inf else Fraction(x) - sum(map(int, y))
        for x, y in zip(watched(logs.tolist()), wholes)
    )
    return objects(exact)


def _near_zero(matrix: Matrix) -> tuple[Matrix, int]:
    """Return it with its rows shifted down by their largest, and the sum of the shifts."""
    finite = _finite(matrix).astype(float)
    if abs(finite).max(initial=0) <= IN_RANGE:
        return matrix, 0
    if np.ptp(finite) <= NARROW - 1:  # one shift for all keeps equal entries equal, and so keeps a background
        tops = np.full(matrix.shape[0], np.ceil(finite.max()))
    else:
        matrix, tops = matrix.on_zero, np.full(matrix.shape[0], -math.inf)
        np.maximum.at(tops, matrix.rows, matrix.logs.astype(float))
        if matrix.unmatched is not None:
            tops = np.maximum(tops, matrix.unmatched.values.astype(float))
        tops = np.nan_to_num(np.ceil(tops), neginf=0)
    entries = Numbers(_less(matrix.logs, tops[matrix.rows]))
    fill = Numbers(_less(matrix.fill.values, tops[:1]))
    unmatched = None if matrix.unmatched is None else Numbers(_less(matrix.unmatched.values, tops))
    shift = sum(int(top) * count for top, count in zip(watched(tops.tolist()), matrix.copies(0).tolist()))
    return replace(matrix, entries=entries, fill=fill, unmatched=unmatched), shift


def _scaled(matrix: Matrix, negligible: float) -> tuple[Matrix, int]:
    """Return it shifted by the dual of its best assignment and without what is negligible, and the sum of the shifts.

    Only a square matrix may have its columns shifted. Rows of ones make it so, and multiply its permanent by spare!.
    """
    shift = 0
    for _ in range(_ROUNDS):
        (height, width), logs = matrix.shape, matrix.logs
        require_memory(48 * width * width, "scaling these logarithms")
        table = np.full(matrix.shape, -math.inf)
        try:
            table[matrix.rows, matrix.columns] = np.floor(logs.astype(float))
        except OverflowError:
            break
        if (found := dual(table)) is None:
            return matrix.keeping(np.zeros(len(logs), bool)), 0
        rows, columns = found
        if not (np.isfinite(rows).all() and np.isfinite(columns).all()):
            break
        if height < width and columns.max() > IN_RANGE:
            more_rows, more_columns = np.divmod(np.arange(height * width, width * width), width)
            entries = Numbers(np.append(logs, np.zeros(len(more_rows), logs.dtype)))
            places = np.append(matrix.rows, more_rows), np.append(matrix.columns, more_columns)
            matrix = replace(matrix, shape=(width, width), entries=entries, places=places)
            continue
        applied, prices = (columns, 0 * columns) if height == width else (0 * columns, columns)
        if not (rows.any() or applied.any()):
            return _without_the_negligible(matrix, prices, negligible), shift
        shifted = _less(logs, rows[matrix.rows], applied[matrix.columns])
        matrix, shift = replace(matrix, entries=Numbers(shifted)), shift + sum(map(int, [*rows, *applied]))
    raise LimitError(_TOO_LARGE)


def _without_the_negligible(matrix: Matrix, prices: Floats, negligible: float) -> Matrix:
    """Less the prices of their columns, no entry is above 1, and the best assignment has none below 0.

    It also takes each column that has a price. So the permutations through an entry weigh, against the best one,
    at most that entry times the other rows' sums, both less the prices.
    """
    reduced = matrix.logs.astype(float) - prices[matrix.columns]
    sums = np.bincount(matrix.rows, np.exp(reduced))
    return matrix.keeping(reduced > -(np.log(sums).sum() + math.log(len(reduced)) + negligible))


def _exponentials(matrix: Matrix) -> Matrix:
    logs = np.concatenate([part.values.astype(float) for part in _parts(matrix)])
    exponents = None
    if _depth(matrix) > IN_RANGE:
        doublings = np.nan_to_num(np.rint(logs / math.log(2)), neginf=0)
        logs, exponents = logs - doublings * _LN2_HIGH - doublings * _LN2_LOW, doublings.astype(np.int64)
    numbers, count = Numbers.of_array(np.exp(logs), exponents), matrix.entry_count
    unmatched = None if matrix.unmatched is None else numbers[count + 1 :]
    return replace(
        matrix, entries=numbers[:count], fill=numbers[count : count + 1], unmatched=unmatched, is_log=False
    )
