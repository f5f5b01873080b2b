"""Powers and long products, for any way to multiply."""

from collections.abc import Callable
from typing import TypeVar

Factor = TypeVar("Factor")


def power_by(times: Callable[[Factor, Factor], Factor], base: Factor, exponent: int) -> Factor:
    """By squaring, for an exponent of at least 1."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = times(result, result)
        if bit == "1":
            result = times(result, base)
    return result


def product_by(times: Callable[[Factor, Factor], Factor], factors: list[Factor]) -> Factor:
    """Of at least one factor, as a balanced tree, which keeps long products fast."""
    while len(factors) > 1:
        factors = [*map(times, factors[::2], factors[1::2]), *factors[len(factors) & ~1 :]]
    return factors[0]
