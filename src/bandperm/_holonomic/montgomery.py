"""A system run in machine words, for an odd modulus m < 2^63, in constant memory.

Coefficients move on by finite differences, and carry the factor 2^64 / divisor (Montgomery's form).
A sum of products is kept as high·2^64 + low with high < m. A product is below m·2^63, so adding one leaves
high < 3m/2 + 1 < 2^64, and one subtraction restores the bound.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpz_poly
from llvmlite import ir
from numba import types

from bandperm._holonomic.system import System
from bandperm._runtime.compiled import kernel
from bandperm._runtime.work import Work
from bandperm._simd.intrinsics import primitive

_PRODUCTS_PER_CALL = 10**7
_MAX_STEPS_PER_CALL = 2**18


@primitive(types.uint64, types.uint64, types.uint64)
def _high_word(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, wide(64)), a.type)


@kernel("u8[:, ::1], i8[:, ::1], i8[::1], u8[:, ::1], u8, u8, i8, u8[::1]")
def advance(
    values: Any,
    places: Any,
    bounds: Any,
    differences: Any,
    modulus: Any,
    inverse: Any,
    step: int,
    outputs: Any,
) -> None:
    """values[unknown, step mod its length]; the last row is the output, and fills `outputs`."""
    mask = values.shape[1] - 1
    for count in range(len(outputs)):
        step += 1
        for row in range(len(bounds) - 1):
            high = low = np.uint64(0)
            for term in range(bounds[row], bounds[row + 1]):
                value = values[places[term, 0], (step - places[term, 1]) & mask]
                product = differences[0, term] * value
                low += product
                high += _high_word(differences[0, term], value) + np.uint64(low < product)
                high = min(high, high - modulus)
            excess = _high_word(low * inverse, modulus)
            values[row, step & mask] = min(high - excess, high - excess + modulus)
        outputs[count] = values[len(bounds) - 2, step & mask]
        for degree in range(len(differences) - 1):
            lower, upper = differences[degree], differences[degree + 1]
            for term in range(len(lower)):
                total = lower[term] + upper[term]
                lower[term] = min(total, total - modulus)


def residues(system: System, modulus: int, sizes: Sequence[int], work: Work) -> Iterator[int]:
    formulas = system.equations + system.outputs
    terms = [(term, formula.divisor) for formula in formulas for term in formula.terms]
    places = np.array([(term.unknown, term.lag) for term, _ in terms], np.int64).reshape(-1, 2)
    bounds = np.cumsum([0, *(len(formula.terms) for formula in formulas)], dtype=np.int64)
    length = max((len(term.coefficient) for term, _ in terms), default=1)
    differences = np.zeros((length, len(terms)), np.uint64)
    for index, (term, divisor) in enumerate(terms):
        polynomial = fmpz_poly(list(term.coefficient)) * (pow(int(divisor), -1, modulus) << 64)
        table = [polynomial(system.start + 1 + ahead) for ahead in range(length)]
        for degree in range(length):
            differences[degree, index] = int(table[0] % modulus)
            table = [after - before for before, after in pairwise(table)]
    values = np.zeros((len(formulas), 1 << max(system.depth).bit_length()), np.uint64)
    for unknown, history in enumerate(system.history):
        for lag, value in enumerate(history):
            values[unknown, (system.start - lag) % values.shape[1]] = int(value % modulus)

    words = np.uint64(modulus), np.uint64(pow(modulus, -1, 2**64))
    batch = min(_MAX_STEPS_PER_CALL, max(1, _PRODUCTS_PER_CALL // (1 + differences.size)))
    step, last = system.start, sizes[-1] + system.lead
    outputs = np.empty(0, np.uint64)
    for n in sizes:
        if n < len(system.early):
            yield int(system.early[n])
            continue
        while step < n + system.lead:
            outputs = np.empty(min(batch, last - step), np.uint64)
            advance(values, places, bounds, differences, *words, step, outputs)
            step += len(outputs)
            work.reached(step / last)
        yield int(outputs[n + system.lead - step - 1])
