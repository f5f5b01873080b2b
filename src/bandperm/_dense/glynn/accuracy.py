"""Keeping Glynn's formula accurate in doubles: scaling before it, and an estimate of the error after."""

import math
from typing import Any

import numpy as np

from bandperm._runtime.compiled import WIDTH, kernel, subroutine
from bandperm._simd.lane_arithmetic import aligned
from bandperm._simd.lanes import fma, load, magnitude, spread, total

UNIT_ROUNDOFF = 2.0**-53
_SINKHORN_ROUNDS = 40
# Set by the search of the benchmark `floats`: the roundings of one column that may line up, the number of distinct
# entries that halves those, and what lines up in any matrix.
_ROUNDINGS, _HALVING_VARIETY, _ALWAYS_SHARED = 2.0, 1.5, 0.5
_ALIKE = 2.0**-20  # entries this close may round alike


@kernel("f8[:, ::1]")
def balance(sizes: Any) -> Any:
    """Powers of two for the rows and for the columns, as exponents, that even out a matrix of sizes.

    Sinkhorn's iteration picks the rows'; each column then gets a largest entry from 1/2 to 1.
    Any powers give the same permanent. Good ones keep Glynn's terms small beside it.
    """
    n = len(sizes)
    rows, columns = np.ones(n), np.ones(n)
    for _ in range(_SINKHORN_ROUNDS):
        sums, change = np.zeros(n), 1.0
        for i in range(n):
            weight = 1e-140
            for j in range(n):
                weight += sizes[i, j] * columns[j]
            rows[i] = 1 / weight
            for j in range(n):
                sums[j] += sizes[i, j] * rows[i]
        for j in range(n):
            change = max(change, sums[j] * columns[j])
            columns[j] = 1 / (sums[j] + 1e-140)
        if change < 1.3:
            break
    exponents, middle = np.empty((2, n), np.int64), 0.0
    for i in range(n):
        rows[i] = math.log2(rows[i])
        middle += rows[i] / n
    columns[:] = 0.0
    for i in range(n):
        exponents[0, i] = round(rows[i] - middle)
        scale = math.ldexp(1.0, exponents[0, i])
        for j in range(n):
            columns[j] = max(columns[j], sizes[i, j] * scale)
    for j in range(n):
        exponents[1, j] = -math.frexp(columns[j])[1]
    return exponents


@subroutine
def _sensitivity(matrix: Any, n: int, planes: int) -> float:
    """How much more than usual the terms feel the rounding of their column sums, from a fixed sample of signs.

    A term is small where a column sum nearly cancels, but its error is not. `matrix` has all n rows.
    """
    norms, signs = np.zeros(n), aligned(n * WIDTH)
    for i in range(n):
        for plane in range(planes):
            for j in range(n):
                norms[j] += matrix[i, plane * n + j] ** 2
    state, seen, felt = np.uint64(1), spread(0.0), spread(0.0)
    for _ in range(1 << max(1, min(6, n - 12))):
        for i in range(n):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            for lane in range(WIDTH):
                signs[i * WIDTH + lane] = 1.0 - 2.0 * ((state >> np.uint64(40 + lane)) & np.uint64(1))
        product, derivative = spread(1.0), spread(0.0)
        for j in range(n):
            size = spread(0.0)
            for plane in range(planes):
                column_sum = spread(0.0)
                for i in range(n):
                    column_sum = fma(load(signs, i * WIDTH), spread(matrix[i, plane * n + j]), column_sum)
                size = size + magnitude(column_sum)
            product, derivative = product * size, fma(derivative, size, product * spread(math.sqrt(norms[j])))
        seen, felt = seen + product, felt + derivative
    return max(1.0, total(felt) / (2 * n * total(seen))) if total(seen) > 0 else math.inf


@subroutine
def _variety(matrix: Any, n: int, planes: int, column: int) -> float:
    """About the number of distinct sizes that matter in a column: (Σ size)² / Σ size², with equal ones once."""
    sizes = np.zeros(n)
    for i in range(n):
        for plane in range(planes):
            sizes[i] += abs(matrix[i, plane * n + column])
    distinct = squares = 0.0
    for size in sizes:
        copies = 0.0
        for other in sizes:
            copies += abs(other - size) <= _ALIKE * size
        distinct, squares = distinct + size / copies, squares + size * size / copies
    return distinct * distinct / squares if squares > 0 else 1.0


@kernel("f8[:, ::1], i8, i8, f8, f8, f8")
def estimated_error(matrix: Any, n: int, planes: int, mass: float, squares: float, enough: float) -> float:
    """Not a bound. Each column brings a few roundings to each term, and they may be the same in all terms.

    So the first estimate lets them all line up, and is returned if it is below `enough`. Otherwise a column
    with many distinct entries of like size is credited with that: its sums take so many values that their
    roundings, and those of the products that they enter, fall at random.
    """
    unit = UNIT_ROUNDOFF * _sensitivity(matrix, n, planes)
    lined_up = unit * mass * _ROUNDINGS * n
    if lined_up <= enough:
        return float(lined_up)
    shared = _ALWAYS_SHARED
    for column in range(n):
        shared += _ROUNDINGS * 0.5 ** ((_variety(matrix, n, planes, column) - 1) / _HALVING_VARIETY)
    return float(min(lined_up, unit * (shared * mass + 2 * n * math.sqrt(squares))))
