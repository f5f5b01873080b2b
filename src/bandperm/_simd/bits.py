"""Counting bits, for kernels."""

from bandperm._simd.intrinsics import INDEX, primitive

bit_count = primitive(INDEX, INDEX)(lambda builder, value: builder.ctpop(value))
