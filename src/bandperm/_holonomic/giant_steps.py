"""A product of n step matrices mod m in about √n operations (after Bostan, Gaudry and Schost, 2007).

Let P_s(x) be the product of the s steps of block number x: a polynomial matrix, of degree about s. It is held
as its values at x = 0, 1, 2, …, and P_2s(x) = P_s(2x + 1)·P_s(2x) doubles the block. Further values of a
polynomial f of degree below d come from Σ f(x) z^x = A(z) / (1 − z)^d, where A has degree below d. That
holds over the integers and divides by no number, so, unlike Lagrange's formula, it serves every modulus.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice, pairwise
from typing import Any

import flint

from bandperm._arithmetic.rings import Polynomial, Residues, coefficients
from bandperm._base.memory import fits_in_memory
from bandperm._base.watching import checkpoint
from bandperm._costs.holonomic import SCRATCH_VALUES, SERIES_COPIES, SERIES_SECONDS, WORD_PRODUCT_SECONDS
from bandperm._costs.kernels import CALL_SECONDS, IMAGE_SECONDS, NUMBER_BYTES
from bandperm._holonomic.leaves import Leaf

Matrix = Any

# Fewer steps than this are multiplied one by one. Measured, for widths 2 to 28.
DIRECT_STEPS = 4096
# The longest block times the modulus' words. It keeps a call of FLINT, which nothing interrupts, to seconds.
_MAX_BLOCK_WORDS = 2**18
# As Python objects, values take eight times the room. So a long series is read and written in batches.
_BATCHES, _LEAST_BATCH = 32, 64

_wide_context = lru_cache(16)(flint.fmpz_mod_ctx)


def residue_matrix(modulus: int, rows: int, entries: Sequence[Any]) -> Matrix:
    if modulus < 2**64:
        return flint.nmod_mat(rows, len(entries) // rows, entries, modulus)
    return flint.fmpz_mod_mat(rows, len(entries) // rows, entries, _wide_context(modulus))


@dataclass(frozen=True)
class Shape:
    """What the cost of a product depends on."""

    varying: float  # the entries that depend on the step
    width: float
    bits: int  # of the modulus
    degree: int = 1  # what each step adds to that of a block; a step of p rows adds p

    @property
    def product_seconds(self) -> float:
        words = 1 if self.bits <= 64 else 3 + 1.5 * (self.bits / 64) ** 1.6
        return CALL_SECONDS + self.width**3 * words * WORD_PRODUCT_SECONDS

    def block(self, steps: int) -> int:
        """The best block size that fits in memory: a power of two."""
        words = self.degree * math.ceil(self.bits / 64)
        longest = min(math.isqrt(steps // (2 * self.degree)), _MAX_BLOCK_WORDS // words)
        size = 1 << longest.bit_length() >> 1 if steps >= DIRECT_STEPS else 1
        while size > _LEAST_BATCH and not fits_in_memory(2 * self.bytes(size)):
            size //= 2
        return max(1, size)

    def seconds(self, steps: int) -> float:
        size = self.block(steps)
        if size == 1:
            entry = WORD_PRODUCT_SECONDS * (5 if self.bits <= 64 else 100)
            return steps * (self.product_seconds + 2 * CALL_SECONDS + self.width**2 * entry)
        entry = IMAGE_SECONDS + self.bits * math.log2(size) * SERIES_SECONDS + CALL_SECONDS * (self.bits > 64)
        return (4 * size * self.degree + steps / size) * (self.product_seconds + (self.varying + 2) * entry)

    def bytes(self, size: int) -> float:
        value = 8 if self.bits <= 64 else 8 + NUMBER_BYTES + self.bits / 4
        return (size * self.degree + 4 * _LEAST_BATCH) * (
            self.varying * (SERIES_COPIES * value + 12) + SCRATCH_VALUES * value
        )


class Steps:
    """The step matrices (A/D B/D; 0 C) of a leaf of one step, mod m. Step 0 is the leaf's first."""

    def __init__(self, leaf: Leaf, modulus: int) -> None:
        self.modulus, self._ring, width = modulus, Residues(modulus), leaf.width
        self._varying = leaf.main * width
        self.matrix = partial(residue_matrix, modulus, width)
        self.identity = self.matrix([int(at % (width + 1) == 0) for at in range(width**2)])
        inverse = pow(int(leaf.divisor), -1, modulus)
        rows = (leaf.constant[row * leaf.driving :][: leaf.driving] for row in range(leaf.driving))
        constant = [entry for row in rows for entry in [0] * leaf.main + row]
        by_degree = [
            [c * inverse % modulus for c in entries] + [0 if degree else c for c in constant]
            for degree, entries in enumerate(leaf.coefficients)
        ]
        self._by_degree = list(map(self.matrix, by_degree))
        import numpy as np

        degrees = [[degree if c else -np.inf for c in entries] for degree, entries in enumerate(by_degree)]
        self._degrees = [np.max(degrees, axis=0).reshape(width, width)]
        degree = max(1, self._length(3) // 2**3) if len(by_degree) > 2 else 1
        self.shape = Shape(self._varying, width, modulus.bit_length(), degree)

    def products(self, start: int, ends: Sequence[int]) -> Iterator[Matrix]:
        """Of the steps from `start` up to the first of the rising `ends`, from there up to the second, …"""
        size = self.shape.block(ends[-1] - start)
        blocks = self._blocks(start, size.bit_length() - 1, (ends[-1] - start) // size)
        done, total = 0, self.identity
        while done < len(ends):
            checkpoint()
            stop, block = min(start + size, ends[-1]), next(blocks, None)
            if block is None or ends[done] < stop:
                *parts, block = self.products(start, [*ends[done : bisect_left(ends, stop)], stop])
                for part in parts:
                    yield part * total
                    done, total = done + 1, self.identity
            start, total = stop, block * total
            if ends[done] == stop:
                yield total
                done, total = done + 1, self.identity

    def _step(self, number: int) -> Matrix:
        matrix = self._by_degree[-1]
        for coefficient in self._by_degree[-2::-1]:
            matrix = matrix * (number % self.modulus) + coefficient
        return matrix

    def _length(self, level: int) -> int:
        """More than the degree of 2^level steps, by max-plus squaring of the degrees of the entries."""
        import numpy as np

        while len(self._degrees) <= level:
            last = self._degrees[-1]
            self._degrees.append(np.array([(row[:, None] + last).max(axis=0) for row in last]))
        return int(max(0, self._degrees[level].max())) + 1

    def _blocks(self, start: int, level: int, count: int) -> Iterator[Matrix]:
        """The first `count` blocks of 2^level steps."""
        wanted = [*(2 * self._length(above) for above in range(1, level + 1)), count]
        values: Iterator[Matrix] = map(self._step, range(start, start + wanted[0]))
        for below, above in pairwise(wanted):
            doubled = (later * earlier for earlier, later in zip(values, values))
            values = self._extended(*self._series(doubled, below // 2), below // 2, above)
        return values

    def _series(self, matrices: Iterator[Matrix], length: int) -> tuple[list[Polynomial], list[Any]]:
        """For each varying entry Σ f(x) z^x, and the constant entries."""
        series, batch = [self._ring.polynomial([])] * self._varying, max(_LEAST_BATCH, length // _BATCHES)
        for first in range(0, length, batch):
            rows = [_in_time(matrix).entries() for matrix in islice(matrices, batch)]
            for entry, values in zip(range(self._varying), zip(*rows)):
                series[entry] += self._ring.polynomial(values).left_shift(first)
        return series, rows[0][self._varying :]

    def _extended(self, series: list[Any], constant: list[Any], known: int, count: int) -> Iterator[Matrix]:
        """The values at x below `count`, from the first `known`. The list `series` is used up."""
        window = min(max(count, known), 4 * known)
        differences = self._ring.polynomial([1, -1]) ** known
        sums, batch = differences.inverse_series_trunc(window), max(_LEAST_BATCH, window // _BATCHES)
        old = 0  # how many values at the window's start are out already
        while count > 0:
            length = min(window, old + count)
            for entry, values in enumerate(series):
                numerator = _in_time(values).mul_low(differences, known)
                series[entry] = _in_time(numerator).mul_low(sums, length)
            for first in range(old, length, batch):
                cut = partial(coefficients, self._ring, length=min(batch, length - first))
                columns = [cut(_in_time(values).right_shift(first).truncate(batch)) for values in series]
                yield from (self.matrix([*row, *constant]) for row in zip(*columns))
            series[:] = (values.right_shift(window - known) for values in series)
            count, old = count - (length - old), known


def _in_time(value: Any) -> Any:
    """The value, unless the work is over."""
    checkpoint()
    return value
