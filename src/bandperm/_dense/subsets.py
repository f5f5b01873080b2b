"""Tiny matrices, by expansion along the rows with one sum for each set of columns used."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bandperm._runtime.compiled import WIDTH, inlined, kernel, subroutine
from bandperm._simd.lane_arithmetic import aligned, wide_pair, wide_sum
from bandperm._simd.lanes import fma, load, negated, spread, store, total


@inlined
def is_in_range(size: float) -> bool:
    """Products of eight such entries neither overflow nor underflow."""
    return (size > 1e-30) & (size < 1e30) | (size == 0)


@inlined
def size_of(number: Any) -> float:
    return abs(float(number.real)) + abs(float(number.imag))


@subroutine
def _expand(matrix: Any, sums: Any, masses: Any, rows: Any) -> Any:
    """The permanent, and that of the entries' sizes, which is infinite where a float might leave its range.

    Integers wrap mod 2^64, which leaves the result right if the second value is below 2^63.
    """
    height, width = matrix.shape
    sums[0] = 0
    value, mass = sums[0], 0.0
    for entry in matrix.flat:
        if not is_in_range(size_of(entry)):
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
                partial_mass += size_of(entry) * masses[others]
                left &= left - 1
            sums[used], masses[used] = partial, partial_mass
            if row == height - 1:
                value, mass = value + partial, mass + partial_mass
    return value, mass


@kernel("i8[:, ::1]", "f8[:, ::1]", "c16[:, ::1]")
def expansion(matrix: Any) -> Any:
    """For 1 ≤ rows ≤ columns."""
    size = 1 << matrix.shape[1]
    return _expand(matrix, np.empty(size, matrix.dtype), np.empty(size), np.empty(size, np.int8))


@kernel("i8[:, :, ::1]")
def expansions(stack: Any) -> Any:
    size = 1 << stack.shape[2]
    sums, partial_masses, rows = np.empty(size, stack.dtype), np.empty(size), np.empty(size, np.int8)
    values, masses = np.empty(len(stack), stack.dtype), np.empty(len(stack))
    for index in range(len(stack)):
        values[index], masses[index] = _expand(stack[index], sums, partial_masses, rows)
    return values, masses


@kernel("f8[:, :, ::1], none", "f8[:, :, :], f8[:, :, :]")
def float_expansions(real: Any, imag: Any) -> Any:
    """`expansions` for floats, with one matrix in each lane. `imag` is None for real ones."""
    (count, height, width), zero = real.shape, spread(0.0)
    entries, sums = aligned(3 * height * width * WIDTH), aligned((3 << width) * WIDTH)
    rows = np.full(1 << width, -1, np.int8)
    results, strays = np.empty((3, count + WIDTH)), np.zeros(count, np.bool_)
    store(sums, 0, spread(1.0))
    store(sums, 2 * WIDTH, spread(1.0))
    for first in range(0, count, WIDTH):
        for lane in range(min(WIDTH, count - first)):
            is_fit = True
            for i in range(height):
                for j in range(width):
                    at, size = np.uint64(3 * (i * width + j) * WIDTH + lane), abs(real[first + lane, i, j])
                    entries[at] = real[first + lane, i, j]
                    if imag is not None:
                        entries[at + np.uint64(WIDTH)] = imag[first + lane, i, j]
                        size += abs(imag[first + lane, i, j])
                    entries[at + np.uint64(2 * WIDTH)] = size
                    is_fit &= is_in_range(size)
            strays[first + lane] = not is_fit
        value, value_imag, mass = zero, zero, zero
        for used in range(1, 1 << width):
            row = rows[used] = rows[used & (used - 1)] + 1
            if row < height:
                x, y, partial_mass, left = zero, zero, zero, used
                while left:
                    at = 3 * (row * width + trailing_zeros(left)) * WIDTH
                    to = 3 * (used ^ (left & -left)) * WIDTH
                    a, c = load(entries, at), load(sums, to)
                    x = fma(a, c, x)
                    if imag is not None:
                        b, d = load(entries, at + WIDTH), load(sums, to + WIDTH)
                        x, y = fma(negated(b), d, x), fma(a, d, fma(b, c, y))
                    sizes = load(entries, at + 2 * WIDTH)
                    partial_mass = fma(sizes, load(sums, to + 2 * WIDTH), partial_mass)
                    left &= left - 1
                store(sums, 3 * used * WIDTH, x)
                store(sums, (3 * used + 1) * WIDTH, y)
                store(sums, (3 * used + 2) * WIDTH, partial_mass)
                if row == height - 1:
                    value, value_imag, mass = value + x, value_imag + y, mass + partial_mass
        store(results, first, value)
        store(results, count + WIDTH + first, value_imag)
        store(results, 2 * (count + WIDTH) + first, mass)
    return results[:, :count], strays


@kernel("c16[:, ::1]")
def wide_expansion(matrix: Any) -> complex:
    """A complex matrix in double-doubles, for where digits cancel. All lanes hold the same."""
    (height, width), zero = matrix.shape, spread(0.0)
    sums, rows = aligned((4 << width) * WIDTH), np.full(1 << width, -1, np.int8)
    store(sums, 0, spread(1.0))
    real, imag = (zero, zero), (zero, zero)
    for used in range(1, 1 << width):
        row = rows[used] = rows[used & (used - 1)] + 1
        x, y, left = (zero, zero), (zero, zero), used if row < height else 0
        while left:
            entry, to = matrix[row, trailing_zeros(left)], 4 * (used ^ (left & -left)) * WIDTH
            a, b = (spread(entry.real), zero), (spread(entry.imag), zero)
            c = load(sums, to), load(sums, to + WIDTH)
            d = load(sums, to + 2 * WIDTH), load(sums, to + 3 * WIDTH)
            e, f = wide_pair(a, c, (negated(b[0]), zero), d), wide_pair(a, d, b, c)
            x, y, left = wide_sum(x[0], x[1], e[0], e[1]), wide_sum(y[0], y[1], f[0], f[1]), left & (left - 1)
        for place, part in enumerate((x[0], x[1], y[0], y[1])):
            store(sums, (4 * used + place) * WIDTH, part)
        if row == height - 1:
            real, imag = wide_sum(real[0], real[1], x[0], x[1]), wide_sum(imag[0], imag[1], y[0], y[1])
    return complex(total(real[0]) / WIDTH, total(imag[0]) / WIDTH)
