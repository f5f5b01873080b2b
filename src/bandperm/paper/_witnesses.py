"""Values that the checks compare the paper with, found without its equations."""

from collections.abc import Callable
from itertools import permutations
from typing import Any

from flint import acb, arb, fmpz

from bandperm._arithmetic.balls import Ball, precision

BITS = 128
_CUT = 160  # where the integrals stop


def pinned(ball: Ball) -> Any:
    """The integer in a ball narrower than 2^−40; otherwise text, which equals no integer."""
    integer = ball.unique_fmpz()
    return int(integer) if integer is not None and ball.rad() < 2.0**-40 else str(ball)


def gamma_integral(start: int, shift: int, slope: int, n: int) -> Ball:
    """The integral of (shift + slope·t)^n e^(−t) from `start` to infinity, by certified quadrature."""
    with precision(BITS):
        head = acb.integral(lambda t, _: (shift + slope * t) ** n * (-t).exp(), start, _CUT).real
        # For t = T + s, (|shift| + |slope| t)^n is at most its value at T times e^(ns/T).
        tail = fmpz(abs(shift) + abs(slope) * _CUT) ** n * arb(-_CUT).exp() * _CUT / (_CUT - n)
        return head + tail * arb(0, 1)


def count_permutations(n: int, is_wanted: Callable[[list[int]], bool]) -> int:
    """Those whose displacements σ(j) − j mod n are wanted."""
    return sum(
        is_wanted([(image - j) % n for j, image in enumerate(sigma)]) for sigma in permutations(range(n))
    )


def with_fixed_points(n: int, fixed: int) -> int:
    return count_permutations(n, lambda displacements: displacements.count(0) == fixed)
