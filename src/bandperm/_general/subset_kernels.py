"""Tiny matrices, by expansion along the rows with one sum for each set of columns used."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bandperm._arithmetic.compiled import kernel


@kernel
def _expand(matrix: Any, sums: Any, masses: Any, rows: Any) -> Any:
    """The permanent, and that of the entries' sizes, which is infinite where a float might leave its range.

    Integers wrap mod 2^64, which leaves the result right if the second value is below 2^63.
    """
    height, width = matrix.shape
    sums[0] = 0
    value, mass = sums[0], 0.0
    for entry in matrix.flat:
        size = abs(float(entry.real)) + abs(float(entry.imag))
        if not (1e-30 < size < 1e30 or size == 0):
            return value, math.inf
    sums[0], masses[0], rows[0] = 1, 1.0, -1
    for used in range(1, 1 << width):
        row = rows[used] = rows[used & (used - 1)] + 1
        if row < height:
            sums[used] = 0
            partial, partial_mass, left = sums[used], 0.0, used
            while left:
                column = np.uint64(trailing_zeros(left))
                entry, others = matrix[np.uint64(row), column], np.uint64(used ^ (left & -left))
                partial += entry * sums[others]
                partial_mass += (abs(float(entry.real)) + abs(float(entry.imag))) * masses[others]
                left &= left - 1
            sums[used], masses[used] = partial, partial_mass
            if row == height - 1:
                value, mass = value + partial, mass + partial_mass
    return value, mass


@kernel
def expansion(matrix: Any) -> Any:
    """For 1 ≤ rows ≤ columns."""
    size = 1 << matrix.shape[1]
    return _expand(matrix, np.empty(size, matrix.dtype), np.empty(size), np.empty(size, np.int8))


@kernel
def expansions(stack: Any) -> Any:
    size = 1 << stack.shape[2]
    sums, partial_masses, rows = np.empty(size, stack.dtype), np.empty(size), np.empty(size, np.int8)
    values, masses = np.empty(len(stack), stack.dtype), np.empty(len(stack))
    for index in range(len(stack)):
        values[index], masses[index] = _expand(stack[index], sums, partial_masses, rows)
    return values, masses
