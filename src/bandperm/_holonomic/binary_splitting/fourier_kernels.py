"""Products of matrices of long integers by complex transforms; `fourier_plan.py` has the method and its bound.

FLINT transforms both factors anew for each of the d³ products of entries; here each entry is transformed once.
In a block of N limbs, lane s of vector i holds limb s·N/8 + i, so that carries run in all lanes at once.
`room` holds spectra, each after one spare vector, and `norms` the squared norm of the limbs behind each.
Each stage fetches ahead what comes next, since long spectra do not fit the cache.
A product returns its weight, a bound on Σ‖x‖₂‖y‖₂ over the inner index. The caller must check it.
"""

import math
from typing import Any

import numpy as np

from bandperm._holonomic.binary_splitting.fourier_plan import VECTOR
from bandperm._runtime.compiled import LANES, inlined, kernel, subroutine
from bandperm._simd import complex_lanes as lanes
from bandperm._simd.complex_lanes import add_product, conjugate, load, store, times_i

_ZERO = np.int64(0)  # a literal 0 would have a type of its own, and compile the callee once more
_PLAN_AND_ROOMS = "i8[:, ::1], f8[::1], f8[::1], f8[::1], i8[::1]"


@subroutine
def _forward(limbs: Any, source: int, size: int, passes: Any, roots: Any, room: Any, spectrum: int) -> Any:
    """Returns the squared norm of the limbs."""
    start = spectrum * (2 * size + VECTOR) + VECTOR
    first, second, third = load(roots, 0), load(roots, VECTOR), load(roots, 2 * VECTOR)
    squares, ahead = lanes.zeros(), start + 2 * size
    for at in range(0, size, LANES):
        squares = lanes.add_squared_limbs(squares, limbs, source + at)
        z = lanes.across_4(lanes.times_limbs(first, limbs, source + at))
        store(room, start + 2 * at, lanes.across_1(lanes.across_2(z * second) * third))
    for index in range(len(passes)):
        begin, part, root = start + passes[index, 1], passes[index, 2], passes[index, 4]
        if passes[index, 0] == 2:
            w = load(roots, root)
            for at in range(begin, begin + part, VECTOR):
                a, b = load(room, at), load(room, at + part) * w
                store(room, at, a + b)
                store(room, at + part, a - b)
            continue
        end = begin + passes[index, 3]
        while begin < end:
            w1, w2, w3 = load(roots, root), load(roots, root + VECTOR), load(roots, root + 2 * VECTOR)
            for at in range(begin, begin + part, VECTOR):
                lanes.prefetch(room, ahead)
                ahead += VECTOR
                a, c = load(room, at), load(room, at + 2 * part) * w2
                b, d = load(room, at + part) * w1, load(room, at + 3 * part) * w3
                store(room, at, (a + c) + (b + d))
                store(room, at + part, (a - c) + times_i(b - d))
                store(room, at + 2 * part, (a + c) - (b + d))
                store(room, at + 3 * part, (a - c) - times_i(b - d))
            begin, root = begin + 4 * part, root + 3 * VECTOR
    return lanes.real_total(squares)


@subroutine
def _backward(room: Any, spectrum: int, size: int, passes: Any, roots: Any, line: Any, upper: int) -> None:
    """From a product, which starts at its spare vector, to its coefficients in `line`.

    With `upper` at 0 they are one block of twice the size. Otherwise they are the lower half plus what `line` held
    at `upper`, and the upper half takes that place.
    """
    start = spectrum * (2 * size + VECTOR)
    ahead = start + 2 * size
    for index in range(len(passes) - 1, -1, -1):
        begin, part, root = start + passes[index, 1], passes[index, 2], passes[index, 4]
        if passes[index, 0] == 2:
            w = conjugate(load(roots, root))
            for at in range(begin, begin + part, VECTOR):
                a, b = load(room, at), load(room, at + part)
                store(room, at, a + b)
                store(room, at + part, (a - b) * w)
            continue
        end = begin + passes[index, 3]
        while begin < end:
            w1, w2, w3 = load(roots, root), load(roots, root + VECTOR), load(roots, root + 2 * VECTOR)
            for at in range(begin, begin + part, VECTOR):
                lanes.prefetch(room, ahead)
                ahead += VECTOR
                a, c = load(room, at), load(room, at + 2 * part)
                b, d = load(room, at + part), load(room, at + 3 * part)
                store(room, at, (a + c) + (b + d))
                store(room, at + part, ((a - c) - times_i(b - d)) * conjugate(w1))
                store(room, at + 2 * part, ((a + c) - (b + d)) * conjugate(w2))
                store(room, at + 3 * part, ((a - c) + times_i(b - d)) * conjugate(w3))
            begin, root = begin + 4 * part, root + 3 * VECTOR
    first, second, third = load(roots, 0), load(roots, VECTOR), load(roots, 2 * VECTOR)
    scale = 1 / size
    for at in range(0, size, LANES):
        z = lanes.across_1(load(room, start + 2 * at)) * conjugate(third)
        z = lanes.across_4(lanes.across_2(z) * conjugate(second)) * conjugate(first)
        low, high = lanes.rounded_real(z, scale), lanes.rounded_imaginary(z, scale)
        if upper:
            lanes.store_integers(line, at, low + lanes.load_integers(line, upper + at))
            lanes.store_integers(line, upper + at, high)
        else:
            lanes.store_integers(line, at, lanes.even_lanes(low, high))
            lanes.store_integers(line, size + at, lanes.odd_lanes(low, high))


@inlined
def _carry(line: Any, size: int, bits: int, incoming: int, limbs: Any, target: int) -> Any:
    """From coefficients to a block of limbs; returns the carry out of it.

    A lane's carry ends in the second limb of the next lane, which may so exceed half the base. Within the
    rounding bound a coefficient is below 2^48, so with 9 bits or more that limb stays below 2^31.
    """
    carries = lanes.integer_zeros()
    for at in range(0, size, LANES):
        carries = lanes.store_and_carry(limbs, target + at, carries + lanes.load_integers(line, at), bits)
    lowest = lanes.moved_up(carries, incoming) + lanes.load_limbs(limbs, target)
    second = lanes.store_and_carry(limbs, target, lowest, bits) + lanes.load_limbs(limbs, target + LANES)
    lanes.store_limbs(limbs, target + LANES, second)
    return lanes.last_lane(carries)


@subroutine
def _multiply(room: Any, norms: Any, size: int, rows: int, width: int, columns: int, short: int) -> Any:
    """The spectra of a rows × width matrix times the next ones, width × columns, point by point.

    The first `short` columns, an even number, end after `rows` entries. The product takes the place of the
    second factor, one vector earlier: that has just been read, so it is in the cache and no longer needed.
    """
    stride, right = 2 * size + VECTOR, rows * width
    for at in range(VECTOR, stride, VECTOR):
        for column in range(0, columns, 2):
            inner, beside = rows if column < short else width, stride if column + 1 < columns else 0
            for row in range(0, rows, 2):
                below = 1 if row + 1 < rows else 0
                x, y = row * width * stride + at, (right + column) * stride + at
                for down in range(2):
                    for across in range(2):
                        lanes.prefetch(room, ((row + down) * width + column + across) * stride + at + VECTOR)
                        lanes.prefetch(room, y + ((row + down) * columns + across) * stride + VECTOR)
                a = b = c = d = lanes.zeros()
                for _ in range(inner):
                    upper, lower = load(room, x), load(room, x + below * width * stride)
                    first, second = load(room, y), load(room, y + beside)
                    a, b = add_product(a, upper, first), add_product(b, upper, second)
                    c, d = add_product(c, lower, first), add_product(d, lower, second)
                    x, y = x + stride, y + columns * stride
                target = (right + row * columns + column) * stride + at - VECTOR
                store(room, target, a)
                store(room, target + beside, b)
                store(room, target + below * columns * stride, c)
                store(room, target + below * columns * stride + beside, d)
    # By Cauchy–Schwarz, the weight is at most the norm of a whole row times that of a whole column.
    row_norm = column_norm = 0.0
    for row in range(rows):
        row_norm = max(row_norm, _total(norms, row * width, 1, width))
    for column in range(columns):
        column_norm = max(
            column_norm, _total(norms, right + column, columns, rows if column < short else width)
        )
    return math.sqrt(row_norm * column_norm)


@inlined
def _total(values: Any, first: int, step: int, count: int) -> Any:
    total = 0.0
    for index in range(count):
        total += values[first + index * step]
    return total


@kernel(f"i4[::1], i4[::1], i8, i8, i8, i8, {_PLAN_AND_ROOMS}")
def pair_up(
    nodes: Any, bottom: Any, rows: int, width: int, size: int, bits: int,
    passes: Any, roots: Any, room: Any, norms: Any, line: Any,
) -> Any:  # fmt: skip
    """In place of each two nodes, the second times the first with `bottom` under it.

    A node is rows × width blocks of `size` limbs, and the first `rows` columns of `bottom` are 0.
    """
    entries, short, weight = rows * width, rows // 2 * 2, 0.0
    for entry in range(len(bottom) // size):
        if entry % width >= short:
            spectrum = 2 * entries + entry
            norms[spectrum] = _forward(bottom, entry * size, size, passes, roots, room, spectrum)
    for pair in range(0, len(nodes), 2 * entries * size):
        for spectrum in range(2 * entries):
            entry = spectrum + entries if spectrum < entries else spectrum - entries
            norms[spectrum] = _forward(nodes, pair + entry * size, size, passes, roots, room, spectrum)
        weight = max(weight, _multiply(room, norms, size, rows, width, width, short))
        for entry in range(entries):
            _backward(room, entries + entry, size, passes, roots, line, _ZERO)
            if _carry(line, 2 * size, bits, _ZERO, nodes, pair + 2 * entry * size):
                weight = math.inf
    return weight


@kernel(f"i4[::1], i4[::1], i4[::1], i8, i8, i8, i8, i8, i4[::1], {_PLAN_AND_ROOMS}")
def times_blocks(
    matrix: Any, top: Any, rest: Any, rows: int, size: int, bits: int, first: int, count: int, product: Any,
    passes: Any, roots: Any, room: Any, norms: Any, line: Any,
) -> Any:  # fmt: skip
    """Blocks first to first + count − 1 of a matrix times the vector (top, rest); call it on all, in order.

    Vectors are [block, row, limb]. Their last block is 0, and stands for all later ones. The spectra of the matrix
    stay in `room`. After its first block, `line` keeps an upper half for each row, and then their carries.
    """
    width = len(matrix) // (rows * size)
    entries, others, carries = rows * width, width - rows, (rows + 1) * size
    if first == 0:
        for entry in range(entries):
            norms[entry] = _forward(matrix, entry * size, size, passes, roots, room, entry)
    has_rest = (first + 1) * others * size < len(rest)
    for row in range(width if has_rest else rows):
        limbs, height, place = (top, rows, row) if row < rows else (rest, others, row - rows)
        for column in range(count):
            source = min((first + column) * height * size, len(limbs) - height * size) + place * size
            spectrum = entries + row * count + column
            norms[spectrum] = _forward(limbs, source, size, passes, roots, room, spectrum)
    weight = _multiply(room, norms, size, rows, width, count, _ZERO if has_rest else 2 * count)
    for row in range(rows):
        for column in range(count):
            _backward(room, entries + row * count + column, size, passes, roots, line, (row + 1) * size)
            target = ((first + column) * rows + row) * size
            line[carries + row] = _carry(line, size, bits, line[carries + row], product, target)
    return weight
