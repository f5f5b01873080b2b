"""Small arrays of machine numbers, straight to a kernel: people call these in loops.

Whatever a kernel is not sure of is left to the planner.
"""

import math
from functools import cache
from typing import Any

from bandperm._arithmetic.compiled import Kernels
from bandperm._arithmetic.rings import INTEGERS
from bandperm._arithmetic.task import ESTIMATED_BITS
from bandperm._arithmetic.work import Work
from bandperm._general import dense_exact
from bandperm._general.dense_floats import inner_size, seconds_for
from bandperm._general.repeats import Repeats

_EXPANSIONS = Kernels("bandperm._general.subset_kernels", seconds=4)
_GLYNN = Kernels("bandperm._general.glynn_stacks", seconds=7)
_DTYPES = {"b": "int64", "i": "int64", "u": "int64", "f": "float64", "c": "complex128"}
_WIDEST_EXPANDED = {"i": 13, "f": 8, "c": 8}
_LARGEST, _LARGEST_BY_PRIMES = 22, 19
_TOLERANCE = 2.0**-ESTIMATED_BITS
# A term of an expansion meets at most 2k roundings in row k, and one for each set of columns that is added at the
# end: at most 90 in all, for up to 8 columns. So the error is below 91·2^−53 times the permanent of the sizes.
_CANCELLATION = 1e-10 / (91 * 2.0**-53)
_WIDE_CANCELLATION = 2.0**40 * _CANCELLATION  # with room for the worst case
_EXACT_BELOW = 2.0**62


def prepared(array: Any) -> Any:
    """The matrix or the stack in a kernel's type and layout; None if no kernel takes it."""
    dtype, (height, width) = array.dtype, array.shape[-2:]
    if height > width:
        array, height, width = array.swapaxes(-1, -2), width, height
    kind = dtype.kind
    if (
        kind not in _DTYPES
        or dtype.itemsize > (16 if kind == "c" else 8)
        or not 0 < height <= width <= _LARGEST
    ):
        return None
    if kind == "u" and array.size and array.max() >= 2**63:
        return None
    # The kernels take only C arrays that are aligned and writable.
    if not (array.flags.carray and dtype is _dtypes()[kind]):
        array = array.astype(_dtypes()[kind], order="C")
        kind = array.dtype.kind
    return array if width <= _WIDEST_EXPANDED[kind] or (kind != "i" and height == width) else None


@cache
def _dtypes() -> dict[str, Any]:
    import numpy as np

    return {kind: np.dtype(name) for kind, name in _DTYPES.items()}


def kernels_for(array: Any) -> Kernels:
    """The family that takes a prepared matrix or stack."""
    return _GLYNN if array.shape[-1] > _WIDEST_EXPANDED[array.dtype.kind] else _EXPANSIONS


@cache
def _subsets() -> Any:
    from bandperm._general import subset_kernels

    return subset_kernels


@cache
def _glynn(n: int, is_complex: bool) -> tuple[Any, tuple[int, int]]:
    from bandperm._general.glynn_stacks import whole_sums

    inner = min(inner_size(is_complex).bit_length() - 1 - (n < 13), n - 1)
    return whole_sums, (inner, min(inner + 5, n - 1))


def small_permanent(matrix: Any) -> Any:
    """Of a prepared matrix; None if the kernel is not sure."""
    kind = matrix.dtype.kind
    if matrix.shape[1] > _WIDEST_EXPANDED[kind]:
        values, errors = _by_glynn(matrix[None])
        return values.item() if errors.item() <= _TOLERANCE else None
    value, mass = _subsets().expansion(matrix)
    if kind == "i":
        return value if mass < _EXACT_BELOW else None
    return value if mass <= _CANCELLATION * abs(value) else _in_double_doubles(matrix, mass)


def _in_double_doubles(matrix: Any, mass: float) -> Any:
    value = _subsets().wide_expansion(matrix.astype(complex))
    if not mass <= _WIDE_CANCELLATION * abs(value) < math.inf:
        return None
    return value if matrix.dtype.kind == "c" else value.real


def integer_permanent(matrix: Any) -> int | None:
    """Of a square array of integers, by primes, where looking for structure would cost more than it saves."""
    n = len(matrix)
    if matrix.dtype.kind not in "biu" or matrix.shape != (n, n) or not 0 < n <= _LARGEST_BY_PRIMES:
        return None
    if not dense_exact.KERNELS.is_loaded:  # the planner decides when they are worth the wait
        return None
    table, each_once = matrix.tolist(), [(index, 1) for index in range(n)]
    repeats = Repeats(INTEGERS, lambda i, j: int(table[i][j]), each_once, each_once, 0)
    return int(dense_exact.result(repeats, None, 0.0, Work(1)))


def small_permanents(stack: Any) -> tuple[Any, Any]:
    """Of a prepared stack: the values, and which of them are sure."""
    import numpy as np

    kind = stack.dtype.kind
    if stack.shape[2] > _WIDEST_EXPANDED[kind]:
        values, errors = _by_glynn(stack)
        return values, errors <= _TOLERANCE
    if kind == "i":
        values, masses = _subsets().expansions(stack)
        return values, masses < _EXACT_BELOW
    (real, imag, masses), strays = _subsets().float_expansions(
        stack.real, stack.imag if kind == "c" else None
    )
    with np.errstate(all="ignore"):
        values = real + 1j * imag if kind == "c" else real
        is_sure = (masses <= _CANCELLATION * abs(values)) & ~strays
    for index in np.flatnonzero(~(is_sure | strays)):
        if (value := _in_double_doubles(stack[index], masses[index])) is not None:
            values[index], is_sure[index] = value, True
    return values, is_sure


def _by_glynn(stack: Any) -> tuple[Any, Any]:
    is_complex = stack.dtype.kind == "c"
    whole_sums, cuts = _glynn(stack.shape[2], is_complex)
    if is_complex:
        return whole_sums(stack.real, stack.imag, cuts, _TOLERANCE)  # type: ignore[no-any-return]
    values, errors = whole_sums(stack, None, cuts, _TOLERANCE)
    return values.real, errors


def seconds_each(stack: Any) -> float:
    width, kind = stack.shape[2], stack.dtype.kind
    if width > _WIDEST_EXPANDED[kind]:
        return 2e-6 + seconds_for(2.0 ** (width - 1), width, kind == "c")
    return float(3e-8 + {"i": 6e-10, "f": 1e-10, "c": 2e-10}[kind] * width * 2**width)
