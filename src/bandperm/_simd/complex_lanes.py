"""Vectors of eight complex doubles and of eight integers, for the kernels of the Fourier transform.

Arrays are flat, and their bounds are not checked. A complex vector is stored as its real parts, then its
imaginary parts. Products are fused where the processor can do that; the error bounds allow for either.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bandperm._runtime.compiled import LANES
from bandperm._simd import intrinsics
from bandperm._simd.intrinsics import DOUBLE_ARRAY, INDEX, WORD, address, define_operator, primitive, shuffle

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INT32, _INT64 = ir.VectorType(WORD, LANES), ir.VectorType(ir.IntType(64), LANES)
_COMPLEX = intrinsics.vector_type("ComplexLanes", ir.LiteralStructType([_DOUBLES, _DOUBLES]))
_INTEGERS = intrinsics.vector_type("IntegerLanes", _INT64)
_LIMBS, _LINE = types.int32[::1], types.int64[::1]
# Adding this to a double below 2^51 leaves the nearest integer in its lowest bits.
_ROUNDER = 1.5 * 2**52


def _add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    return intrinsics.builtin(builder, "fmuladd", a, b, total)


def _product(builder: Any, z: Any, w: Any) -> Any:
    real = _add_product(builder, builder.fmul(z[0], w[0]), builder.fneg(z[1]), w[1])
    return real, _add_product(builder, builder.fmul(z[0], w[1]), z[1], w[0])


define_operator(operator.add, _COMPLEX, lambda builder, z, w: list(map(builder.fadd, z, w)))
define_operator(operator.sub, _COMPLEX, lambda builder, z, w: list(map(builder.fsub, z, w)))
define_operator(operator.mul, _COMPLEX, _product)
define_operator(operator.add, _INTEGERS, ir.IRBuilder.add)


@primitive(_COMPLEX)
def zeros(builder: Any) -> Any:
    return _DOUBLES(0.0), _DOUBLES(0.0)


@primitive(_COMPLEX, DOUBLE_ARRAY, INDEX)
def load(builder: Any, array: Any, index: Any) -> Any:
    return [builder.load(address(builder, array, index, _DOUBLES, part), align=8) for part in (0, 1)]


@primitive(types.void, DOUBLE_ARRAY, INDEX, _COMPLEX)
def store(builder: Any, array: Any, index: Any, z: Any) -> None:
    for part in (0, 1):
        builder.store(z[part], address(builder, array, index, _DOUBLES, part), align=8)


@primitive(types.void, DOUBLE_ARRAY, INDEX)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Asks for a complex vector to be brought to the second cache. Any index will do."""
    signature = ir.FunctionType(ir.VoidType(), [_DOUBLES.as_pointer(), WORD, WORD, WORD])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for part in (0, 1):
        builder.call(function, [address(builder, array, index, _DOUBLES, part), WORD(0), WORD(2), WORD(1)])


@primitive(_COMPLEX, _COMPLEX)
def conjugate(builder: Any, z: Any) -> Any:
    return z[0], builder.fneg(z[1])


@primitive(_COMPLEX, _COMPLEX)
def times_i(builder: Any, z: Any) -> Any:
    return builder.fneg(z[1]), z[0]


@primitive(_COMPLEX, _COMPLEX, _COMPLEX, _COMPLEX)
def add_product(builder: Any, total: Any, z: Any, w: Any) -> Any:
    real = _add_product(builder, _add_product(builder, total[0], z[0], w[0]), builder.fneg(z[1]), w[1])
    return real, _add_product(builder, _add_product(builder, total[1], z[0], w[1]), z[1], w[0])


def _across(distance: int) -> Any:
    @primitive(_COMPLEX, _COMPLEX)
    def across(builder: Any, z: Any) -> Any:
        """Each two lanes (a, b) this far apart become (a + b, a − b)."""
        signs = _DOUBLES([-1.0 if lane & distance else 1.0 for lane in range(LANES)])
        partners = [lane ^ distance for lane in range(LANES)]
        return [_add_product(builder, shuffle(builder, part, part, partners), part, signs) for part in z]

    return across


across_4, across_2, across_1 = map(_across, (4, 2, 1))


def _real_limbs(builder: Any, array: Any, index: Any) -> Any:
    return builder.sitofp(builder.load(address(builder, array, index, _INT32), align=4), _DOUBLES)


@primitive(_COMPLEX, _COMPLEX, _LIMBS, INDEX)
def times_limbs(builder: Any, z: Any, array: Any, index: Any) -> Any:
    limbs = _real_limbs(builder, array, index)
    return [builder.fmul(part, limbs) for part in z]


@primitive(_COMPLEX, _COMPLEX, _LIMBS, INDEX)
def add_squared_limbs(builder: Any, total: Any, array: Any, index: Any) -> Any:
    limbs = _real_limbs(builder, array, index)
    return _add_product(builder, total[0], limbs, limbs), total[1]


@primitive(types.float64, _COMPLEX)
def real_total(builder: Any, z: Any) -> Any:
    return intrinsics.summed(builder, z[0])


def _rounded(part: int) -> Any:
    @primitive(_INTEGERS, _COMPLEX, types.float64)
    def rounded(builder: Any, z: Any, scale: Any) -> Any:
        """The integers nearest to one part times a power of two; they must be below 2^51."""
        shifted = _add_product(
            builder, _DOUBLES(_ROUNDER), z[part], intrinsics.repeated(builder, scale, LANES)
        )
        return builder.sub(builder.bitcast(shifted, _INT64), builder.bitcast(_DOUBLES(_ROUNDER), _INT64))

    return rounded


def _alternate(first: int) -> Any:
    @primitive(_INTEGERS, _INTEGERS, _INTEGERS)
    def alternate(builder: Any, a: Any, b: Any) -> Any:
        """Every other lane of a followed by b."""
        return shuffle(builder, a, b, range(first, 2 * LANES, 2))

    return alternate


rounded_real, rounded_imaginary = map(_rounded, (0, 1))
even_lanes, odd_lanes = map(_alternate, (0, 1))


@primitive(_INTEGERS)
def integer_zeros(builder: Any) -> Any:
    return _INT64(0)


@primitive(_INTEGERS, _LINE, INDEX)
def load_integers(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(address(builder, array, index, _INT64), align=8)


@primitive(types.void, _LINE, INDEX, _INTEGERS)
def store_integers(builder: Any, array: Any, index: Any, values: Any) -> None:
    builder.store(values, address(builder, array, index, _INT64), align=8)


@primitive(_INTEGERS, _LIMBS, INDEX)
def load_limbs(builder: Any, array: Any, index: Any) -> Any:
    return builder.sext(builder.load(address(builder, array, index, _INT32), align=4), _INT64)


@primitive(types.void, _LIMBS, INDEX, _INTEGERS)
def store_limbs(builder: Any, array: Any, index: Any, values: Any) -> None:
    builder.store(builder.trunc(values, _INT32), address(builder, array, index, _INT32), align=4)


@primitive(_INTEGERS, _LIMBS, INDEX, _INTEGERS, INDEX)
def store_and_carry(builder: Any, array: Any, index: Any, values: Any, bits: Any) -> Any:
    """Stores limbs from −2^(bits−1) to below 2^(bits−1), and returns what they leave over."""
    shifts = intrinsics.repeated(builder, bits, LANES)
    half = builder.lshr(builder.shl(_INT64(1), shifts), _INT64(1))
    carries = builder.ashr(builder.add(values, half), shifts)
    limbs = builder.sub(values, builder.shl(carries, shifts))
    builder.store(builder.trunc(limbs, _INT32), address(builder, array, index, _INT32), align=4)
    return carries


@primitive(_INTEGERS, _INTEGERS, INDEX)
def moved_up(builder: Any, values: Any, first: Any) -> Any:
    return shuffle(
        builder, intrinsics.repeated(builder, first, LANES), values, range(LANES - 1, 2 * LANES - 1)
    )


@primitive(INDEX, _INTEGERS)
def last_lane(builder: Any, values: Any) -> Any:
    return builder.extract_element(values, WORD(LANES - 1))
