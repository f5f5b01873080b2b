"""A band's board, cut into independent strips.

If the differences of the offsets share a divisor g, rows meet only rows of their own class mod g.
Each class is a strip: rows that see the same window of adjacent columns, moved on by one each row.
"""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._tasks.pattern import Pattern

# (columns missing at the left of the first row's window, columns present in the window past the last row).
# None joins the two ends: a circulant.
Ends = tuple[int, int] | None


@dataclass(frozen=True)
class Strip:
    weights: dict[int, Element]  # by place in the window, from 0
    full: bool  # every row must pick an entry, as on background 0
    lowest: int  # the band's offset at place 0
    stride: int  # the difference of the offsets at two adjacent places

    @property
    def width(self) -> int:
        return max(self.weights) + 1


@dataclass(frozen=True)
class Part:
    ends: Ends
    length: int
    copies: int


def strip_of(pattern: Pattern, ring: ExactRing, *, rooks: bool = False, split: bool = True) -> Strip:
    weights = pattern.weights or {0: ring.zero}
    lowest = min(weights)
    stride = (math.gcd(*(offset - lowest for offset in weights)) or 1) if split else 1
    places = {(offset - lowest) // stride: weight for offset, weight in weights.items()}
    return Strip(places, ring.is_zero(pattern.background) and not rooks, lowest, stride)


def parts_of(strip: Strip, cyclic: bool, n: int) -> list[Part]:
    """The strips of the board of size n. Rows that the band misses belong to none."""
    if cyclic:
        # Within each class the stride is a unit, and multiplying the offsets by a unit only relabels.
        classes = math.gcd(strip.stride, n)
        return [Part(None, n // classes, classes)] if n else []
    stride = strip.stride
    cuts = sorted({0, n % stride, -strip.lowest % stride, (n - strip.lowest) % stride, stride})
    found: Counter[tuple[Ends, int]] = Counter()
    for row_class, next_cut in pairwise(cuts):
        shift, column_class = divmod(row_class + strip.lowest, stride)
        rows, columns = (-((first - n) // stride) for first in (row_class, column_class))
        missed = max(0, -(shift + strip.width - 1))  # rows whose window lies left of the board
        shift += missed
        if shift > 0:
            columns, shift = columns - shift, 0
        length = min(rows - missed, columns - shift)
        if length > 0 and columns > 0:
            found[(-shift, min(strip.width - 1, columns - shift - length)), length] += next_cut - row_class
    return [Part(ends, length, copies) for (ends, length), copies in found.items()]
