"""Which sums give the asked minors, and how they are laid out for the kernels."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from bandperm._arithmetic.rings import Element
from bandperm._base.caching import cached_property
from bandperm._base.watching import watched
from bandperm._dense.multiplicities import Repeats
from bandperm._runtime.compiled import WIDTH
from bandperm._tasks.equal_lines import line_groups
from bandperm._tasks.matrix import Matrix

_INNER_SIZE = 256  # a table of n rows then has fewer than 4n + 32 batches, which the bounds rely on
_LONGEST_INDEX = 2 * 10**8  # terms times columns that no job can be cut below: about 0.3 s
_SHORT_SECONDS, _FEWER_JOBS = 0.5, 4  # set by the benchmark `minors`


@dataclass(frozen=True)
class Layout:
    """The sums form a table, with a line for each of `copies` and a column for each group of equal columns."""

    square: Repeats  # if one row is asked, it is the last group, and is 0
    is_one_row: bool
    is_turned: bool  # whether `square` is the transpose of the task's matrix
    row_groups: list[int]  # for each asked row of the task, its line of the table; or its column, if turned
    column_groups: list[int]

    @cached_property
    def summed(self) -> Repeats:
        """The rows that take signs."""
        return replace(self.square, rows=self.square.rows[:-1]) if self.is_one_row else self.square

    @cached_property
    def copies(self) -> list[int]:
        """A line of sums is the minors times this and `summed.divisor`."""
        return [1] if self.is_one_row else [count for _, count in self.square.rows]

    @property
    def cells(self) -> int:
        return len(self.copies) * len(self.square.columns)

    @cached_property
    def extra_factors(self) -> int:
        """The length of `schedule`, or a little more."""
        powers = [count - 1 for _, count in self.square.columns]
        return sum(map(int.bit_count, powers)) + powers[0].bit_length()

    @cached_property
    def schedule(self) -> list[int]:
        """All products share Π s^(copies − 1). It is built from these columns in turn, where −1 squares."""
        steps = []
        for bit in reversed(range((self.square.columns[0][1] - 1).bit_length())):
            steps += [-1, *(j for j, (_, count) in enumerate(self.square.columns) if (count - 1) >> bit & 1)]
        return steps[1:]

    @cached_property
    def cuts(self) -> tuple[int, int]:
        inner, outer = self.summed.cuts(_INNER_SIZE)
        is_long = self.choices(0, outer) * len(self.square.columns) > _LONGEST_INDEX
        return inner, inner if is_long else outer

    def choices(self, first: int, last: int) -> int:
        """The number of choices of signs in these groups."""
        return math.prod(count + 1 for count in self.summed.free[first:last])

    def ranges(self, seconds: float) -> tuple[int, Iterator[tuple[int, int]]]:
        """As `Repeats.ranges`. A job's tables and results are large, so short work is cut into fewer."""
        return self.summed.ranges(self.cuts, seconds if seconds > _SHORT_SECONDS else seconds / _FEWER_JOBS)

    def table_bytes(self, vectors: int) -> int:
        """What a kernel holds, if an element takes so many vectors."""
        inner = self.choices(0, self.cuts[0])
        outer = self.choices(*self.cuts)
        columns = len(self.square.columns)
        return 8 * vectors * (columns * (3 * inner + (WIDTH + 1) * (outer + 6)) + 2 * WIDTH * self.cells)

    def arguments(self, lines: Any, modulus: int = 0) -> tuple[Any, ...]:
        """Those of `walk.py` but for the range of indices, from a line of numbers for each group of `summed`."""
        import numpy as np

        # The signed column sums of an identity matrix are the sums of the signs in each group.
        marks = np.zeros((len(lines), 1)) if self.is_one_row else np.eye(len(lines))
        matrix, counts, signed = self.summed.arrays(np.hstack([lines, marks]), modulus)
        if self.is_one_row:
            matrix[-1, len(lines[0])] = 1
        schedule = np.array(self.schedule, np.int64)
        return matrix, counts, signed, self.cuts, len(self.square.columns), schedule, len(self.copies)

    def asked_array(self, table: Any) -> Any:
        return (table.T if self.is_turned else table).take(self.row_groups, 0).take(self.column_groups, 1)

    def asked_lists(self, cell: Callable[[int, int], Element]) -> list[list[Element]]:
        """`cell` is not asked for the lines of ones that fill a rectangle up."""

        @cache
        def line(row: int) -> list[Element]:
            kinds = set(self.column_groups)
            distinct = {j: cell(j, row) if self.is_turned else cell(row, j) for j in kinds}
            return [distinct[j] for j in self.column_groups]

        return [list(line(row)) for row in watched(self.row_groups)]


def layout_of(block: Matrix, row: int | None) -> Layout:
    """Of the matrix or of its transpose, whichever has the fewer terms. None asks for all rows."""
    height, ring = block.height, block.ring
    rows, columns = _equal_lines(block, 0), _equal_lines(block, 1)
    filling = [(height, block.spare)] * bool(block.spare)

    def entry(i: int, j: int) -> Element:
        return ring.one if i == height else block.entry(i, j)

    def without_row(i: int, j: int) -> Element:
        return ring.zero if i == row else entry(i, j)

    row_groups, column_groups = _groups(rows, filling), _groups(columns, [])
    places = _places(rows, row_groups)
    asked = places if row is None else [places[row]], _places(columns, column_groups)
    plain = Layout(Repeats(ring, entry, row_groups, column_groups, block.spare), False, False, *asked)
    turned = Repeats(ring, lambda i, j: entry(j, i), column_groups, row_groups, block.spare)
    if row is not None and block.width > 1:
        others = _groups([[i for i in group if i != row] for group in rows], filling)
        square = Repeats(ring, without_row, [*others, (row, 1)], column_groups, block.spare)
        plain = Layout(square, True, False, [0], asked[1])
    return Layout(turned, False, True, *asked) if turned.terms < plain.summed.terms else plain


def _equal_lines(block: Matrix, axis: int) -> list[list[int]]:
    groups: dict[int, list[int]] = {}
    for index, group in enumerate(watched(line_groups(block, axis).of_line.tolist())):
        groups.setdefault(group, []).append(index)
    return list(groups.values())


def _groups(members: list[list[int]], more: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """As `Repeats` takes them."""
    return sorted([(group[0], len(group)) for group in members if group] + more, key=lambda group: -group[1])


def _places(members: list[list[int]], groups: list[tuple[int, int]]) -> list[int]:
    """The place of each line's group."""
    place_of = {first: place for place, (first, _) in enumerate(groups)}
    places = {index: place_of[group[0]] for group in members for index in group}
    return [places[index] for index in range(len(places))]
