"""Ball arithmetic: its precision, its rings, and the way from a ball to a float."""

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import flint
from flint import acb, arb

from bandperm._arithmetic.rings import Element, Pair, Polynomial, Ring
from bandperm._arithmetic.turns import precision as precision
from bandperm._base.errors import Declined, LimitError
from bandperm._base.kinds import checked_integer

Ball = Any
Result = TypeVar("Result")
GUARD_BITS = 64  # beyond those that a result needs

_REMEDY = "use log_permanent (--log), or approximate (--digits) for a value of any size"


class Balls(Ring):
    """Real or complex balls, at the precision in force."""

    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex

    def __call__(self, integer: Any) -> Element:
        if isinstance(integer, Pair):
            return acb(integer.real, integer.imag)
        return acb(integer) if self.is_complex else arb(integer)

    def polynomial(self, coefficients: Iterable[Element]) -> Polynomial:
        return (flint.acb_poly if self.is_complex else flint.arb_poly)(list(coefficients))

    def matrix(self, rows: list[list[Element]]) -> Any:
        return (flint.acb_mat if self.is_complex else flint.arb_mat)(rows)


def digit_bits(digits: Any) -> int:
    """A ball rounded to this precision prints with just so many digits."""
    return math.ceil(min(checked_integer(digits, "digits", 1), 10**30) * math.log2(10)) + 7


def is_accurate(ball: Ball, bits: int) -> bool:
    """Whether the radius is below 2^−bits of the value; an exact 0 counts."""
    return bool(ball.is_finite() and ball.rel_accuracy_bits() >= bits)


def at_rising_precision(attempt: Callable[[int], Result], bits: int, most_bits: float = math.inf) -> Result:
    """The first result that `attempt` does not decline. Past `most_bits`, exact arithmetic should take over."""
    while True:
        with precision(bits), suppress(Declined):
            return attempt(bits)
        bits *= 3
        if bits > most_bits:
            raise Declined("so many digits cancel that exact arithmetic is the cheaper")


def binary_exponent(ball: Ball) -> int:
    """e with 2^(e−1) ≤ the largest part of the midpoint < 2^e; 0 for 0."""
    sizes = []
    for part in (ball.real, ball.imag):
        mantissa, exponent = part.mid().man_exp()
        if mantissa:
            sizes.append(int(exponent) + mantissa.bit_length())
    return max(sizes, default=0)


def ball_around(value: complex, relative_error: float, exponent: int) -> Ball:
    """Return the ball round value · 2^exponent, whatever the precision in force."""

    def scaled(number: float) -> tuple[int, int]:
        above, below = number.as_integer_ratio()
        return above, exponent + 1 - below.bit_length()

    parts = [
        arb(scaled(part), scaled(math.hypot(value.real, value.imag) * relative_error))
        for part in (value.real, value.imag)
    ]
    return acb(*parts) if isinstance(value, complex) else parts[0]


def to_float(ball: Ball, remedy: str = _REMEDY) -> Any:
    """The float or complex nearest to the midpoint. Overflow and underflow are errors."""
    size = binary_exponent(ball)
    if abs(size) < 1100:
        parts = [_nearest(part) for part in (ball.real, ball.imag)]
        largest = max(map(abs, parts))
        is_exact = ball.real == parts[0] and ball.imag == parts[1]
        if math.isfinite(largest) and (largest >= sys.float_info.min or is_exact):
            return complex(*parts) if isinstance(ball, acb) else parts[0]
    decimal_exponent = flint.fmpz(size * 30102999566 // 10**11).str()
    fault = "overflows" if size > 0 else "underflows"
    raise LimitError(f"the permanent is about 1e{decimal_exponent}, which {fault} a float; {remedy}")


def _nearest(part: Ball) -> float:
    if part.contains(0) or binary_exponent(part) < -1100:
        return 0.0
    mantissa, exponent = map(int, part.mid().man_exp())
    try:
        return float(mantissa << exponent) if exponent >= 0 else float(mantissa / (1 << -exponent))
    except OverflowError:
        return math.inf
