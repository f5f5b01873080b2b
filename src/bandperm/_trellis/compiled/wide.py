"""The passes in double-doubles: a high part, a low part and an exponent.

They serve where digits cancel, and where the steps are so many that their roundings could add up.
"""

from typing import Any

from numba import types

from bandperm._base.arrays import Floats
from bandperm._runtime.compiled import inlined, uncounted
from bandperm._simd.intrinsics import primitive
from bandperm._simd.lane_arithmetic import wide_sum
from bandperm._trellis.compiled.complex import settle
from bandperm._trellis.compiled.exponents import LONGEST_SUM, aligned, clear
from bandperm._trellis.compiled.passes import passes


@primitive(*[types.float64] * 4)
def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fma(a, b, c)


@inlined
def _product(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    """`wide_product`, for single numbers."""
    high = a * b
    error = _fma(a, b_low, _fma(a_low, b, _fma(a, b, -high)))
    rounded = high + error
    return rounded, error - (rounded - high)


@uncounted
def _add_product(into: Floats, i: int, a: Floats, j: int, b: Floats, k: int, count: float, _: Floats) -> None:
    top, old, new = aligned(into[i, 2], a[j, 2] + b[k, 2])
    high, low = _product(a[j, 0], a[j, 1], b[k, 0], b[k, 1])
    if count != 1:
        high, low = _product(high, low, count, 0.0)
    into[i, 0], into[i, 1] = wide_sum(into[i, 0] * old, into[i, 1] * old, high * new, low * new)
    into[i, 2] = top


forward, backward = passes(__name__, clear, _add_product, settle, LONGEST_SUM)
