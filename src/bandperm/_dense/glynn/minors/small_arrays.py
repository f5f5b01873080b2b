"""Minors of a small square array of floats, straight from the kernel: people ask for gradients in loops."""

from functools import cache
from typing import Any

from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.arrays import Array, np
from bandperm._dense.glynn import floats as permanents
from bandperm._dense.glynn.minors.floats import DOUBLES, column_errors
from bandperm._dense.glynn.minors.layout import Layout
from bandperm._dense.multiplicities import Repeats
from bandperm._runtime.compiled import WIDTH
from bandperm._tasks.task import Estimate

_LARGEST = 17  # up to here the kernel takes less time than planning
_SAFE_SIZES = 2.0**-200, 2.0**200  # of entries that are scaled without loss
_SAFE_EXPONENT = 700


def at_once(array: Array, row: int | None) -> Array | None:
    """Return the caller's minors if the kernels are loaded and sure, and otherwise None."""
    is_ready = DOUBLES.is_loaded and permanents.KERNELS.is_loaded
    if not (is_ready and array.dtype.char in "efdFD" and 1 < len(array) == len(array.T) <= _LARGEST):
        return None
    matrix = array.astype(complex if array.dtype.kind == "c" else float, order="C")
    with np.errstate(all="ignore"):
        sizes = abs(matrix)
        if not _SAFE_SIZES[0] <= sizes.min(where=sizes != 0, initial=1) <= sizes.max() <= _SAFE_SIZES[1]:
            return None
        if row is not None:  # as a `Layout` has it
            matrix[row], matrix[-1] = matrix[-1], 0
        found: Array | None = _if_sure(matrix, abs(matrix), row is not None)
    return found if found is None or row is None else found[0]


@cache
def _layout(n: int, is_one_row: bool, planes: int) -> tuple[Layout, tuple[Any, ...]]:
    """With the kernel's arguments for a matrix of zeros."""
    lines = [(index, 1) for index in range(n)]
    layout = Layout(Repeats(INTEGERS, lambda i, j: 0, lines, lines, 0), is_one_row, False, [], [])
    indices = layout.choices(layout.cuts[1], n)
    return layout, (*layout.arguments(np.zeros((n - is_one_row, planes * n))), 0, indices, 0.0)


def _if_sure(matrix: Any, sizes: Any, is_one_row: bool) -> Any:
    from bandperm._dense.glynn.accuracy import balance
    from bandperm._dense.glynn.minors import double_kernels

    n, is_complex = len(matrix), matrix.dtype.kind == "c"
    layout, (blank, *arguments) = _layout(n, is_one_row, 1 + is_complex)
    rows, columns = balance(sizes)
    shifts, summed = rows[:, None] + columns, n - is_one_row
    exponents = shifts[-len(layout.copies) :] - (rows.sum() + columns.sum() + summed - 1)
    if max(abs(exponents).max(), abs(shifts[:summed]).max()) > _SAFE_EXPONENT:
        return None
    matrix[:summed] *= np.ldexp(1.0, shifts[:summed].astype(np.intc))
    lines, table = np.hstack([matrix.real, matrix.imag]) if is_complex else matrix, blank.copy()
    table[:summed, : len(lines.T)], table[summed, : len(lines.T)] = lines[:summed], lines[summed - 1]
    kernel = double_kernels.complex_sums if is_complex else double_kernels.real_sums
    results, masses, squares = kernel((table, *arguments))
    totals = np.zeros((layout.cells * (1 + is_complex), 2))
    double_kernels.add_lanes(totals, results)

    alike = n + 1 - len(set(matrix.sum(0).tolist()))  # at least the number of equal columns
    errors = column_errors(lines, range(n), masses.reshape(n, WIDTH).sum(1), squares, alike)
    scales = np.ldexp(1.0, exponents.astype(np.intc))
    minors = totals.sum(1).view(matrix.dtype).reshape(-1, n) * scales
    largest = abs(minors).max(1)
    is_sure = ((scales * errors).max(1) <= largest * 2.0**-Estimate.bits) & (largest > 2.0**-900)
    return minors if is_sure.all() else None
