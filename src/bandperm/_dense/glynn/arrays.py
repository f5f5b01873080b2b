"""Glynn's formula on NumPy arrays: far slower than the kernels, but with nothing to wait for.

`tables.py` has the formula. Here equal rows get no special treatment.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any

from bandperm._costs.explicit import ARRAY_SECONDS
from bandperm._costs.kernels import CALL_SECONDS, NUMPY_SECONDS, SETUP_SECONDS
from bandperm._runtime.work import Work

LARGEST = 28
PRIME_BITS = 31
FLOAT_BITS = 40  # about the most that `float_sums` certifies
_INNER_ROWS = 12
_PADDING = 2.0**-10


def seconds_for(n: int, kind: str, passes: int = 1) -> float:
    one_pass = 5 * SETUP_SECONDS + 2 * n * n * CALL_SECONDS + 2.0 ** (n - 1) * n * ARRAY_SECONDS[kind]
    return passes * one_pass + NUMPY_SECONDS * ("numpy" not in sys.modules)


def _signed_sums(first: Any, rows: Any) -> tuple[Any, Any]:
    """`first` plus the rows with every choice of signs, as [..., choice]; and the products of the signs."""
    import numpy as np

    sums, signs = first[..., None], np.ones(1, np.int64)
    for row in rows:
        sums = np.concatenate([sums + row[..., None], sums - row[..., None]], -1)
        signs = np.concatenate([signs, -signs])
    return sums, signs


def _batches(matrix: Any, work: Work) -> tuple[Any, Iterator[tuple[Any, Any]]]:
    """A table of the first rows' column sums; and for each batch, what the others add, and the terms' signs."""
    inner, signs = _signed_sums(matrix[0], matrix[1 : 1 + _INNER_ROWS])
    outer, outer_signs = _signed_sums(0 * matrix[0], matrix[1 + _INNER_ROWS :])

    def batches() -> Iterator[tuple[Any, Any]]:
        for index, sign in enumerate(outer_signs):
            work.reached(index / len(outer_signs))
            yield outer[..., index], signs * sign

    return inner, batches()


def modular_sum(residues: Any, prime: int, work: Work) -> int:
    """For a prime below 2^31: a term below 2^31 times a sum of two residues stays below 2^63."""
    inner, batches = _batches(residues, work)
    inner, total = inner % prime, 0
    for outer, terms in batches:
        for column, addend in zip(inner, outer % prime):
            terms *= column + addend
            terms -= terms // prime * prime  # several times faster than %
        total += int(terms.sum())
    return total


def float_sums(matrix: Any, grid: float, work: Work) -> tuple[list[float], list[float], float]:
    """Partial sums of the real and of the imaginary parts, and a bound on the error of their total.

    `matrix` is [row, column, (high, low)]. Sums of high parts are exact; a low part is below `grid` in each
    of its two parts. With u = 2^−53, their sum has n errors of at most 2u·n·grid, and joining it to the high
    sum one of u, relatively. A product adds u, or under 3u if complex, and `fsum` one more u. All of these
    are measured against factors padded by _PADDING, beside which underflow is nothing. The factor 1.01 covers
    second-order terms and the rounding of the sizes.
    """
    import numpy as np

    n, is_complex = len(matrix), np.iscomplexobj(matrix)
    inner, batches = _batches(matrix, work)
    real, imag, mass = [], [], 0.0
    with np.errstate(under="ignore"):
        for outer, signs in batches:
            terms, sizes = signs.astype(matrix.dtype), np.ones(len(signs))
            for (high, low), (more_high, more_low) in zip(inner, outer):
                column = (high + more_high) + (low + more_low)
                terms *= column
                sizes *= abs(column) + _PADDING
            real.append(math.fsum(terms.real.tolist()))
            imag.append(math.fsum(terms.imag.tolist()) if is_complex else 0.0)
            mass += float(sizes.sum())
    roundings = n * (2 * n * n * grid / _PADDING + (4 if is_complex else 2)) + 1
    return real, imag, 1.01 * roundings * 2.0**-53 * mass
