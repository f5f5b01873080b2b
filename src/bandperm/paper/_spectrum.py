"""`circulant`: from a circulant's first row to its eigenvalues, and back."""

import math
from collections.abc import Iterable
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Ball, precision
from bandperm._base.band import Band
from bandperm._base.errors import InputError
from bandperm._base.kinds import checked_integer, checked_list, checked_value
from bandperm._costs.machine import multiplication_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost
from bandperm.paper._arguments import checked_circulant
from bandperm.paper._limits import require_feasible
from bandperm.paper._numbers import checked_bits, require_numbers, to_ball


def eigenvalues(band: Band, n: int, *, digits: int = 30) -> list[Ball]:
    """λ_l = Σ_j c_j exp(2πi j(l − 1)/n) for l = 1..n, as `flint.acb` balls, in O(n log n) operations.

    `digits` are counted from the largest eigenvalue, since others may vanish.

    >>> from bandperm import circulant
    >>> [complex(value) for value in eigenvalues(circulant([2, 3]), 4)]
    [(7+0j), (1+2j), (-1+0j), (1-2j)]
    """
    band, n = checked_circulant(band), checked_integer(n, "n", 0)
    require_numbers(band.values, "eigenvalues")
    band.check_size(n)
    with precision(_working_bits(n, digits)):
        if n == 0:
            return []
        row = [to_ball(band.background)] * n
        for offset, value in band.diagonals:
            row[offset % n] = to_ball(value)
        # FLINT's inverse transform has the plus sign, and divides by n.
        return [n * value for value in acb.dft(row, inverse=True)]


def first_row(eigenvalues: Iterable[Any], *, digits: int = 30) -> list[Ball]:
    """c_j = Σ_l λ_l exp(−2πi j(l − 1)/n) / n, as `flint.acb` balls. The paper misprints the sign.

    The eigenvalues are numbers or balls. `digits` are counted from the largest entry, and wide balls limit
    them.

    >>> [complex(value) for value in first_row([7, 1 + 2j, -1, 1 - 2j])]
    [(2+0j), (3+0j), (1+0j), (1+0j)]
    """
    given = [
        value if isinstance(value, arb | acb) else checked_value(value, "an eigenvalue")
        for value in checked_list(eigenvalues, "the eigenvalues")
    ]
    require_numbers([value for value in given if not isinstance(value, arb | acb)], "first_row")
    with precision(_working_bits(len(given), digits)):
        balls = [acb(value) if isinstance(value, arb | acb) else to_ball(value) for value in given]
        if not all(ball.is_finite() for ball in balls):
            raise InputError("an eigenvalue is a ball that is not finite")
        return [value / len(balls) for value in acb.dft(balls)] if balls else []


def _working_bits(n: int, digits: int) -> int:
    """With room for the transform's rounding, once it is known to fit the limits."""
    n = min(n, 10**30)
    bits = checked_bits(digits) + 3 * n.bit_length() + 20
    # A length with a large prime factor is padded to four times its size, and transformed three times.
    products = 40 * n * math.log2(n + 1) + (10 * bits.bit_length() if n > 2 else 0)
    cost = Cost(products * multiplication_seconds(bits), (n + 4) * (2000 + 5 * bits), "the Fourier transform")
    require_feasible(cost, Work(), "take a smaller n or fewer digits")
    return bits
