"""Sparse Gaussian elimination, row after row, with one prime below 2^50 in each lane.

The row in hand has passed through `reduced`, so an entry is 0 mod its prime only if it is 0.
"""

from heapq import heapify, heappop, heappush
from typing import Any

from bandperm._base.arrays import Floats, Indices
from bandperm._runtime.compiled import WIDTH, inlined, kernel, uncounted
from bandperm._simd.lane_arithmetic import product_mod, reduced
from bandperm._simd.lanes import load, spread, store

_ROWS = "Tuple((i8[::1], i8[::1], f8[:, ::1]))"
Rows = tuple[Indices, Indices, Floats]  # where each row starts; the column of each entry; [entry, lane]


@inlined
def _power(base: Any, digits: Floats, prime: Any, inverse: Any) -> Any:
    """Return base^e, from the binary digits [place, lane] of e."""
    result = one = spread(1.0)
    for place in range(len(digits)):
        result = product_mod(result, one + load(digits, place * WIDTH) * (base - one), prime, inverse)
        base = product_mod(base, base, prime, inverse)
    return result


@uncounted
def _subtract(row: Floats, factor: Any, upper: Rows, k: int, prime: Any, inverse: Any) -> None:
    starts, columns, values = upper
    for at in range(starts[k], starts[k + 1]):
        term = product_mod(factor, load(values, at * WIDTH), prime, inverse)
        store(row, columns[at] * WIDTH, reduced(load(row, columns[at] * WIDTH) - term, prime, inverse))


@kernel(f"{_ROWS}, {_ROWS}, i8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[::1], i8, i8")
def eliminate(
    given: Rows,
    upper: Rows,
    books: Indices,
    row: Floats,
    primes: Floats,
    digits: Floats,
    determinant: Floats,
    first: int,
    last: int,
) -> int:
    """Return the first row not done, which comes before `last` if `upper` is full; −1 if no pivot suits all lanes.

    `upper` takes each row over its pivot, without the pivot. `digits` are those of p − 2, for Fermat's inverse.
    """
    (starts, columns, values), (upper_starts, upper_columns, upper_values) = given, upper
    # Columns are swapped so that the pivot of row i is at place i. The third list has the last row to touch each.
    column_at, place_of, touched = books[0], books[1], books[2]
    prime = load(primes, 0)
    inverse = load(1 / primes, 0)
    for i in range(first, last):
        for at in range(starts[i], starts[i + 1]):
            store(row, columns[at] * WIDTH, reduced(load(values, at * WIDTH), prime, inverse))
            touched[columns[at]] = i
        places = [place_of[columns[at]] for at in range(starts[i], starts[i + 1])]
        heapify(places)
        while places and places[0] < i:
            k = heappop(places)
            for at in range(upper_starts[k], upper_starts[k + 1]):
                j = upper_columns[at]
                if touched[j] != i:
                    touched[j] = i
                    store(row, j * WIDTH, spread(0.0))
                    heappush(places, place_of[j])
            _subtract(row, load(row, column_at[k] * WIDTH), upper, k, prime, inverse)
        end = upper_starts[i]
        if end + len(places) > len(upper_columns):
            for j in range(len(touched)):
                touched[j] = -1
            return i
        chosen, is_empty = len(row), True
        for k in places:
            filled = 0
            for lane in range(WIDTH):
                filled += row[column_at[k], lane] != 0
            is_empty &= filled == 0
            if filled == WIDTH:
                chosen = min(chosen, k)
        if is_empty:
            store(determinant, 0, spread(0.0))
            return len(row)
        if chosen == len(row):
            return -1
        own, other = column_at[chosen], column_at[i]
        pivot = load(row, own * WIDTH)
        scale = _power(pivot, digits, prime, inverse)
        for k in places:
            if k != chosen:
                upper_columns[end] = j = column_at[k]
                store(upper_values, end * WIDTH, product_mod(scale, load(row, j * WIDTH), prime, inverse))
                end += 1
        upper_starts[i + 1] = end
        column_at[i], column_at[chosen], place_of[own], place_of[other] = own, other, i, chosen
        sign = spread(1.0 if chosen == i else -1.0)
        store(determinant, 0, product_mod(load(determinant, 0), sign * pivot, prime, inverse))
    return last
