"""Integers and fractions that print at any length.

Python refuses to convert an `int` past 4,300 digits to text, and is quadratic where it does.
FLINT does neither, so all digits go through it.
"""

import numbers
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpz

_FIRST_UNPRINTABLE = 10**4300


def integer_text(value: Any) -> str:
    return str(fmpz(value).str())


def fraction_text(value: Fraction) -> str:
    numerator = integer_text(value.numerator)
    return numerator if value.denominator == 1 else f"{numerator}/{integer_text(value.denominator)}"


def brief(value: Any, length: int = 60) -> str:
    """A value as an error message can quote it."""
    if isinstance(value, int | fmpz) and not isinstance(value, bool):
        text = integer_text(value)
    elif isinstance(value, Fraction):
        text = fraction_text(value)
    else:
        try:
            text = repr(value)
        except (ValueError, RecursionError):
            text = f"a {type(value).__name__}"
    return text if len(text) <= length else f"{text[: length - 20]}... ({len(text)} characters)"


class LongInt(int):
    """An `int` that prints although it has more than 4,300 digits."""

    __slots__ = ()

    def __repr__(self) -> str:
        return integer_text(int(self))

    __str__ = __repr__

    def __format__(self, spec: str) -> str:
        return repr(self) if spec in ("", "d") else super().__format__(spec)


class LongFraction(Fraction):
    """A `Fraction` that prints although a part has more than 4,300 digits."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Fraction({integer_text(self.numerator)}, {integer_text(self.denominator)})"

    def __str__(self) -> str:
        return fraction_text(self)

    def __format__(self, spec: str) -> str:
        return super().__format__(spec) if spec else str(self)


class _LowestTerms:
    """Hands `Fraction` two coprime parts, which spares it a quadratic gcd."""

    def __init__(self, value: fmpq) -> None:
        self.numerator = to_int(value.p)
        self.denominator = to_int(value.q)


numbers.Rational.register(_LowestTerms)


def to_int(value: Any) -> int:
    plain = int(value)
    return plain if -_FIRST_UNPRINTABLE < plain < _FIRST_UNPRINTABLE else LongInt(plain)


def to_fraction(value: fmpq) -> Fraction:
    parts: Any = _LowestTerms(value)
    is_long = isinstance(parts.numerator, LongInt) or isinstance(parts.denominator, LongInt)
    return (LongFraction if is_long else Fraction)(parts)


def printable(value: Any) -> Any:
    if isinstance(value, Fraction):
        return to_fraction(to_fmpq(value))
    return to_int(value) if isinstance(value, int) else value


def to_fmpq(value: int | Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)
