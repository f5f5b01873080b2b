"""What the floats share. Their last column is an exponent of their own, so that nothing overflows or underflows."""

import numpy as np

from bandperm._arithmetic.extended import NOTHING
from bandperm._base.arrays import Floats
from bandperm._runtime.compiled import inlined, uncounted

LONGEST_SUM = 1024  # so many terms are summed apart, which keeps the rounding of a long sum small
_DROPPED = 500  # a term that is smaller by so many bits is left out, well before anything underflows


@inlined
def _power(exponent: float) -> float:
    return np.int64((1023 + int(exponent)) << 52 if exponent > -_DROPPED else 0).view(np.float64)


@inlined
def aligned(first: float, second: float) -> tuple[float, float, float]:
    """Return the larger of two exponents, and the factors that bring the two mantissas to it."""
    smaller = _power(max(-abs(first - second), -_DROPPED))
    return (first, 1.0, smaller) if first > second else (second, smaller, 1.0)


@inlined
def normalizing(size: float, exponent: float) -> tuple[float, float]:
    """Return the factor that brings a mantissa of this size between 1/2 and 1, and the exponent then."""
    shift = float((np.float64(size).view(np.int64) >> 52) - 1022)
    return (_power(-shift), exponent + shift) if shift > -_DROPPED else (0.0, float(NOTHING))


@uncounted
def clear(numbers: Floats, row: int) -> None:
    last = numbers.shape[1] - 1
    numbers[row, 0] = numbers[row, last - 1] = 0.0
    numbers[row, last] = NOTHING
