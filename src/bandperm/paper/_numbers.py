"""Between the caller's numbers, ring elements and balls."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb

from bandperm._arithmetic.balls import Ball, Balls, precision, to_float
from bandperm._arithmetic.lowering import Lowered
from bandperm._arithmetic.rings import Element
from bandperm._base.errors import LimitError, UnsupportedError
from bandperm._base.kinds import Kind, Value, checked_integer, kind_of
from bandperm._base.printable import brief, to_fmpq
from bandperm._tasks.pattern import Pattern
from bandperm._tasks.task import Task, Terms

_ROUNDING_BITS = 192
_MAX_DIGITS = 10**9


def band_task(lowered: Lowered, n: int, cyclic: bool = True) -> Task:
    """For lowered values c_0, ..., c_{k−1} and then the background."""
    *values, background = lowered.elements
    diagonals = {offset: value for offset, value in enumerate(values) if value != background}
    return Task(Terms(lowered.ring, Pattern(cyclic, diagonals, background), [n]))


def in_callers_kind(lowered: Lowered, element: Element, degree: int) -> Any:
    """A form of this degree in the lowered values. Floats are rounded here, once."""
    if not lowered.kind.is_inexact:
        return lowered.exact(element, degree)
    with precision(_ROUNDING_BITS):
        ball = Balls(lowered.ring.is_complex)(element) / arb(lowered.denominator) ** degree
        return to_float(ball, "give fractions in place of floats for the exact value")


def checked_bits(digits: Any) -> int:
    count = checked_integer(digits, "digits", 1)
    if count > _MAX_DIGITS:
        raise LimitError(f"{brief(count)} digits are out of reach; ask for fewer")
    return math.ceil(count * math.log2(10)) + 2


def require_numbers(values: Sequence[Value], what: str) -> None:
    if any(kind_of(value) >= Kind.NAME for value in values):
        raise UnsupportedError(f"{what} takes plain numbers, not names or SymPy values")


def to_ball(value: Value) -> Ball:
    """At the precision in force; a float is the exact fraction that it holds."""
    return acb(*(arb(to_fmpq(Fraction(part))) for part in (value.real, value.imag)))
