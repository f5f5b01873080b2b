"""A vector of doubles for kernels, with +, − and *. LLVM splits it to fit the processor's registers.

Numba's own vectoriser will not keep several accumulators in registers; this type does so by construction.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types

from bandperm._runtime.compiled import WIDTH
from bandperm._simd import intrinsics
from bandperm._simd.intrinsics import DOUBLE_ARRAY, INDEX, address, builtin, define_operator, primitive

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LANES = intrinsics.vector_type(f"Lanes{WIDTH}", _VECTOR)
_unary = primitive(_LANES, _LANES)


@primitive(_LANES, DOUBLE_ARRAY, INDEX)
def load(builder: Any, array: Any, index: Any) -> Any:
    """WIDTH doubles from this flat position of a C-contiguous array. The bounds are not checked."""
    return builder.load(address(builder, array, index, _VECTOR), align=8)


@primitive(types.void, DOUBLE_ARRAY, INDEX, _LANES)
def store(builder: Any, array: Any, index: Any, value: Any) -> None:
    builder.store(value, address(builder, array, index, _VECTOR), align=8)


spread = primitive(_LANES, types.float64)(lambda builder, value: intrinsics.repeated(builder, value, WIDTH))
total = primitive(types.float64, _LANES)(intrinsics.summed)
# a·b + c, rounded once
fma = primitive(_LANES, _LANES, _LANES, _LANES)(lambda builder, a, b, c: builtin(builder, "fma", a, b, c))
nearest = _unary(lambda builder, a: builtin(builder, "rint", a))
magnitude = _unary(lambda builder, a: builtin(builder, "fabs", a))
square_root = _unary(lambda builder, a: builtin(builder, "sqrt", a))
negated = _unary(lambda builder, a: builder.fneg(a))
define_operator(operator.add, _LANES, ir.IRBuilder.fadd)
define_operator(operator.sub, _LANES, ir.IRBuilder.fsub)
define_operator(operator.mul, _LANES, ir.IRBuilder.fmul)
