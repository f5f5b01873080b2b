"""The steps of `sums.py` mod primes below 2^47, with a prime and a value of t in each lane."""

from typing import Any

from bandperm._runtime.compiled import WIDTH, kernel
from bandperm._simd.intrinsics import INDEX, primitive
from bandperm._simd.lane_arithmetic import product_mod, reduced
from bandperm._simd.lanes import load, spread, store

bit_count = primitive(INDEX, INDEX)(lambda builder, value: builder.ctpop(value))


@kernel("i8[:, ::1], i8[:, ::1], i8, i8, f8[::1], f8[::1], f8[::1], f8[:, ::1]")
def advance(
    table: Any, edges: Any, first: int, last: int, sums: Any, primes: Any, points: Any, weights: Any
) -> None:
    """Step k reads the half k mod 2 of `sums`, and writes the other. A state has at most 46 terms."""
    prime, inverse, half = load(primes, 0), load(1 / primes, 0), len(sums) // 2
    for index in range(first, last):
        own, fresh, opened, open_rows, balance, free, is_row, start, end = table[index]
        old, new = index % 2 * half, (index + 1) % 2 * half
        stay = load(weights, max(0, free) * WIDTH)
        if is_row:
            stay = product_mod(stay, load(points, 0), prime, inverse)
        state = 0
        while True:
            if balance < 0 or bit_count(state ^ open_rows) == balance:
                total, newly = spread(0.0), state & fresh
                if newly == 0 and own:
                    total = load(sums, old + (state | own) * WIDTH)
                if newly == 0 and free >= 0:
                    total = total + product_mod(stay, load(sums, old + state * WIDTH), prime, inverse)
                if newly & (newly - 1) == 0:  # a vertex that has just opened was taken by this step
                    for edge in range(start, end):
                        bit = edges[edge, 0]
                        if bit & (newly or state):
                            weight = load(weights, edges[edge, 1] * WIDTH)
                            source = load(sums, old + (state ^ bit) * WIDTH)
                            total = total + product_mod(weight, source, prime, inverse)
                store(sums, new + state * WIDTH, reduced(total, prime, inverse))
            state = (state - opened) & opened
            if state == 0:
                break
