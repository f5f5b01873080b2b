"""Sums over the vectors of `lanes.py` that need not keep their lanes apart, and so take half the stores."""

from typing import Any

from llvmlite import ir
from numba import types

from bandperm._runtime.compiled import WIDTH
from bandperm._simd.intrinsics import DOUBLE_ARRAY, INDEX, address, primitive, shuffle
from bandperm._simd.lanes import _LANES

_HALF = ir.VectorType(ir.DoubleType(), WIDTH // 2)


@primitive(types.void, DOUBLE_ARRAY, INDEX, _LANES)
def add_halves(builder: Any, array: Any, index: Any, value: Any) -> None:
    """Adds both halves of a vector to the first half of the one at this position."""
    low, high = (
        shuffle(builder, value, value, range(first, first + _HALF.count)) for first in (0, _HALF.count)
    )
    place = address(builder, array, index, _HALF)
    builder.store(builder.fadd(builder.load(place, align=8), builder.fadd(low, high)), place, align=8)
