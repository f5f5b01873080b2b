"""Minors on NumPy arrays, with nothing to wait for. Equal lines are written out."""

import math
from collections.abc import Callable
from typing import Any

from bandperm._dense.glynn.arrays import _PADDING, _batches
from bandperm._runtime.work import Work

# NumPy adds 2^12 numbers in pairs, down to runs of 16; before that they are halved up to 12 times.
_SUM_ROUNDINGS = 40


def _leaving_one_out(factors: Any, start: Any, times: Callable[[Any, Any], Any]) -> Any:
    """[j]: `start` times all factors but the j-th."""
    import numpy as np

    products = np.empty_like(factors)
    products[0] = start
    for j in range(1, len(factors)):
        products[j] = times(products[j - 1], factors[j - 1])
    suffix = factors[-1]
    for j in reversed(range(len(factors) - 1)):
        products[j], suffix = times(products[j], suffix), times(suffix, factors[j])
    return products


def _by_rows(products: Any, index: int, rows: int) -> Any:
    """[i, j]: the sum of one batch's products, each times δ_i, for the first rows."""
    import numpy as np

    if rows == 1:
        return products.sum(1)[None]
    inner = []
    while (half := products.shape[1] // 2) > 0:
        plus, minus = products[:, :half], products[:, half:]
        inner.append((plus - minus).sum(1))
        products = plus + minus
    total = products[:, 0]
    outer = [-total if index >> bit & 1 else total for bit in range(rows - 1 - len(inner))]
    return np.array([total, *reversed(inner), *outer])


def modular_sums(residues: Any, rows: int, prime: int, work: Work) -> Any:
    """For a prime below 2^31. A product below 2^31 times a sum of two residues stays below 2^63."""

    def times(a: Any, b: Any) -> Any:
        product = a * b
        return product - product // prime * prime  # several times faster than %

    inner, batches = _batches(residues, work)
    inner, total = inner % prime - prime, 0
    for index, (outer, signs) in enumerate(batches):
        products = _leaving_one_out(inner + outer[:, None] % prime, signs, times)
        total = (total + _by_rows(products, index, rows)) % prime
    return total


def float_sums(matrix: Any, rows: int, grid: float, work: Work) -> tuple[Any, Any]:
    """The sums, and for each column a bound on their error.

    The matrix and the error of a product are as in `../arrays.py`. Adding up a batch brings `_SUM_ROUNDINGS`
    more, in each of two parts. The batches are added with Knuth's compensation, which leaves two.
    """
    import numpy as np

    n, is_complex = matrix.shape[1], np.iscomplexobj(matrix)
    inner, batches = _batches(matrix, work)
    high = low = masses = 0.0
    with np.errstate(under="ignore"):
        for index, (outer, signs) in enumerate(batches):
            columns = (inner[:, 0] + outer[:, :1]) + (inner[:, 1] + outer[:, 1:])
            addend = _by_rows(_leaving_one_out(columns, signs, np.multiply), index, rows)
            masses += _leaving_one_out(abs(columns) + _PADDING, 1.0, np.multiply).sum(1)
            rounded = high + addend
            part = rounded - high
            high, low = rounded, low + ((high - (rounded - part)) + (addend - part))
    roundings = n * (2 * n * n * grid / _PADDING + (4 if is_complex else 2))
    roundings += math.sqrt(1 + is_complex) * (_SUM_ROUNDINGS + 2)
    return high + low, 1.01 * roundings * 2.0**-53 * masses
