"""Products of matrices of long integers, by an exact number-theoretic transform.

FLINT transforms both factors anew for each of the d³ products of entries; here each entry is transformed once.
A matrix is an array [limb, row, column], with limbs from −2^15 to 2^15 − 1 and columns in whole vectors.
`field` is (p, roots, inverse roots) for a prime p < 2^49, with roots[2k]² = roots[k] = −roots[2k+1]², all
at most p/2 in size. With such a root, `product_mod` takes a second factor of up to 4p.
"""

from typing import Any

import numpy as np

from bandperm._arithmetic.compiled import WIDTH, inlined, kernel, subroutine
from bandperm._arithmetic.lane_arithmetic import aligned, product_mod, reduced
from bandperm._arithmetic.lanes import fma, load, magnitude, nearest, spread, store, total

CARRY_LIMBS = 3  # a coefficient is below 2^48
_UNREDUCED = 12
_CACHED = 256  # vectors that fit the first cache


@inlined
def _forward_pass(data: Any, start: int, quarter: int, node: int, field: Any) -> None:
    """From a polynomial mod x^4q − r² to its four remainders mod x^q − s. Sizes stay below 2.5p + 2."""
    prime, inverse, roots = spread(field[0]), spread(1 / field[0]), field[1]
    outer, low, high = spread(roots[node]), spread(roots[2 * node]), spread(roots[2 * node + 1])
    for at in range(start, start + quarter, WIDTH):
        a, b = reduced(load(data, at), prime, inverse), load(data, at + quarter)
        c = product_mod(outer, load(data, at + 2 * quarter), prime, inverse)
        d = product_mod(outer, load(data, at + 3 * quarter), prime, inverse)
        e, f = product_mod(low, b + d, prime, inverse), product_mod(high, b - d, prime, inverse)
        store(data, at, (a + c) + e)
        store(data, at + quarter, (a + c) - e)
        store(data, at + 2 * quarter, (a - c) + f)
        store(data, at + 3 * quarter, (a - c) - f)


@inlined
def _backward_pass(data: Any, start: int, quarter: int, node: int, field: Any) -> None:
    """Undoes a forward pass, but for a factor 4. Sizes stay below p."""
    prime, inverse, roots = spread(field[0]), spread(1 / field[0]), field[2]
    outer, low, high = spread(roots[node]), spread(roots[2 * node]), spread(roots[2 * node + 1])
    for at in range(start, start + quarter, WIDTH):
        a, b = load(data, at), load(data, at + quarter)
        c, d = load(data, at + 2 * quarter), load(data, at + 3 * quarter)
        e, f = product_mod(low, a - b, prime, inverse), product_mod(high, c - d, prime, inverse)
        store(data, at, reduced((a + b) + (c + d), prime, inverse))
        store(data, at + quarter, reduced(e + f, prime, inverse))
        store(data, at + 2 * quarter, product_mod(outer, (a + b) - (c + d), prime, inverse))
        store(data, at + 3 * quarter, product_mod(outer, e - f, prime, inverse))


@inlined
def _halves(data: Any, start: int, half: int) -> None:
    for at in range(start, start + half, WIDTH):
        a, b = load(data, at), load(data, at + half)
        store(data, at, a + b)
        store(data, at + half, a - b)


@inlined
def _top(size: int) -> int:
    """The size from which the passes go down by fours."""
    return size if size & 0x55555555 else size // 2


@subroutine
def _forward(data: Any, start: int, size: int, field: Any) -> None:
    """Depth first: each small block is finished while it is in the cache."""
    top = _top(size)
    if top < size:
        _halves(data, start, top * WIDTH)
    block = min(top, _CACHED)
    for first in range(0, size, block):
        length = top
        while length > block:
            if first & (length - 1) == 0:
                _forward_pass(data, start + first * WIDTH, length // 4 * WIDTH, first // length, field)
            length //= 4
        node = first // block
        while length > 1:
            for part in range(block // length):
                _forward_pass(
                    data, start + (first + part * length) * WIDTH, length // 4 * WIDTH, node + part, field
                )
            length, node = length // 4, node * 4


@subroutine
def _backward(data: Any, start: int, size: int, field: Any) -> None:
    top = _top(size)
    block = min(top, _CACHED)
    for first in range(0, size, block):
        length = 4
        while length <= block:
            node = first // length
            for part in range(block // length):
                _backward_pass(
                    data, start + (first + part * length) * WIDTH, length // 4 * WIDTH, node + part, field
                )
            length *= 4
        while length <= top and (first + block) & (length - 1) == 0:
            begin = first + block - length
            _backward_pass(data, start + begin * WIDTH, length // 4 * WIDTH, begin // length, field)
            length *= 4
    if top < size:
        _halves(data, start, top * WIDTH)


@inlined
def _stride(size: int) -> int:
    """One vector more than a transform takes, so that the transforms do not share cache sets."""
    return (size + 1) * WIDTH


@kernel
def transform(matrix: Any, size: int, field: Any, spectra: Any) -> None:
    """One transform for each vector of a limb, one after the other in `spectra`."""
    limbs, plane = len(matrix), matrix.shape[1] * matrix.shape[2]
    for vector in range(plane // WIDTH):
        start = vector * _stride(size)
        for limb in range(size):
            value = load(matrix, limb * plane + vector * WIDTH) if limb < limbs else spread(0.0)
            store(spectra, start + limb * WIDTH, value)
        _forward(spectra, start, size, field)


@inlined
def _split(value: Any) -> Any:
    """(limb, carry) of an integer below 2^50; the quarter settles ties."""
    carry = nearest((value + spread(0.25)) * spread(2.0**-16))
    return fma(carry, spread(-(2.0**16)), value), carry


@kernel
def finish(left: Any, inner: int, right: Any, size: int, field: Any, scratch: Any, product: Any) -> None:
    """From the spectra of two factors to their product, which must have room for its carries."""
    prime, inverse, stride = spread(field[0]), spread(1 / field[0]), _stride(size)
    limbs, rows, groups = len(product), product.shape[1], product.shape[2] // WIDTH
    left_groups = (inner + WIDTH - 1) // WIDTH
    entries = np.empty(left_groups * WIDTH)
    for at in range(0, size * WIDTH, WIDTH):
        for row in range(rows):
            for group in range(left_groups):
                value = load(left, (row * left_groups + group) * stride + at)
                store(entries, group * WIDTH, reduced(value, prime, inverse))
            for group in range(groups):
                result = spread(0.0)
                for first in range(0, inner, _UNREDUCED):
                    for k in range(first, min(first + _UNREDUCED, inner)):
                        other = load(right, (k * groups + group) * stride + at)
                        result = result + product_mod(spread(entries[np.uint64(k)]), other, prime, inverse)
                    result = reduced(result, prime, inverse)
                store(scratch, (row * groups + group) * stride + at, result)
    scale = spread(-(field[0] - 1) / size)  # the inverse of the size
    for vector in range(rows * groups):
        _backward(scratch, vector * stride, size, field)
        carry = spread(0.0)
        for limb in range(limbs):
            if limb < size:
                value = product_mod(scale, load(scratch, vector * stride + limb * WIDTH), prime, inverse)
                carry = carry + reduced(value, prime, inverse)
            value, carry = _split(carry)
            store(product, (limb * rows * groups + vector) * WIDTH, value)


def spectra_length(vectors: int, size: int) -> int:
    return vectors * (size + 1) * WIDTH


@kernel
def used_limbs(matrix: Any) -> int:
    plane = matrix.shape[1] * matrix.shape[2]
    for limb in range(len(matrix) - 1, 0, -1):
        for at in range(limb * plane, (limb + 1) * plane, WIDTH):
            if total(magnitude(load(matrix, at))) > 0:
                return limb + 1
    return 1


@kernel
def pair_up(nodes: Any, limbs: int, bottom: Any, size: int, field: Any, rooms: Any, products: Any) -> int:
    """Each odd node times the even one before it, with `bottom` under that; returns the limbs that they use."""
    left, right, scratch = rooms
    rows, vectors, longest = nodes.shape[2], nodes.shape[2] * nodes.shape[3] // WIDTH, 1
    transform(bottom, size, field, right[vectors * _stride(size) :])
    for index in range(len(products)):
        transform(nodes[2 * index + 1, :limbs], size, field, left)
        transform(nodes[2 * index, :limbs], size, field, right)
        finish(left, rows + bottom.shape[1], right, size, field, scratch, products[index])
        longest = max(longest, used_limbs(products[index]))
    return longest


@kernel
def evaluate(coefficients: Any, first: int, values: Any) -> int:
    """A polynomial of matrices, highest degree first, at first, first + 1, … below 2^32, by Horner's rule.

    `values` must be 0, with room for every partial result. Returns the limbs that they use.
    """
    limbs, plane, longest = values.shape[1], values.shape[2] * values.shape[3], 1
    carries = aligned(plane)
    for index in range(len(values)):
        number, value = spread(first + index), values[index]
        for degree in range(len(coefficients)):
            coefficient = coefficients[degree]
            for limb in range(limbs):
                for place in range(0, plane, WIDTH):
                    at = limb * plane + place
                    low, carry = _split(
                        fma(load(value, at), number, load(coefficient, at) + load(carries, place))
                    )
                    store(value, at, low)
                    store(carries, place, carry)
        longest = max(longest, used_limbs(value))
    return longest


@kernel
def gather(segments: Any, first: int, factor: Any) -> None:
    """From [row, segment, limb] to a matrix whose columns are the segments from `first` on."""
    limbs, rows, count = len(factor), len(segments), segments.shape[1]
    for start in range(0, limbs, _CACHED // 8):
        for row in range(rows):
            for lane in range(WIDTH):
                for limb in range(start, min(start + _CACHED // 8, limbs)):
                    factor[limb, row, lane] = segments[row, first + lane, limb] if first + lane < count else 0


@kernel
def scatter(product: Any, first: int, last: int, segment: int, sums: Any) -> None:
    """Put each column at its segment's place in [row, parity of the segment, limb]."""
    limbs, rows = len(product), len(sums)
    for start in range(0, limbs, _CACHED // 8):
        for row in range(rows):
            for index in range(first, last):
                for limb in range(start, min(start + _CACHED // 8, limbs)):
                    sums[row, index & 1, index * segment + limb] = np.int16(product[limb, row, index - first])
