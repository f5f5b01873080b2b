"""Glynn's formula in vector lanes: in doubles, in double-doubles, and mod a prime.

    per = 2^(1−n) Σ_δ (Π_i δ_i) Π_j (Σ_i δ_i a_ij),   over signs δ_i = ±1, with one row's sign fixed.

Of c equal rows only the number k of minus signs matters: they add (c − 2k)·row, with the weight
(−1)^k C(c, k). `matrix` has one line for each group of equal rows and a last one for the fixed row. A line
holds one or more planes of n numbers (real and imaginary, high and low parts), padded to whole vectors.

The first groups' column sums are tabulated, and the innermost loop runs over that table. The next groups fill
a second table, afresh for each index of the remaining ones, so no rounding error is carried from term to term.
"""

import math
from typing import Any

import numpy as np

from bandperm._arithmetic.compiled import WIDTH, inlined, kernel, subroutine
from bandperm._arithmetic.lane_arithmetic import (
    aligned,
    product_mod,
    reduced,
    two_sum,
    wide_pair,
    wide_product,
    wide_sum,
)
from bandperm._arithmetic.lanes import fma, load, magnitude, negated, spread, square_root, store, total

UNIT_ROUNDOFF = 2.0**-53
# Added to each column sum in the double-double kernel's measure of size; see `_wide_error` in `dense_floats.py`.
PADDING = 2.0**-5
_SINKHORN_ROUNDS = 40


@subroutine
def _times(a: float, b: float, prime: float) -> float:
    """A prime of 0 stands for none."""
    if prime == 0:
        return a * b
    return total(product_mod(spread(a), spread(b), spread(prime), spread(1 / prime))) / WIDTH  # type: ignore[no-any-return]


@subroutine
def _tabulate(
    matrix: Any, counts: Any, signed: Any, prime: float, groups: Any, sums: Any, weights: Any
) -> None:
    """From the first line of `sums` and the first weight, those of every choice of signs in the groups."""
    width, filled = matrix.shape[1], 1
    for group in range(groups[0], groups[1]):
        for minus in range(counts[group], -1, -1):
            factor = spread(counts[group] - 2.0 * minus)
            for place in range(0, width, WIDTH):
                step = factor * load(matrix, group * width + place)
                for line in range(filled):
                    store(
                        sums, (minus * filled + line) * width + place, load(sums, line * width + place) + step
                    )
            for line in range(filled):
                if counts[group] == 1:
                    weights[minus * filled + line] = (1 - 2 * minus) * weights[line]
                else:
                    weights[minus * filled + line] = _times(weights[line], signed[group, minus], prime)
        filled *= counts[group] + 1


@subroutine
def _tables(matrix: Any, counts: Any, signed: Any, prime: float, cuts: Any, used: int, lanes: int) -> Any:
    """The inner table, as [batch of lanes][column][lane], with its weights; and room for the outer one."""
    width, size, outer_size = matrix.shape[1], 1, 1
    for group in range(cuts[0]):
        size *= counts[group] + 1
    for group in range(cuts[0], cuts[1]):
        outer_size *= counts[group] + 1
    padded = (size + lanes - 1) // lanes * lanes
    sums, weights, inner = aligned(padded * width), aligned(padded), aligned(padded * used)
    weights[0] = 1.0
    _tabulate(matrix, counts, signed, prime, (0, cuts[0]), sums, weights)
    for first in range(0, padded, lanes):
        for column in range(used):
            for lane in range(lanes):
                inner[np.uint64(first * used + column * lanes + lane)] = sums[
                    np.uint64((first + lane) * width + column)
                ]
    return inner, weights, aligned(outer_size * width), np.zeros(outer_size)


@subroutine
def _fill_outer(
    matrix: Any, counts: Any, signed: Any, prime: float, cuts: Any, index: int, sums: Any, weights: Any
) -> None:
    width = matrix.shape[1]
    weights[0] = 1.0
    for place in range(0, width, WIDTH):
        store(sums, place, load(matrix, len(counts) * width + place))
    for group in range(cuts[1], len(counts)):
        if counts[group] == 1:
            index, minus = index >> 1, index & 1
            weights[0] *= 1 - 2 * minus
        else:
            index, minus = divmod(index, counts[group] + 1)
            weights[0] = _times(weights[0], signed[group, minus], prime)
        factor = spread(counts[group] - 2.0 * minus)
        for place in range(0, width, WIDTH):
            store(sums, place, fma(factor, load(matrix, group * width + place), load(sums, place)))
    _tabulate(matrix, counts, signed, prime, cuts, sums, weights)


@inlined
def _scalar(array: Any, index: int) -> Any:
    return spread(array[np.uint64(index)])


@inlined
def _carried(high: Any, low: Any, addend: Any) -> Any:
    high, error = two_sum(high, addend)
    return high, low + error


@kernel
def real_sum(matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int) -> Any:
    """The terms of the indices first..last − 1: their sum, that of their sizes, and that of their squares."""
    inner, weights, outer, outer_weights = _tables(matrix, counts, signed, 0.0, cuts, n, 4 * WIDTH)
    high = low = mass = squares = spread(0.0)
    for index in range(first, last):
        _fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        partial = spread(0.0)
        for line in range(len(outer_weights)):
            weight, start = _scalar(outer_weights, line), line * matrix.shape[1]
            for lane in range(0, len(weights), 4 * WIDTH):
                a, b = weight * load(weights, lane), weight * load(weights, lane + WIDTH)
                c, d = weight * load(weights, lane + 2 * WIDTH), weight * load(weights, lane + 3 * WIDTH)
                for column in range(n):
                    base, at = _scalar(outer, start + column), lane * n + column * 4 * WIDTH
                    a, b = a * (base + load(inner, at)), b * (base + load(inner, at + WIDTH))
                    c, d = c * (base + load(inner, at + 2 * WIDTH)), d * (base + load(inner, at + 3 * WIDTH))
                size = (magnitude(a) + magnitude(b)) + (magnitude(c) + magnitude(d))
                partial, mass, squares = partial + ((a + b) + (c + d)), mass + size, fma(size, size, squares)
        high, low = _carried(high, low, partial)
    return complex(total(high) + total(low)), total(mass), total(squares)


@inlined
def _turned(real: Any, imag: Any, x: Any, y: Any) -> Any:
    return fma(real, x, negated(imag * y)), fma(real, y, imag * x)


@kernel
def complex_sum(matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int) -> Any:
    """As `real_sum`, for the planes real and imaginary."""
    lanes = 2 * WIDTH
    inner, weights, outer, outer_weights = _tables(matrix, counts, signed, 0.0, cuts, 2 * n, lanes)
    real = real_low = imag = imag_low = mass = squares = zero = spread(0.0)
    for index in range(first, last):
        _fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        partial = partial_imag = zero
        for line in range(len(outer_weights)):
            weight, start = _scalar(outer_weights, line), line * matrix.shape[1]
            for lane in range(0, len(weights), lanes):
                a, a_imag, b, b_imag = (
                    weight * load(weights, lane),
                    zero,
                    weight * load(weights, lane + WIDTH),
                    zero,
                )
                for column in range(n):
                    x, y = _scalar(outer, start + column), _scalar(outer, start + n + column)
                    at = lane * 2 * n + column * lanes
                    to = at + n * lanes
                    a, a_imag = _turned(a, a_imag, x + load(inner, at), y + load(inner, to))
                    b, b_imag = _turned(b, b_imag, x + load(inner, at + WIDTH), y + load(inner, to + WIDTH))
                size = (magnitude(a) + magnitude(b)) + (magnitude(a_imag) + magnitude(b_imag))
                partial, partial_imag = partial + (a + b), partial_imag + (a_imag + b_imag)
                mass, squares = mass + size, fma(size, size, squares)
        real, real_low = _carried(real, real_low, partial)
        imag, imag_low = _carried(imag, imag_low, partial_imag)
    value = complex(total(real) + total(real_low), total(imag) + total(imag_low))
    return value, total(mass), total(squares)


@inlined
def _wide_entry(outer: Any, at: int, inner: Any, to: int, n: int) -> Any:
    """A column sum from its high plane, whose sums are exact, and the low one that follows it."""
    return two_sum(_scalar(outer, at) + load(inner, to), _scalar(outer, at + n) + load(inner, to + n * WIDTH))


@kernel
def wide_sums(
    matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int, planes: int
) -> Any:
    """In double-doubles. Lane by lane: the real sum (high, low), the imaginary sum, and a sum of sizes."""
    inner, weights, outer, outer_weights = _tables(matrix, counts, signed, 0.0, cuts, planes * n, WIDTH)
    zero, padding = spread(0.0), spread(PADDING)
    real, imag, mass = (zero, zero), (zero, zero), zero
    for index in range(first, last):
        _fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        for line in range(len(outer_weights)):
            for lane in range(0, len(weights), WIDTH):
                a, b = (_scalar(outer_weights, line) * load(weights, lane), zero), (zero, zero)
                size = magnitude(a[0]) if planes == 2 else a[0] * a[0]
                for column in range(n):
                    at, to = line * matrix.shape[1] + column, lane * planes * n + column * WIDTH
                    x = _wide_entry(outer, at, inner, to, n)
                    if planes == 2:
                        a, size = wide_product(a[0], a[1], x[0], x[1]), size * (magnitude(x[0]) + padding)
                    else:
                        y = _wide_entry(outer, at + 2 * n, inner, to + 2 * n * WIDTH, n)
                        a, b = wide_pair(a, x, (negated(b[0]), negated(b[1])), y), wide_pair(a, y, b, x)
                        size = size * fma(x[0], x[0], fma(y[0], y[0], padding * padding))
                real, imag = wide_sum(real[0], real[1], a[0], a[1]), wide_sum(imag[0], imag[1], b[0], b[1])
                mass = mass + (size if planes == 2 else square_root(size))
    result = np.empty((5, WIDTH))
    for place, part in enumerate((real[0], real[1], imag[0], imag[1], mass)):
        store(result, place * WIDTH, part)
    return result


@inlined
def _four(array: Any, at: int) -> Any:
    return load(array, at), load(array, at + WIDTH), load(array, at + 2 * WIDTH), load(array, at + 3 * WIDTH)


@inlined
def _four_sums(base: Any, inner: Any, at: int) -> Any:
    a, b, c, d = _four(inner, at)
    return base + a, base + b, base + c, base + d


@inlined
def _four_products(x: Any, y: Any, prime: Any, inverse: Any) -> Any:
    a, b = product_mod(x[0], y[0], prime, inverse), product_mod(x[1], y[1], prime, inverse)
    return a, b, product_mod(x[2], y[2], prime, inverse), product_mod(x[3], y[3], prime, inverse)


@kernel
def modular_sums(
    matrix: Any,
    counts: Any,
    signed: Any,
    cuts: Any,
    n: int,
    first: int,
    last: int,
    moduli: Any,
    schedule: Any,
) -> Any:
    """The sums mod odd numbers below 2^49. Several share the work if no entry or weight needs reducing.

    `schedule` cuts the n columns into runs, each with a product of column sums that is at most 2^50 and so
    exact. An empty run squares the product so far, which raises equal columns to their power.
    """
    modulus, lanes = moduli[0] if len(moduli) == 1 else 0.0, 4 * WIDTH
    inner, weights, outer, outer_weights = _tables(matrix, counts, signed, modulus, cuts, n, lanes)
    runs, inverses = aligned(len(schedule) * lanes), 1 / moduli
    partials, results = aligned(len(moduli) * WIDTH), aligned(len(moduli) * WIDTH)
    # The weights go in first, which is free, unless they would be squared.
    starts, squares = weights, False
    for run in range(1, len(schedule)):
        if schedule[run] == schedule[run - 1] and not squares:
            starts, squares = np.ones(len(weights)), True
    for index in range(first, last):
        _fill_outer(matrix, counts, signed, modulus, cuts, index, outer, outer_weights)
        for line in range(len(outer_weights)):
            start = line * matrix.shape[1]
            for lane in range(0, len(weights), lanes):
                column = 0
                for run, end in enumerate(schedule):
                    if column < end:
                        a, b, c, d = _four_sums(
                            _scalar(outer, start + column), inner, lane * n + column * lanes
                        )
                        for further in range(column + 1, end):
                            e, f, g, h = _four_sums(
                                _scalar(outer, start + further), inner, lane * n + further * lanes
                            )
                            a, b, c, d = a * e, b * f, c * g, d * h
                        store(runs, run * lanes, a)
                        store(runs, run * lanes + WIDTH, b)
                        store(runs, run * lanes + 2 * WIDTH, c)
                        store(runs, run * lanes + 3 * WIDTH, d)
                    column = end
                for k in range(len(moduli)):
                    prime, inverse, x, column = (
                        _scalar(moduli, k),
                        _scalar(inverses, k),
                        _four(starts, lane),
                        0,
                    )
                    for run, end in enumerate(schedule):
                        x = _four_products(x, _four(runs, run * lanes) if column < end else x, prime, inverse)
                        column = end
                    if squares:
                        x = _four_products(x, _four(weights, lane), prime, inverse)
                    partial = load(partials, k * WIDTH) + ((x[0] + x[1]) + (x[2] + x[3]))
                    store(partials, k * WIDTH, reduced(partial, prime, inverse))
            for k in range(len(moduli)):
                prime, inverse = _scalar(moduli, k), _scalar(inverses, k)
                term = product_mod(_scalar(outer_weights, line), load(partials, k * WIDTH), prime, inverse)
                store(results, k * WIDTH, reduced(load(results, k * WIDTH) + term, prime, inverse))
                store(partials, k * WIDTH, spread(0.0))
    return results.reshape(-1, WIDTH)


@kernel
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


@kernel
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


@subroutine
def _balanced(real: Any, imag: Any, sizes: Any, matrix: Any) -> int:
    """Fills `matrix` with the scaled entries, and returns the power of two that undoes the scaling.

    It is left 0 where an entry is so large or small that the scaling might leave the range of doubles.
    """
    n, is_in_range = len(real), True
    for i in range(n):
        for j in range(n):
            sizes[i, j] = abs(real[i, j])
            if imag is not None:
                sizes[i, j] += abs(imag[i, j])
            is_in_range &= 1e-60 < sizes[i, j] < 1e60 or sizes[i, j] == 0
    if not is_in_range:
        matrix[:] = 0.0
        return 0
    exponents, scales, exponent = balance(sizes), np.empty((2, n)), 0
    for side in range(2):
        for i in range(n):
            scales[side, i] = math.ldexp(1.0, exponents[side, i])
            exponent -= exponents[side, i]
    for i in range(n):
        for j in range(n):
            matrix[i, j] = real[i, j] * scales[0, i] * scales[1, j]
            if imag is not None:
                matrix[i, n + j] = imag[i, j] * scales[0, i] * scales[1, j]
    return exponent


@kernel
def whole_sums(real: Any, imag: Any, cuts: Any) -> Any:
    """The permanents of a stack of small matrices, and their estimated relative errors.

    `imag` is None for real ones.
    """
    count, n, planes = len(real), real.shape[1], 1 if imag is None else 2
    values, errors = np.zeros(count, np.complex128), np.full(count, math.inf)
    sizes, matrix = np.empty((n, n)), np.zeros((n, (planes * n + WIDTH - 1) // WIDTH * WIDTH))
    counts, last = np.ones(n - 1, np.int64), 1 << (n - 1 - cuts[1])
    for index in range(count):
        if imag is None:
            exponent = _balanced(real[index], None, sizes, matrix) + 1 - n
            value, mass, squares = real_sum(matrix, counts, sizes, cuts, n, 0, last)
        else:
            exponent = _balanced(real[index], imag[index], sizes, matrix) + 1 - n
            value, mass, squares = complex_sum(matrix, counts, sizes, cuts, n, 0, last)
        size = abs(value)
        if size > 1e-100 and abs(exponent) < 1000 and abs(exponent + math.frexp(size)[1]) < 1000:
            values[index] = value * math.ldexp(1.0, exponent)
            errors[index] = estimated_error(matrix, n, planes, mass, squares) / size
    return values, errors
