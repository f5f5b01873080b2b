"""The one type of matrix: a background, plus what differs from it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._base.band import Position
from bandperm._base.caching import cached_property
from bandperm._base.memory import require_memory
from bandperm._base.watching import watched

Line = dict[int, Element]

_BYTES_PER_ROW = 80


class Entries(NamedTuple):
    ring: ExactRing
    lines: dict[int, Line]  # the nonzero entries of W, by row and column
    background: Element


def entries_of(
    ring: ExactRing, listed: Iterable[tuple[Position, Element]], background: Element, turn: bool
) -> Entries:
    """From those that may differ from the background; transposed, with `turn`."""
    lines: dict[int, Line] = {}
    # Equal entries are mostly one object, and rows that share their objects compare quickly.
    known: dict[int, tuple[Element, Element | None]] = {}  # it holds each value, so that no id is used twice
    for position, value in watched(listed):
        if id(value) not in known:
            known[id(value)] = value, None if value == background else value - background
        if (weight := known[id(value)][1]) is not None:
            lines.setdefault(position[turn], {})[position[not turn]] = weight
    return Entries(ring, lines, background)


@dataclass(frozen=True, eq=False)
class Matrix:
    """background·J + W, with no more rows than columns.

    The entries are brought into a ring on first use, so a row of the table that takes `array` never waits for that.
    """

    height: int
    width: int
    read: Callable[[], Entries]
    array: Any = None  # the caller's, if it holds machine numbers
    scaling: tuple[list[Element], list[Element]] | None = None  # u and v, with u·vᵀ in place of J

    def with_rows(
        self, rows: list[Line], width: int | None = None, background: Element | None = None
    ) -> Matrix:
        entries = Entries(
            self.ring, dict(enumerate(rows)), self.background if background is None else background
        )
        return Matrix(len(rows), self.width if width is None else width, lambda: entries)

    @cached_property
    def entries(self) -> Entries:
        return self.read()

    @cached_property
    def ring(self) -> ExactRing:
        return self.entries.ring

    @cached_property
    def background(self) -> Element:
        return self.entries.background

    @cached_property
    def rows(self) -> list[Line]:
        require_memory(_BYTES_PER_ROW * self.height, "a matrix of so many rows")
        return [self.entries.lines.get(index, {}) for index in watched(range(self.height))]

    @property
    def sizes(self) -> tuple[int]:
        return (self.height,)

    @property
    def spare(self) -> int:
        """The number of columns that a permutation leaves unused."""
        return self.width - self.height

    @cached_property
    def entry_count(self) -> int:
        return sum(map(len, self.entries.lines.values()))

    @cached_property
    def is_bare(self) -> bool:
        """Whether the background is 0."""
        return self.ring.is_zero(self.background)

    @cached_property
    def columns(self) -> dict[int, Line]:
        """Those that hold an entry of W."""
        columns: dict[int, Line] = {}
        for index, row in enumerate(watched(self.rows)):
            for column, weight in row.items():
                columns.setdefault(column, {})[index] = weight
        return columns

    @cached_property
    def row_sizes(self) -> list[int]:
        return [sum(map(self.ring.magnitude, row.values())) for row in watched(self.rows)]

    @cached_property
    def result_bits(self) -> float:
        """About the length of the permanent."""
        uniform = self.ring.magnitude(self.background) * self.width
        return 1 + sum(math.log2(max(1, size + uniform)) for size in self.row_sizes)

    def entry(self, i: int, j: int) -> Element:
        weight = self.rows[i].get(j)
        return self.background if weight is None else weight if self.is_bare else self.background + weight

    def line(self, row: Line) -> list[Element]:
        """The entries of the matrix in this row of W."""
        line = [self.background] * self.width
        for column, weight in row.items():
            line[column] = weight if self.is_bare else self.background + weight
        return line

    def table(self) -> list[list[Element]]:
        return [self.line(row) for row in watched(self.rows)]

    def on(self, background: Element) -> Matrix:
        """The same matrix on another background."""
        if background == self.background:
            return self
        lines = map(self.line, watched(self.rows))
        rows = [{j: x - background for j, x in enumerate(line) if x != background} for line in lines]
        return self.with_rows(rows, background=background)

    def on_best_background(self) -> Matrix:
        cells = self.height * self.width
        if 2 * self.entry_count < cells:
            return self
        entries = [x for line in self.table() for x in line]
        keys = list(map(self.key, entries)) if self.ring.variables else entries
        zero = self.key(self.ring.zero)
        best = commonest(Counter(keys), zero, cells)
        return self.on(self.ring.zero if best is zero else entries[keys.index(best)])

    def key(self, element: Element) -> Hashable:
        """FLINT's polynomials cannot be hashed."""
        return str(element) if self.ring.variables else element


def commonest(counts: Mapping[Any, int], zero: Any, cells: int) -> Any:
    """The best background. Any other than 0 brings polynomials, so it must be clearly more common."""
    value = max(counts, key=counts.__getitem__, default=zero)
    return value if counts.get(value, 0) > counts.get(zero, 0) + cells / 4 else zero
