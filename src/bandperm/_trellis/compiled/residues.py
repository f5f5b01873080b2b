"""The passes mod primes below 2^47, with one in each lane. The context holds the primes and their inverses.

`product_mod` and `reduced` in `lane_arithmetic.py` have the proofs. Their vectors are four times as long as these,
which most permanents need no more than one of. A sum of 64 terms stays below 2^53.
"""

from typing import Any

from llvmlite import ir
from numba import types

from bandperm._base.arrays import Floats
from bandperm._runtime.compiled import uncounted
from bandperm._simd.intrinsics import DOUBLE_ARRAY, INDEX, address, builtin, primitive, repeated, vector_type
from bandperm._trellis.compiled.passes import passes

_LENGTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), _LENGTH)
_QUAD = vector_type("Quad", _VECTOR)
_LONGEST_SUM = 64

_spread = primitive(_QUAD, types.float64)(lambda builder, value: repeated(builder, value, _LENGTH))
_sum = primitive(_QUAD, _QUAD, _QUAD)(lambda builder, a, b: builder.fadd(a, b))


@primitive(_QUAD, DOUBLE_ARRAY, INDEX)
def _load(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(address(builder, array, index, _VECTOR), align=8)


@primitive(types.void, DOUBLE_ARRAY, INDEX, _QUAD)
def _store(builder: Any, array: Any, index: Any, value: Any) -> None:
    builder.store(value, address(builder, array, index, _VECTOR), align=8)


def _remainder(builder: Any, value: Any, prime: Any, inverse: Any) -> Any:
    quotient = builtin(builder, "rint", builder.fmul(value, inverse))
    return builtin(builder, "fma", builder.fneg(quotient), prime, value)


_reduced = primitive(_QUAD, _QUAD, _QUAD, _QUAD)(_remainder)


@primitive(*[_QUAD] * 5)
def _product(builder: Any, a: Any, b: Any, prime: Any, inverse: Any) -> Any:
    high = builder.fmul(a, b)
    low = builtin(builder, "fma", a, b, builder.fneg(high))
    return builder.fadd(_remainder(builder, high, prime, inverse), low)


@uncounted
def _clear(numbers: Floats, i: int) -> None:
    for lane in range(0, numbers.shape[1], _LENGTH):
        _store(numbers, i * numbers.shape[1] + lane, _spread(0.0))


@uncounted
def _add_product(
    into: Floats, i: int, a: Floats, j: int, b: Floats, k: int, count: float, context: Floats
) -> None:
    width = into.shape[1]
    for lane in range(0, width, _LENGTH):
        prime, inverse = _load(context, lane), _load(context, width + lane)
        term = _product(_load(a, j * width + lane), _load(b, k * width + lane), prime, inverse)
        if count != 1:
            term = _product(term, _spread(count), prime, inverse)
        _store(into, i * width + lane, _sum(_load(into, i * width + lane), term))


@uncounted
def _settle(numbers: Floats, i: int, context: Floats) -> None:
    width = numbers.shape[1]
    for lane in range(0, width, _LENGTH):
        value = _load(numbers, i * width + lane)
        _store(numbers, i * width + lane, _reduced(value, _load(context, lane), _load(context, width + lane)))


forward, backward = passes(__name__, _clear, _add_product, _settle, _LONGEST_SUM)
