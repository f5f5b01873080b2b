"""Few kinds of line with many copies each, as one coefficient of a product of polynomials.

With a variable for each kind of row, per = Π r_i! · [x^r] Π_j (1 + Σ_i a_ij x_i)^c_j, where the 1 stands for a
column left unused. A square matrix has no 1, and one variable is set to 1 in its place. Powers of one variable stand
for all of them, spaced so that a product of two polynomials of degrees up to r does not carry.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import fmpz

from bandperm._arithmetic.products import power_by
from bandperm._arithmetic.rings import Element, Polynomial, Ring, coefficients, multiply_low
from bandperm._base.watching import watched, watching
from bandperm._costs.kernels import CALL_SECONDS, NUMBER_BYTES, SETUP_SECONDS
from bandperm._costs.machine import COPIES, multiplication_seconds
from bandperm._dense.multiplicities import Repeats, both_ways
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_LONGEST = 2**40


@dataclass(frozen=True)
class _Layout:
    repeats: Repeats  # its rows are the variables
    fixed: int  # the one that is set to 1
    is_whole: bool  # whether that is the row of ones, or there is none, so that nothing needs dividing

    @property
    def degrees(self) -> list[int]:
        return [count for index, (_, count) in enumerate(self.repeats.rows) if index != self.fixed]

    @property
    def length(self) -> int:
        """The wanted coefficient is the last."""
        return (math.prod(2 * degree + 1 for degree in self.degrees[:64]) + 1) // 2


def _coefficient(layout: _Layout, ring: Ring, table: Sequence[Sequence[Element]], work: Work) -> Element:
    degrees, length, strides, kept = layout.degrees, layout.length, [], [True]
    for degree in degrees:
        strides.append(len(kept))
        kept = kept * (degree + 1) + [False] * (len(kept) * degree)

    def times(a: Polynomial, b: Polynomial) -> Polynomial:
        work.check()
        product = multiply_low(a, b, length)
        if len(degrees) == 1:
            return product
        return ring.polynomial(x if keep else zero for x, keep in zip(product.coeffs(), kept))

    def power(column: Sequence[Element], count: int) -> Polynomial:
        linear = [column[layout.fixed]] + [zero] * strides[-1]
        for stride, entry in zip(strides, (x for index, x in enumerate(column) if index != layout.fixed)):
            linear[stride] = entry
        if len(degrees) == 1 and count < 4 * length and not (ring.variables or ring.is_complex):
            return ring.polynomial(linear) ** count  # by the binomial theorem
        return power_by(times, ring.polynomial(linear), count)

    zero, factors = ring.zero, list(zip(zip(*table), (count for _, count in layout.repeats.columns)))
    if not degrees:
        return ring.product(ring.power(column[0], count) for column, count in factors)
    product = ring.polynomial([ring.one])
    for done, factor in enumerate(factors[:-1]):
        product = times(product, power(*factor)) if done else power(*factor)
        work.reached((done + 1) / len(factors))
    first, last = (coefficients(ring, x, length) for x in (product, power(*factors[-1])))
    return sum((x * y for x, y in watched(zip(first, reversed(last)))), zero)


def _permanent(task: Task, layout: _Layout, work: Work) -> Any:
    repeats = layout.repeats
    ring, image = (task.working_ring, task.to_working) if layout.is_whole else (task.ring, lambda x: x)
    with watching(work.check):
        value = _coefficient(layout, ring, [list(map(image, line)) for line in repeats.table], work)
    is_cancelled = layout.is_whole and repeats.spare
    for count in layout.degrees if is_cancelled else [count for _, count in repeats.rows]:
        value = value * image(fmpz.fac_ui(count))
    return value if layout.is_whole else task.ring.divide(value, fmpz.fac_ui(repeats.spare))


def _cost(task: Task, layout: _Layout) -> Cost:
    repeats, ring, length = layout.repeats, task.ring, layout.length
    is_reduced = layout.is_whole and task.modulus is not None
    longest = max(layout.degrees, default=1) if layout.is_whole and repeats.spare else repeats.rows[0][1]
    factorials = len(repeats.rows) * longest * math.log2(longest + 1)
    # The result's length counts its factorials too.
    entry_bits = max(1, task.matrix.result_bits / task.largest - math.log2(task.matrix.width))
    bits = task.largest * (entry_bits + 2) + (0 if layout.is_whole else repeats.spare * len(repeats.rows))
    bits = 2 * task.result_bits(task.largest) if is_reduced else bits
    parts, monomials = 4 if ring.is_complex else 1, task.monomials(task.largest)
    if ring.variables:
        product = parts * length**2 * monomials * (CALL_SECONDS + multiplication_seconds(bits))
    else:
        product = parts * (
            multiplication_seconds(length * bits) + length * CALL_SECONDS * (len(layout.degrees) > 1)
        )
    is_binomial = len(layout.degrees) == 1 and not (ring.variables or ring.is_complex)
    powers = sum(
        0.1 if is_binomial and count < 4 * length else 1 + max(0, count.bit_length() - length.bit_length())
        for _, count in repeats.columns
    )
    seconds = SETUP_SECONDS + (powers + max(0, len(repeats.columns) - 2)) * product
    seconds += parts * length * (CALL_SECONDS + multiplication_seconds(bits / 2))
    seconds += 3 * multiplication_seconds(factorials) + 20 * CALL_SECONDS * len(repeats.columns)
    memory = COPIES * (parts * length * monomials * (bits / 8 + NUMBER_BYTES) + factorials / 8)
    return Cost(
        seconds, memory, f"repeated rows or columns, so one of {length:.3g} coefficients of a product"
    )


def routes(task: Task, _: float) -> Routes:
    plain, turned = both_ways(task.matrix)
    layouts = [_Layout(plain, 0, not plain.spare), _Layout(turned, 0, not plain.spare)]
    if plain.spare:
        ones = max(range(len(plain.rows)), key=lambda place: plain.rows[place][0])
        layouts.append(_Layout(plain, ones, True))
    for layout in layouts:
        if layout.length < _LONGEST:
            yield Route(_cost(task, layout), partial(_permanent, task, layout))
