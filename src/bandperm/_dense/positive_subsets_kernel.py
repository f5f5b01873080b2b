"""The expansion along the rows, with one sum for each set of columns. A vector holds the sets of the first four."""

from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from bandperm._runtime.compiled import WIDTH, kernel
from bandperm._simd.bits import bit_count
from bandperm._simd.lanes import fma, load, spread, store


@kernel("f8[::1], f8[::1], f8[::1], i8, i8, i8, f8")
def advance(sums: Any, entries: Any, closures: Any, others: int, first: int, last: int, floor: float) -> None:
    """For these sets of the other columns. Both tables are by the size of that set, and hold vectors.

    `entries` has the entry by which each other column comes last. `closures` has, for each set of the first four,
    the sum over the ways to add more of those afterwards.
    """
    for used in range(first, last):
        size, left, at = bit_count(used), used, used * WIDTH
        total = spread(floor) if used else load(sums, 0)
        while left:
            entry = load(entries, (size * others + trailing_zeros(left)) * WIDTH)
            total = fma(entry, load(sums, (used ^ (left & -left)) * WIDTH), total)
            left &= left - 1
        store(sums, at, total)
        even = odd = spread(floor)
        for lane in range(0, WIDTH, 2):
            table = (size * WIDTH + lane) * WIDTH
            even = fma(spread(sums[at + lane]), load(closures, table), even)
            odd = fma(spread(sums[at + lane + 1]), load(closures, table + WIDTH), odd)
        store(sums, at, even + odd)


@kernel("f8[::1], f8[::1], i8, i8, i8, f8[::1]")
def join(sums: Any, rests: Any, width: int, first: int, last: int, products: Any) -> None:
    """Adds sums[S] · rests[S + column] to a vector for each size and column. `first` and `last` are as above.

    One of the first four columns shifts the lanes. Those that hold it already get numbers with no meaning.
    """
    for used in range(first, last):
        at, row = used * WIDTH, bit_count(used) * width
        before, left = load(sums, at), (1 << width) - 1 - at
        while left:
            to = (row + trailing_zeros(left)) * WIDTH
            store(products, to, fma(before, load(rests, at + (left & -left)), load(products, to)))
            left &= left - 1
