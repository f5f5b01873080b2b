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
from bandperm._costs import explicit as costs
from bandperm._costs.kernels import CALL_SECONDS, POSITIVE_COMPILING, SETUP_SECONDS
from bandperm._matchings.assignment import dual
from bandperm._runtime.compiled import WIDTH, Kernels
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

KERNELS = Kernels("bandperm._dense.positive_subsets_kernel", seconds=POSITIVE_COMPILING)
_IN_VECTOR = 4  # columns
_LARGEST, _MOST_BITS = 34, 42
_FLOOR = 2.0**-450
_SETS_BETWEEN_CHECKS = 2**18


def routes(task: Task, _: float) -> Routes:
    block, n = task.matrix, task.matrix.width
    if not _IN_VECTOR < n <= _LARGEST or (task.bits or 0) > _MOST_BITS or task.ring.is_complex:
        return
    if block.on_zero.is_nonnegative:
        memory = 8.0 * 2**n
        slowness = next(factor for size, factor in costs.CACHE_SLOWNESS if memory < size)
        seconds = 5 * SETUP_SECONDS + 2 * n * n * CALL_SECONDS + slowness * n * 2**n * costs.SUBSET_SECONDS
        reason = f"entries ≥ 0, so a sum over 2^{n} sets of columns that never subtracts, compiled"
        yield Route(Cost(seconds, memory, reason, kernels=(KERNELS,)), partial(_enclosure, block))


def _enclosure(block: Matrix, work: Work) -> Ball:
    import numpy as np

    from bandperm._dense.positive_subsets_kernel import advance
    from bandperm._simd.lane_arithmetic import aligned_array

    n, others = block.width, block.width - _IN_VECTOR
    # Rows of ones make it square, which multiplies the permanent by spare!.
    ones = Extended(np.full(block.spare * n, 0.5), np.ones(block.spare * n, np.int64))
    entries = Extended(*(np.append(*parts).reshape(n, n) for parts in zip(block.cells.doubles, ones)))
    if (found := dual(np.where(entries.mantissas == 0, -math.inf, entries.exponents))) is None:
        return arb(0)
    shifts = np.add.outer(*found).astype(np.int64)
    tables = _tables(np.maximum(entries.floats(shifts), _FLOOR))
    sums = aligned_array(2**n)
    sums[0] = 1
    for first in range(0, 2**others, _SETS_BETWEEN_CHECKS):
        work.reached(first / 2**others)
        advance(sums, *tables, others, first, min(first + _SETS_BETWEEN_CHECKS, 2**others), _FLOOR)
    # For each other column, and once more, a term meets an entry's rounding, at most n fused sums, and 9 more with a
    # closure. All its closures have at most 4 entries, each with its own rounding, a product and 4 sums.
    error = 1.01 * ((others + 1) * (n + 10) + 4 * 6) * 2.0**-53
    with precision(64):
        return arb(1, error) * float(sums[-1]) * arb((1, int(shifts.trace()))) / arb.fac_ui(block.spare)


def _tables(matrix: Any) -> tuple[Any, Any]:
    """The kernel's `entries` and `closures`."""
    import numpy as np

    lanes, sizes = np.arange(WIDTH), np.arange(len(matrix) - _IN_VECTOR + 1)
    last = matrix[
        sizes[:, None] + np.bitwise_count(lanes) - 1
    ]  # [size, lane, column]: the row that comes last
    closures = np.tile(np.eye(WIDTH), (len(sizes), 1, 1))
    with np.errstate(under="ignore"):
        for lane in range(WIDTH):
            for column in (x for x in range(_IN_VECTOR) if lane >> x & 1):
                closures[:, :, lane] += closures[:, :, lane ^ 1 << column] * last[:, None, lane, column]
    return last[:, :, _IN_VECTOR:].swapaxes(1, 2).ravel(), np.maximum(closures, _FLOOR).ravel()
