"""A dense matrix with entries ≥ 0, summed over the subsets of its columns. Unlike Glynn's formula it never subtracts.

Its lines are scaled by powers of two, so that no entry is above 1 and some permutation has all its entries from 1/2 on.
Then the permanent is at least 2^−n, and a partial sum or a sum over continuations at most n!. Entries and sums are
kept above _FLOOR, since subnormal floats are slow. That adds under n²·2^n·n!²·_FLOOR < 2^−100 · 2^−n, for n ≤ 34.
"""

import math
from functools import partial
from typing import Any

from flint import arb

from bandperm._arithmetic.balls import Ball, precision
from bandperm._arithmetic.extended import Extended
from bandperm._base.arrays import Floats, Indices, np
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import CALL_SECONDS, POSITIVE_COMPILING, SETUP_SECONDS
from bandperm._matchings.assignment import dual
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.minors import from_floats, no_shares
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Permanent, Task

KERNELS = Kernels("bandperm._dense.positive_subsets_kernel", seconds=POSITIVE_COMPILING)
_IN_VECTOR = 4  # columns
_LARGEST, _MOST_BITS = 34, 42
_FLOOR = 2.0**-450
_SETS_BETWEEN_CHECKS = 2**18
_SETS_SUMMED_APART = 2**10  # which keeps the rounding of a long sum small


def routes(task: Task, _: float) -> Routes:
    block, n, is_value = task.matrix, task.matrix.width, isinstance(task.question, Permanent)
    if not _IN_VECTOR < n <= _LARGEST or (task.bits or 0) > _MOST_BITS or task.ring.is_complex:
        return
    if block.on_zero.is_nonnegative:
        passes, memory = (1, 8.0 * 2**n) if is_value else (4, 24.0 * 2**n)
        slowness = next(factor for size, factor in costs.CACHE_SLOWNESS if memory < size)
        seconds = 5 * SETUP_SECONDS + 2 * n * n * CALL_SECONDS
        seconds += passes * slowness * n * 2**n * costs.SUBSET_SECONDS
        reason = f"entries ≥ 0, so a sum over 2^{n} sets of columns that never subtracts, compiled"
        run = partial(_enclosure, block) if is_value else partial(_marginals, task)
        yield Route(Cost(seconds, memory, reason, kernels=(KERNELS,)), run)


def _scaled(block: Matrix) -> tuple[Floats, Indices] | None:
    """Return it square and scaled, and the shift of each entry; None if it has no matching.

    Rows of ones make it square, which multiplies the permanent by spare!.
    """
    n = block.width
    ones = Extended(np.full(block.spare * n, 0.5), np.ones(block.spare * n, np.int64))
    entries = Extended(*(np.append(*parts).reshape(n, n) for parts in zip(block.cells.doubles, ones)))
    if (found := dual(np.where(entries.mantissas == 0, -math.inf, entries.exponents))) is None:
        return None
    shifts = np.add.outer(*found).astype(np.int64)
    return np.maximum(entries.floats(shifts), _FLOOR), shifts


def _sums(matrix: Floats, work: Work) -> Floats:
    """Return for each set of columns the sum over the ways in which the first rows take it."""
    from bandperm._dense.positive_subsets_kernel import advance
    from bandperm._simd.lane_arithmetic import aligned_array

    others, tables, sums = len(matrix) - _IN_VECTOR, _tables(matrix), aligned_array(2 ** len(matrix))
    sums[0] = 1
    for first in range(0, 2**others, _SETS_BETWEEN_CHECKS):
        work.reached(first / 2**others)
        advance(sums, *tables, others, first, min(first + _SETS_BETWEEN_CHECKS, 2**others), _FLOOR)
    return sums  # type: ignore[no-any-return]


def _roundings(n: int) -> int:
    """Return how many a term of a sum meets.

    For each other column, and once more, those are an entry's rounding, at most n fused sums, and 9 more with a
    closure. All its closures have at most 4 entries, each with its own rounding, a product and 4 sums.
    """
    return (n - _IN_VECTOR + 1) * (n + 10) + 4 * 6


def _enclosure(block: Matrix, work: Work) -> Ball:
    if (found := _scaled(block)) is None:
        return arb(0)
    (matrix, shifts), error = found, 1.01 * _roundings(block.width) * 2.0**-53
    with precision(64):
        whole = arb(1, error) * float(_sums(matrix, work)[-1])
        return whole * arb((1, int(shifts.trace()))) / arb.fac_ui(block.spare)


def _marginals(task: Task, work: Work) -> Any:
    """The minor of row i and column j sums, over the sets S of i other columns, the ways in which the rows before i
    take S, times those in which the rows after it take the rest.
    """
    from bandperm._dense.positive_subsets_kernel import join

    if (found := _scaled(task.matrix)) is None:
        return [no_shares()]
    (matrix, shifts), n = found, task.matrix.width
    sums, sets = _sums(matrix, work.part(0, 0.3)), 2 ** (n - _IN_VECTOR)
    rests = np.append(_sums(matrix[::-1], work.part(0.3, 0.6))[::-1], np.zeros(WIDTH))
    products, stretch = np.zeros((n - _IN_VECTOR + 1, n, WIDTH)), min(sets, _SETS_SUMMED_APART)
    for first in range(0, sets, stretch):
        work.reached(0.6 + 0.4 * first / sets)
        part = np.zeros_like(products)
        join(sums, rests, n, first, first + stretch, part.ravel())
        products += part
    minors = np.zeros((n + 1, n))
    for lane in range(WIDTH):
        is_absent = lane >> np.arange(n) & 1 == 0
        minors[lane.bit_count() :][: len(products)] += products[:, :, lane] * is_absent
    # Two sums are multiplied, and added up in three stages. The floors add less than 2^−100 of the permanent.
    error = 1.01 * (2 * _roundings(n) + stretch + sets / stretch + WIDTH) * 2.0**-53
    minors, exponents = minors[: task.largest], (shifts.trace() - shifts)[: task.largest]
    return from_floats(task, minors, minors * error + sums[-1] * 2.0**-100, exponents)


def _tables(matrix: Floats) -> tuple[Floats, Floats]:
    """The kernel's `entries` and `closures`."""
    lanes, sizes = np.arange(WIDTH), np.arange(len(matrix) - _IN_VECTOR + 1)
    # [size, lane, column]: the row that comes last
    last = matrix[sizes[:, None] + np.bitwise_count(lanes) - 1]
    closures = np.tile(np.eye(WIDTH), (len(sizes), 1, 1))
    with np.errstate(under="ignore"):
        for lane in range(WIDTH):
            for column in (x for x in range(_IN_VECTOR) if lane >> x & 1):
                closures[:, :, lane] += closures[:, :, lane ^ 1 << column] * last[:, None, lane, column]
    return last[:, :, _IN_VECTOR:].swapaxes(1, 2).ravel(), np.maximum(closures, _FLOOR).ravel()
