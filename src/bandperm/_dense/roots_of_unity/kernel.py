"""Permanents with repeated lines, and amplitudes, from the sums of `sums.py`."""

import math
from typing import Any

import numpy as np

from bandperm._dense.roots_of_unity.sums import UNIT_ROUNDOFF, mean_product, room_for, steps
from bandperm._runtime.compiled import inlined, kernel, subroutine

# No factor exceeds 1, so a square that underflows hides less than this of a term or of its error.
_UNDERFLOW = 1e-145


@subroutine
def occupied(counts: Any, places: Any, copies: Any) -> int:
    """Lists the lines that have copies, and returns their number."""
    kinds = 0
    for line in range(len(counts)):
        if counts[line]:
            places[kinds], copies[kinds] = line, counts[line]
            kinds += 1
    return kinds


@inlined
def _in_range(mantissa: float, exponent: int) -> Any:
    if 1e-100 < mantissa < 1e100:
        return mantissa, exponent
    mantissa, more = math.frexp(mantissa)
    return mantissa, exponent + more


@kernel("c16[:, ::1], i8[:, ::1], i8[::1], f8[::1], f8[::1], b1, i8, i8")
def permanents(
    matrix: Any,
    rows: Any,
    columns: Any,
    row_radii: Any,
    column_radii: Any,
    is_normalized: bool,
    part: int,
    parts: int,
) -> Any:
    """For each list of row counts: a value, a bound on its error, and the power of two that multiplies both.

    The totals are equal and positive. A line's radius is the given one times the root of its count. Entries and
    radii that are not 0 lie between 1e-60 and 1e60. `is_normalized` divides by the root of the counts' factorials.
    """
    n = 0
    for count in columns:
        n += count
    most = min(n, max(matrix.shape[0], matrix.shape[1]))
    room, places, copies = room_for(most, n), np.empty((2, most), np.int64), np.empty((2, most), np.int64)
    lines, counts, powers, radii = room.lines, room.counts, room.powers, np.empty(most)
    values = np.empty(len(rows), np.complex128)
    errors = np.empty(len(rows))
    exponents = np.empty(len(rows), np.int64)
    width = occupied(columns, places[1], copies[1])
    for index in range(len(rows)):
        height = occupied(rows[index], places[0], copies[0])
        side = int(steps(copies[1], width, copies[0], height) < steps(copies[0], height, copies[1], width))
        variables, factors = (width, height) if side else (height, width)
        scale, exponent = 1.0, 0
        for j in range(variables):
            counts[j] = copies[side, j]
            radii[j] = math.sqrt(counts[j]) * (column_radii if side else row_radii)[places[side, j]]
            for copy in range(1, counts[j] + 1):
                scale, exponent = _in_range(
                    scale * (math.sqrt(copy) if is_normalized else copy) / radii[j], exponent
                )
        for i in range(factors):
            powers[i], size = copies[1 - side, i], 0.0
            for j in range(variables):
                entry = matrix[places[0, i], places[1, j]] if side else matrix[places[0, j], places[1, i]]
                lines[j, i] = entry = complex(entry.real * radii[j], entry.imag * radii[j])
                size += math.sqrt(entry.real**2 + entry.imag**2)
            for j in range(variables if size else 0):
                lines[j, i] = complex(lines[j, i].real / size, lines[j, i].imag / size)
            for copy in range(1, powers[i] + 1):
                scale, exponent = _in_range(
                    scale * size / (math.sqrt(copy) if is_normalized else 1.0), exponent
                )
        value, error = mean_product(room, variables, factors, part, parts, False)
        # The scale has met 6n roundings, and the caller adds the parts up exactly.
        error += _UNDERFLOW + (6 * n + 4) * UNIT_ROUNDOFF * (abs(value.real) + abs(value.imag))
        scale, more = math.frexp(scale)
        values[index], errors[index], exponents[index] = value * scale, error * scale, exponent + more
    return values, errors, exponents
