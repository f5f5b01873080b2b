"""Tiny matrices with all their minors, by a forward and a backward expansion over the sets of rows."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bandperm._dense.subsets import is_in_range, size_of
from bandperm._runtime.compiled import kernel, subroutine
from bandperm._simd.bits import bit_count


@kernel(*(f"{kind}[:, :, ::1], {kind}[:, ::1], b1, b1, f8" for kind in ("i8", "f8", "c16")))
def slopes(stack: Any, unmatched: Any, are_shares: bool, by_columns: bool, tolerance: float) -> Any:
    """Return the permanents, the sums of their terms' sizes, the minors, and whether those are sure.

    The columns come in turn, with a sum for each set of rows that they have taken. `unmatched` may have no columns.
    Each sum is also taken over the sizes. A term meets at most rows + 1 sums for each column, a product for each row
    that is below 3u, and the sum over the sets. For shares, a minor's error counts times its entry.
    """
    (count, height, width), full = stack.shape, (1 << stack.shape[1]) - 1
    values, masses, minors = np.zeros(count, stack.dtype), np.full(count, math.inf), np.zeros_like(stack)
    is_sure, may_miss = np.zeros(count, np.bool_), unmatched.shape[1] > 0
    sums, sum_sizes = np.zeros((width + 1, full + 1), stack.dtype), np.zeros((width + 1, full + 1))
    rests = np.empty(full + 1, stack.dtype)
    rest_sizes = np.empty(full + 1)
    sizes = np.empty((2, height, width))
    rounding = 1.01 * 2.0**-53 * (width * (height + 1) + 3 * height + full + 8)
    for index in range(count):
        matrix, is_fit, least = stack[index], True, 0 if may_miss else height - width
        for i in range(height):
            for j in range(width + may_miss):
                entry = matrix[i, j] if j < width else unmatched[index, i]
                is_fit &= is_in_range(size_of(entry)) and not (are_shares and may_miss and entry.real < 0)
                if j < width:
                    sizes[0, i, j], sizes[1, i, j] = size_of(entry), 0.0
        if not is_fit:
            continue
        sums[0, 0], sum_sizes[0, 0] = 1, 1.0
        for j in range(width):
            for used in range(full + 1):
                if (0 if may_miss else least + j + 1) <= bit_count(used) <= j + 1:
                    value, mass, left = sums[j, used], sum_sizes[j, used], used
                    while left:
                        i, others, left = trailing_zeros(left), used ^ (left & -left), left & (left - 1)
                        value = value + matrix[i, j] * sums[j, others]
                        mass = mass + sizes[0, i, j] * sum_sizes[j, others]
                    sums[j + 1, used], sum_sizes[j + 1, used] = value, mass
        rests[full], rest_sizes[full] = 1, 1.0
        for used in range(full - 1, -1, -1):
            i = trailing_zeros(~used)
            rests[used] = unmatched[index, i] * rests[used | 1 << i] if may_miss else 0
            rest_sizes[used] = size_of(unmatched[index, i]) * rest_sizes[used | 1 << i] if may_miss else 0.0
        for j in range(width - 1, -1, -1):
            for used in range(full + 1):  # rising, so the larger sets still hold the sums of column j + 1
                if (0 if may_miss else least + j) <= bit_count(used) <= j:
                    left = full ^ used
                    while left:
                        i, more, left = trailing_zeros(left), used | (left & -left), left & (left - 1)
                        minors[index, i, j] += sums[j, used] * rests[more]
                        sizes[1, i, j] += sum_sizes[j, used] * rest_sizes[more]
                        rests[used] += matrix[i, j] * rests[more]
                        rest_sizes[used] += sizes[0, i, j] * rest_sizes[more]
        values[index], masses[index] = rests[0], rest_sizes[0]
        is_sure[index] = _are_sure(
            minors[index], sizes, rests[0], rest_sizes[0], are_shares, by_columns, rounding / tolerance
        )
    return values, masses, minors, is_sure


@subroutine
def _are_sure(
    minors: Any, sizes: Any, whole: Any, mass: float, are_shares: bool, by_columns: bool, factor: float
) -> bool:
    """Return whether `factor` times each sum of sizes is below the largest result in its line.

    Integers wrap, so with a factor of 0 they are sure if the sums of sizes are short.
    """
    if are_shares and not 4 * factor * mass < size_of(whole):
        return False
    for line in range(minors.shape[1] if by_columns else len(minors)):
        largest, worst = 0.0, mass if factor == 0 else 0.0
        for place in range(len(minors) if by_columns else minors.shape[1]):
            i, j = (place, line) if by_columns else (line, place)
            weight = sizes[0, i, j] if are_shares and factor else 1.0
            largest, worst = max(largest, weight * size_of(minors[i, j])), max(worst, weight * sizes[1, i, j])
        if not (4 * factor * worst <= largest if factor else worst < 2.0**62):
            return False
    return True
