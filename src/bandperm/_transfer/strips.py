"""The boards of a plain band.

If the differences of the offsets share a divisor g, rows meet only rows of their own class mod g.
Each class is a strip: rows that see the same window of adjacent columns, moved on by one each row.
"""

import math
from collections import Counter
from itertools import pairwise

from bandperm._arithmetic.rings import ExactRing
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.board import Board, Ends, Part, RowStep
from bandperm._transfer.families import Family


class Strips:
    spare_columns = 0

    def __init__(self, ring: ExactRing, pattern: Pattern, *, rooks: bool = False, split: bool = True) -> None:
        listed = pattern.weights or {0: ring.zero}
        self.cyclic, self.lowest = pattern.cyclic, min(listed)
        self.stride = (math.gcd(*(offset - self.lowest for offset in listed)) or 1) if split else 1
        self.weights = {(offset - self.lowest) // self.stride: weight for offset, weight in listed.items()}
        self.full, self.width = ring.is_zero(pattern.background) and not rooks, max(self.weights) + 1
        self._period = (RowStep(tuple(zip(self.weights, self.weights))),)
        self._boards: dict[Ends, Board] = {}
        # A circulant that splits at some sizes only returns to the lengths up to half the largest.
        self.returns = self.cyclic and self.stride > 1

    def board(self, ends: Ends) -> Board:
        """The same object each time, so that sizes share its sums."""
        if ends not in self._boards:
            self._boards[ends] = Board(self.weights, self.full, ends, self._period)
        return self._boards[ends]

    def parts(self, n: int) -> list[Part]:
        """Of the matrix of size n. Rows that the band misses belong to none."""
        stride = self.stride
        if self.cyclic:
            # Within each class the stride is a unit, and multiplying the offsets by a unit only relabels.
            classes = math.gcd(stride, n)
            return [Part(self.board(None), n // classes, classes)] if n else []
        cuts = sorted({0, n % stride, -self.lowest % stride, (n - self.lowest) % stride, stride})
        found: Counter[tuple[tuple[int, int], int]] = Counter()
        for row_class, next_cut in pairwise(cuts):
            shift, column_class = divmod(row_class + self.lowest, stride)
            rows, columns = (-((first - n) // stride) for first in (row_class, column_class))
            missed = max(0, -(shift + self.width - 1))  # rows whose window lies left of the board
            shift += missed
            if shift > 0:
                columns, shift = columns - shift, 0
            length = min(rows - missed, columns - shift)
            if length > 0 and columns > 0:
                found[(-shift, min(self.width - 1, columns - shift - length)), length] += next_cut - row_class
        return [Part(self.board(ends), length, copies) for (ends, length), copies in found.items()]


def layout_of(ring: ExactRing, pattern: Pattern, *, rooks: bool = False) -> Strips | Family:
    return (Strips if pattern.is_plain else Family)(ring, pattern, rooks=rooks)


def band_board(ring: ExactRing, pattern: Pattern) -> tuple[Board, int]:
    """A plain band as one board for every n, and the number of rows that it misses; else one of its boards."""
    if not pattern.is_plain:
        return Family(ring, pattern).board(0), 0
    strips = Strips(ring, pattern, split=False)
    if pattern.cyclic:
        return strips.board(None), 0
    blocked = min(max(0, -strips.lowest), strips.width - 1)
    return strips.board((blocked, blocked)), abs(strips.lowest + blocked)
