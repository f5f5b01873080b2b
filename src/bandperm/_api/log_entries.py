"""The caller's logarithms, and the logarithms of the caller's entries."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb

from bandperm._arithmetic.balls import GUARD_BITS, at_rising_precision, is_accurate, precision
from bandperm._base.arrays import Array, np, objects
from bandperm._base.band import Band, mapped
from bandperm._base.errors import Declined, InputError, LimitError, UndecidedError
from bandperm._base.frozen import dyadic_fraction
from bandperm._base.kinds import Value, checked_entry, is_instance_of
from bandperm._base.multiprecision import exactly
from bandperm._base.printable import brief
from bandperm._base.watching import watched

_WIDEST_BAND = 10**5
_NUMBER_BITS, _MOST_BITS = 200, 2**14  # of one of SymPy's numbers: to keep, and to try


def checked_logs(values: Array, described: Callable[[int], str]) -> Array:
    """Return them as doubles; or, if that would round one, as fractions and −inf."""
    if values.dtype.kind == "c" or not values.size:
        exact = values.tolist()[:1]
    elif values.dtype != object and (values.dtype.kind == "f" or abs(values.astype(float)).max() < 2**53):
        logs = values.astype(float, copy=False)
        if (is_sound := logs < math.inf).all():
            return logs
        first = int(is_sound.argmin())
        raise InputError(
            f"{described(first)} is {logs[first]}: with log_entries, NaN and +inf have no permanent"
        )
    else:
        exact = values.tolist()
    listed = [_exact_log(x, described(index)) for index, x in enumerate(watched(exact))]
    if any(not -sys.float_info.max <= x <= sys.float_info.max for x in listed if x != -math.inf):
        raise LimitError("a logarithm lies past the range of floats; that of 0 is -inf")
    return np.array(listed, float) if all(float(x) == x for x in listed) else objects(listed)


def _exact_log(value: Any, what: str) -> Fraction | float:
    is_nothing = is_instance_of(value, "sympy", "Expr") and value is -sys.modules["sympy"].oo
    if is_nothing or (not isinstance(value, arb | np.ndarray) and value == -math.inf):
        return -math.inf
    is_entry = value is not None and not isinstance(value, str)
    if not is_entry or (number := real_number(checked_entry(value, what))) is None:
        raise InputError(f"log_entries takes real numbers and -inf, but {what} is {brief(value)}")
    return number


def real_number(value: Value) -> Fraction | None:
    """Return a checked entry as a fraction, or None if it is no real number. SymPy's are rounded to 200 bits."""
    value = exactly(value)
    if isinstance(value, int | Fraction | float):
        return Fraction(value)
    if not (is_instance_of(value, "sympy", "Expr") and value.is_number):
        return None
    from bandperm._arithmetic.sympy_balls import ball_of
    from bandperm._arithmetic.sympy_values import gaussian_rational

    def attempt(bits: int) -> Fraction | None:
        if not is_accurate(ball := ball_of(value), _NUMBER_BITS):
            raise Declined
        return dyadic_fraction(ball.mid().man_exp()) if isinstance(ball, arb) else None

    if (exact := gaussian_rational(value)) is not None:
        return exact if isinstance(exact, Fraction) else None
    try:
        return at_rising_precision(attempt, _NUMBER_BITS + GUARD_BITS, _MOST_BITS)
    except Declined:
        raise UndecidedError(f"{brief(value)} cannot be told from 0: simplify it first") from None


def band_exponentials(band: Band, rows: int) -> tuple[Band, Fraction]:
    """Return a band, and what to add for each row. Its entries are good to 2^−64 in a product of so many."""
    band = mapped(lambda x: _exact_log(x, "a value of the band"), band)
    top = max(band.values)
    if top - min(band.values) > _WIDEST_BAND:
        raise LimitError(f"the logarithms in a band may lie up to {_WIDEST_BAND} apart")

    def exponential(logarithm: Fraction) -> Fraction:
        with precision(GUARD_BITS + rows.bit_length() + 32):
            return dyadic_fraction((arb(logarithm.numerator) / logarithm.denominator).exp().mid().man_exp())

    return mapped(lambda x: exponential(x - top), band), top
