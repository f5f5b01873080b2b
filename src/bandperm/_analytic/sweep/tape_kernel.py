"""Runs a tape for many points at once, in double-double arithmetic with a running error bound.

A value is high + low, within `radius` of the truth. Each operation passes its operands' radii on, and adds
its own rounding: below 8u² of its size (`lane_arithmetic`), for which it adds 64u², and _TINY for underflow.
The radii are themselves rounded, by a relative 6u or less at each operation; doubling the last one covers
any tape shorter than 10^14 operations. Overflow gives infinity or NaN, which no check accepts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from bandperm._analytic.sweep.tape import (
    ADD,
    CONSTANT,
    EXPONENT,
    INPUT,
    LARGER,
    MULTIPLY,
    RECIPROCAL,
    SUBTRACT,
    UNSCALE,
    Tape,
    Traced,
)
from bandperm._runtime.compiled import WIDTH, kernel, subroutine
from bandperm._simd.lane_arithmetic import aligned, wide_product, wide_sum
from bandperm._simd.lanes import fma, load, magnitude, negated, spread, store

_ROUNDING = 2.0**-100
_TINY = 2.0**-500
_CELL = 3 * WIDTH


@dataclass(frozen=True)
class Program:
    code: Any  # rows of (operation, target, operand, operand), in registers
    constants: Any  # rows of (high, low, radius)
    results: Any  # registers
    registers: int


def compiled(tape: Tape, results: Sequence[Traced]) -> Program:
    wanted = np.array([result.index for result in results], np.int64)
    code, places, registers = _allocate(np.array(tape.operations, np.int64), wanted)
    return Program(code, np.array([_split(c) for c in tape.constants]).reshape(-1, 3), places, registers)


def _split(constant: Fraction) -> tuple[float, float, float]:
    if abs(constant) > 2**1000:
        return math.inf, 0.0, math.inf
    high = float(constant)
    low = float(constant - Fraction(high))
    return high, low, 0.0 if Fraction(high) + Fraction(low) == constant else abs(high) * _ROUNDING + _TINY


def evaluate(program: Program, inputs: Any) -> Any:
    """From [input, point] to [result, (high, low, radius), point]."""
    points = inputs.shape[1]
    padded = np.pad(inputs, ((0, 0), (0, -points % WIDTH)), mode="edge")
    values = _run(
        program.code, program.constants, program.results, program.registers, np.ascontiguousarray(padded)
    )
    values[:, 2] *= 2
    return values[:, :, :points]


@kernel("i8[:, ::1], i8[::1]")
def _allocate(operations: Any, wanted: Any) -> Any:
    """Drops what no result needs, and gives each value a register that is free until its last use."""
    last_use = np.full(len(operations), -1)
    for index in wanted:
        last_use[index] = len(operations)
    for index in range(len(operations) - 1, -1, -1):
        if last_use[index] >= 0 and operations[index, 0] < INPUT:
            for side in (1, 2):
                last_use[operations[index, side]] = max(last_use[operations[index, side]], index)
    code, place, free = np.empty((len(operations), 4), np.int64), last_use.copy(), last_use.copy()
    length = spare = registers = 0
    for index in range(len(operations)):
        if last_use[index] >= 0:
            operation, first, second = operations[index, 0], operations[index, 1], operations[index, 2]
            if operation < INPUT:
                for operand in (first, second):
                    if last_use[operand] == index:
                        last_use[operand], free[spare] = 0, place[operand]
                        spare += 1
                first, second = place[first], place[second]
            if spare:
                spare -= 1
                place[index] = free[spare]
            else:
                place[index] = registers
                registers += 1
            code[length, 0], code[length, 1], code[length, 2], code[length, 3] = (
                operation,
                place[index],
                first,
                second,
            )
            length += 1
    return code[:length], place[wanted], registers


@kernel("i8[:, ::1], f8[:, ::1], i8[::1], i8, f8[:, ::1]")
def _run(code: Any, constants: Any, results: Any, registers: int, inputs: Any) -> Any:
    points = inputs.shape[1]
    values = np.empty((len(results), 3, points))
    cells = aligned(registers * _CELL)
    zero, one, rounding, tiny = spread(0.0), spread(1.0), spread(_ROUNDING), spread(_TINY)
    for start in range(0, points, WIDTH):
        for line in range(len(code)):
            operation, target, first, second = (
                code[line, 0],
                code[line, 1] * _CELL,
                code[line, 2],
                code[line, 3],
            )
            high = low = radius = zero
            if operation == INPUT:
                high = load(inputs, first * points + start)
            elif operation == CONSTANT:
                high, low, radius = (
                    spread(constants[first, 0]),
                    spread(constants[first, 1]),
                    spread(constants[first, 2]),
                )
            else:
                first, second = first * _CELL, second * _CELL
                a, a_low, a_radius = (
                    load(cells, first),
                    load(cells, first + WIDTH),
                    load(cells, first + 2 * WIDTH),
                )
                b, b_low, b_radius = (
                    load(cells, second),
                    load(cells, second + WIDTH),
                    load(cells, second + 2 * WIDTH),
                )
                if operation == MULTIPLY:
                    high, low = wide_product(a, a_low, b, b_low)
                    radius = fma(magnitude(a) + a_radius, b_radius, fma(magnitude(high), rounding, tiny))
                    radius = fma(magnitude(b), a_radius, radius)
                elif operation in (ADD, SUBTRACT):
                    if operation == SUBTRACT:
                        b, b_low = negated(b), negated(b_low)
                    high, low = wide_sum(a, a_low, b, b_low)
                    radius = fma(magnitude(a) + magnitude(b), rounding, a_radius + b_radius)
                else:
                    for lane in range(WIDTH):
                        cells[target + lane] = _scalar(operation, cells[first + lane], cells[second + lane])
                    high = load(cells, target)
                    if operation == RECIPROCAL:
                        # With h = 1/a rounded and d = 1 − h·(the true operand), the truth is h(1 + d + d²/(1 − d)).
                        # For |d| ≤ 1/2 that is within |h|·(the error of d, plus 2d²) of h(1 + d).
                        slack = magnitude(high) * a_radius
                        low = high * fma(negated(high), a_low, fma(negated(high), a, one))
                        store(cells, target, slack)
                        for lane in range(WIDTH):
                            cells[target + lane] = 4.0 if cells[target + lane] < 0.25 else np.inf
                        radius = fma(magnitude(high), fma(slack, load(cells, target), rounding), tiny)
                        high, low = wide_sum(high, zero, low, zero)
            store(cells, target, high)
            store(cells, target + WIDTH, low)
            store(cells, target + 2 * WIDTH, radius)
        for result in range(len(results)):
            for part in range(3):
                store(
                    values,
                    (3 * result + part) * points + start,
                    load(cells, results[result] * _CELL + part * WIDTH),
                )
    return values


@subroutine
def _scalar(operation: int, a: float, b: float) -> float:
    if operation == LARGER:
        return max(abs(a), abs(b))
    if operation == EXPONENT:
        return float(min(max(math.frexp(a)[1], -1000), 1000))
    return math.ldexp(1.0, -int(a)) if operation == UNSCALE else 1.0 / a
