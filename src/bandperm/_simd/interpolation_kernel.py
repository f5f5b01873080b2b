"""Newton's interpolation at consecutive points, with one prime in each lane."""

from typing import Any

from bandperm._runtime.compiled import WIDTH, kernel
from bandperm._simd.lane_arithmetic import product_mod, reduced
from bandperm._simd.lanes import load, spread, store


@kernel("f8[:, ::1], f8[::1], f8[::1], i8")
def coefficients(values: Any, primes: Any, inverse_factorials: Any, first_point: int) -> Any:
    """Overwrites the values [point, lane] of a polynomial of degree d, given the inverses of d!."""
    degree, prime, inverse = len(values) - 1, load(primes, 0), load(1 / primes, 0)
    for order in range(1, degree + 1):
        for at in range(degree * WIDTH, (order - 1) * WIDTH, -WIDTH):
            store(values, at, reduced(load(values, at) - load(values, at - WIDTH), prime, inverse))
    scale = load(inverse_factorials, 0)  # 1 / order!
    for order in range(degree, -1, -1):
        store(values, order * WIDTH, product_mod(scale, load(values, order * WIDTH), prime, inverse))
        scale, point = product_mod(scale, spread(order), prime, inverse), spread(first_point + order)
        for at in range(order * WIDTH, degree * WIDTH, WIDTH):
            shifted = product_mod(point, load(values, at + WIDTH), prime, inverse)
            store(values, at, reduced(load(values, at) - shifted, prime, inverse))
    return values
