"""Finding a background u·vᵀ under a square matrix, as when a band's rows and columns are scaled.

Votes on a sample only propose u and v. What is left is computed exactly, so a poor vote costs time alone.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from flint import fmpz

from bandperm._arithmetic.rings import Element, Pair
from bandperm._arithmetic.watching import watched
from bandperm._base.gaussian import GaussianRational
from bandperm._general.block import Block

# Floats that were rounded from a matrix of rank one are within 2^−SLACK_BITS of one, entry by entry.
SLACK_BITS = 49
_SMALLEST = 8
_MINORS, _VOTERS = 24, 21


@dataclass(frozen=True)
class Scaled:
    """The matrix (u·vᵀ + W) / divisor. `block` holds W, on background 1."""

    block: Block
    rows: list[Element]  # u
    columns: list[Element]  # v
    divisor: int
    is_rounded: bool  # whether entries near the background were taken to be on it

    def of_sizes(self) -> Scaled | None:
        """For real entries, the matrix of their absolute values; None if that is this one."""
        u, v = self.rows, self.columns
        rows = [
            {j: size for j, w in row.items() if (size := abs(u[i] * v[j] + w) - abs(u[i] * v[j])) != 0}
            for i, row in enumerate(self.block.rows)
        ]
        sizes = replace(
            self, block=replace(self.block, rows=rows), rows=list(map(abs, u)), columns=list(map(abs, v))
        )
        return None if sizes == self else sizes


def rank_one_form(block: Block, may_round: bool) -> Scaled | None:
    """With `may_round`, the entries of a real matrix may move within the slack."""
    ring, n = block.ring, block.height
    if block.spare or n < _SMALLEST or ring.variables or block.entry_count < n * n / 4:
        return None
    chance, entry = random.Random(n), block.entry
    exact = close = 0
    for _ in range(_MINORS):
        i, j = divmod(chance.randrange(n * n), n)
        p, q = ((x + chance.randrange(1, n)) % n for x in (i, j))
        size, minor = (
            ring.magnitude(entry(i, j) * entry(p, q) - t * entry(i, q) * entry(p, j)) for t in (0, 1)
        )
        exact, close = exact + (minor == 0 < size), close + (minor << SLACK_BITS < size)
    if close < 3:
        return None
    table = [block.line(row) for row in block.watched_rows]
    rounds = may_round and exact < close and not ring.is_complex
    u, v, divisor = _voted(table, chance, rounds)
    rows, room = [], 0.7 * block.entry_count
    for scale, line in zip(u, watched(table, block.check)):
        rest = {j: w for j, x in enumerate(line) if (w := x * divisor - scale * v[j]) != 0}
        if rounds:
            rest = {j: w for j, w in rest.items() if abs(w) << SLACK_BITS > abs(line[j]) * divisor}
        rows.append(rest)
        if (room := room - len(rest)) < 0:
            return None
    return Scaled(replace(block, rows=rows, background=ring.one), u, v, divisor, rounds)


def _voted(table: list[list[Element]], chance: random.Random, rounds: bool) -> tuple[Any, Any, int]:
    """u and v in the ring, and the divisor."""
    n, is_complex = len(table), isinstance(table[0][0], Pair)

    def number(x: Element) -> Any:
        return GaussianRational(int(x.real), int(x.imag)) if is_complex else Fraction(int(x))

    def winner(ratios: list[Any]) -> Any:
        if rounds:
            median = sorted(ratios)[len(ratios) // 2]
            unit = Fraction(2) ** (median.numerator.bit_length() - median.denominator.bit_length() - 60)
            return round(median / unit) * unit
        return Counter(ratios).most_common(1)[0][0]

    def voters(line: list[Element]) -> list[int]:
        nonzero = [index for index, x in enumerate(line) if x != 0]
        return chance.sample(nonzero, min(len(nonzero), _VOTERS))

    def whole(values: list[Any]) -> tuple[list[Element], int]:
        parts = [(Fraction(x.real), Fraction(x.imag)) for x in values]
        common = math.lcm(*(part.denominator for pair in parts for part in pair))
        scaled = [(fmpz(int(real * common)), fmpz(int(imag * common))) for real, imag in parts]
        return [Pair(*pair) if is_complex else pair[0] for pair in scaled], common

    # A typical row: the fullest may owe that to entries off the background, and the emptiest may be 0.
    reference = sorted(table, key=lambda line: line.count(0))[n // 4]
    columns = voters(reference)
    u, _ = whole([winner([number(line[j]) / number(reference[j]) for j in columns]) for line in table])
    rows = voters(u)
    v, divisor = whole([winner([number(table[i][j]) / number(u[i]) for i in rows]) for j in range(n)])
    return u, v, divisor
