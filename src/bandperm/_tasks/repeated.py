"""A matrix whose lines are repeated, held as one line of each kind."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._base.caching import cached_property
from bandperm._base.watching import watched
from bandperm._tasks.matrix import Entries, Matrix

Copies = Sequence[tuple[int, int]]  # lines by index, each with a positive count


@dataclass(frozen=True, eq=False)
class Repeated:
    """It has no more rows than columns, counting the copies. `kinds` may have any shape."""

    kinds: Matrix  # its array, if it has one, is the same way round
    row_counts: Sequence[int]
    column_counts: Sequence[int]

    @cached_property
    def height(self) -> int:
        return sum(self.row_counts)

    @cached_property
    def width(self) -> int:
        return sum(self.column_counts)

    @property
    def sizes(self) -> tuple[int]:
        return (self.height,)

    @property
    def spare(self) -> int:
        return self.width - self.height

    @property
    def ring(self) -> ExactRing:
        return self.kinds.ring

    @property
    def background(self) -> Element:
        return self.kinds.background

    @cached_property
    def result_bits(self) -> float:
        """About the length of the permanent."""
        size, counts = self.ring.magnitude, self.column_counts
        uniform = size(self.background) * self.width
        sums = (uniform + sum(size(x) * counts[j] for j, x in row.items()) for row in self.kinds.rows)
        return 1 + sum(count * math.log2(max(1, x)) for count, x in zip(self.row_counts, watched(sums)))


def repeated(matrix: Matrix, rows: Copies, columns: Copies, array: object = None) -> Matrix | Repeated:
    """These copies of the lines of a matrix. `array` holds just those lines, once each."""
    is_turned = sum(count for _, count in rows) > sum(count for _, count in columns)

    def read() -> Entries:
        place = {j: new for new, (j, _) in enumerate(columns)}
        lines: dict[int, dict[int, Element]] = {}
        for new, (i, _) in enumerate(watched(rows)):
            for j, weight in matrix.entries.lines.get(i, {}).items():
                if j in place:
                    first, second = (place[j], new) if is_turned else (new, place[j])
                    lines.setdefault(first, {})[second] = weight
        return Entries(matrix.ring, lines, matrix.background)

    short, long = (
        [count for _, count in side] for side in ((columns, rows) if is_turned else (rows, columns))
    )
    kinds = Matrix(len(short), len(long), read, getattr(array, "T", None) if is_turned else array)
    if not short or max(*short, *long) == 1:
        return kinds
    return Repeated(kinds, short, long)
