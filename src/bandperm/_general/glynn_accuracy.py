"""Keeping Glynn's formula accurate in doubles: scaling before it, and an estimate of the error after."""

import math
from typing import Any

import numpy as np

from bandperm._arithmetic.compiled import WIDTH, kernel, subroutine
from bandperm._arithmetic.lane_arithmetic import (
    aligned,
)
from bandperm._arithmetic.lanes import fma, load, magnitude, spread, total

UNIT_ROUNDOFF = 2.0**-53
_SINKHORN_ROUNDS = 40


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


@kernel("f8[:, ::1], i8, i8, f8, f8")
def estimated_error(matrix: Any, n: int, planes: int, mass: float, squares: float) -> float:
    """Not a bound: about n roundings in each term that fall at random, and a part that the terms share.

    That part is large where a column repeats a value, since its sums then round alike.
    """
    repeats = 0
    for i in range(n):
        for j in range(planes * n):
            repeats += 0 != abs(matrix[i, j]) == abs(matrix[i - 1, j])
    shared = 4 if repeats > n // 2 else 0.5
    return float(
        UNIT_ROUNDOFF * (shared * mass + 2 * n * math.sqrt(squares)) * _sensitivity(matrix, n, planes)
    )
