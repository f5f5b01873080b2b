"""Glynn's terms summed in doubles and in double-doubles; `tables.py` has the arguments."""

from typing import Any

import numpy as np

from bandperm._dense.glynn.tables import TERMS, broadcast, fill_outer, tables
from bandperm._runtime.compiled import WIDTH, inlined, kernel
from bandperm._simd.lane_arithmetic import two_sum, wide_pair, wide_product, wide_sum
from bandperm._simd.lanes import fma, load, magnitude, negated, spread, square_root, store, total

# Added to each column sum in the double-double kernel's measure of size; see `_wide_error` in `floats.py`.
PADDING = 2.0**-5


@inlined
def _carried(high: Any, low: Any, addend: Any) -> Any:
    high, error = two_sum(high, addend)
    return high, low + error


@kernel(TERMS)
def real_sum(matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int) -> Any:
    """The terms of the indices first..last − 1: their sum, that of their sizes, and that of their squares."""
    inner, weights, outer, outer_weights = tables(matrix, counts, signed, 0.0, cuts, n, 4 * WIDTH)
    high = low = mass = squares = spread(0.0)
    for index in range(first, last):
        fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        partial = spread(0.0)
        for line in range(len(outer_weights)):
            weight, start = broadcast(outer_weights, line), line * matrix.shape[1]
            for lane in range(0, len(weights), 4 * WIDTH):
                a, b = weight * load(weights, lane), weight * load(weights, lane + WIDTH)
                c, d = weight * load(weights, lane + 2 * WIDTH), weight * load(weights, lane + 3 * WIDTH)
                for column in range(n):
                    base, at = broadcast(outer, start + column), lane * n + column * 4 * WIDTH
                    a, b = a * (base + load(inner, at)), b * (base + load(inner, at + WIDTH))
                    c, d = c * (base + load(inner, at + 2 * WIDTH)), d * (base + load(inner, at + 3 * WIDTH))
                size = (magnitude(a) + magnitude(b)) + (magnitude(c) + magnitude(d))
                partial, mass, squares = partial + ((a + b) + (c + d)), mass + size, fma(size, size, squares)
        high, low = _carried(high, low, partial)
    return complex(total(high) + total(low)), total(mass), total(squares)


@inlined
def _turned(real: Any, imag: Any, x: Any, y: Any) -> Any:
    return fma(real, x, negated(imag * y)), fma(real, y, imag * x)


@kernel(TERMS)
def complex_sum(matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int) -> Any:
    """As `real_sum`, for the planes real and imaginary."""
    lanes = 2 * WIDTH
    inner, weights, outer, outer_weights = tables(matrix, counts, signed, 0.0, cuts, 2 * n, lanes)
    real = real_low = imag = imag_low = mass = squares = zero = spread(0.0)
    for index in range(first, last):
        fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        partial = partial_imag = zero
        for line in range(len(outer_weights)):
            weight, start = broadcast(outer_weights, line), line * matrix.shape[1]
            for lane in range(0, len(weights), lanes):
                a, b = weight * load(weights, lane), weight * load(weights, lane + WIDTH)
                a_imag = b_imag = zero
                for column in range(n):
                    x, y = broadcast(outer, start + column), broadcast(outer, start + n + column)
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
    high = broadcast(outer, at) + load(inner, to)
    return two_sum(high, broadcast(outer, at + n) + load(inner, to + n * WIDTH))


@kernel(f"{TERMS}, i8")
def wide_sums(
    matrix: Any, counts: Any, signed: Any, cuts: Any, n: int, first: int, last: int, planes: int
) -> Any:
    """In double-doubles. Lane by lane: the real sum (high, low), the imaginary sum, and a sum of sizes."""
    inner, weights, outer, outer_weights = tables(matrix, counts, signed, 0.0, cuts, planes * n, WIDTH)
    zero, padding = spread(0.0), spread(PADDING)
    real, imag, mass = (zero, zero), (zero, zero), zero
    for index in range(first, last):
        fill_outer(matrix, counts, signed, 0.0, cuts, index, outer, outer_weights)
        for line in range(len(outer_weights)):
            for lane in range(0, len(weights), WIDTH):
                a, b = (broadcast(outer_weights, line) * load(weights, lane), zero), (zero, zero)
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
