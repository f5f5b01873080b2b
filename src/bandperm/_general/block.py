"""A matrix as a background plus what differs from it, and the ways to compute its permanent."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bandperm._arithmetic.compiled import charged_seconds, waiting_seconds
from bandperm._arithmetic.rings import Element, ExactRing
from bandperm._arithmetic.task import Cost, Grid, Task, commonest
from bandperm._arithmetic.watching import Check, unlimited, watched
from bandperm._arithmetic.work import Work
from bandperm._base.errors import Declined
from bandperm._base.memory import fits_in_memory, require_memory

Row = dict[int, Element]

_BYTES_PER_ROW = 80


@dataclass(frozen=True)
class Block:
    """background·J + W, with no more rows than columns."""

    ring: ExactRing
    rows: list[Row]  # the nonzero entries of W, by column
    width: int
    background: Element
    check: Check = field(default=unlimited, compare=False, repr=False)

    @property
    def watched_rows(self) -> Iterator[Row]:
        return watched(self.rows, self.check)

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def spare(self) -> int:
        """The number of columns that a permutation leaves unused."""
        return self.width - self.height

    @cached_property
    def entry_count(self) -> int:
        return sum(map(len, self.rows))

    @cached_property
    def is_bare(self) -> bool:
        """Whether the background is 0."""
        return self.ring.is_zero(self.background)

    @cached_property
    def columns(self) -> dict[int, Row]:
        """Those that hold an entry of W."""
        columns: dict[int, Row] = {}
        for index, row in enumerate(self.watched_rows):
            for column, weight in row.items():
                columns.setdefault(column, {})[index] = weight
        return columns

    @cached_property
    def row_sizes(self) -> list[int]:
        return [sum(map(self.ring.magnitude, row.values())) for row in self.watched_rows]

    @cached_property
    def result_bits(self) -> float:
        """About the length of the permanent."""
        uniform = self.ring.magnitude(self.background) * self.width
        return 1 + sum(math.log2(max(1, size + uniform)) for size in self.row_sizes)

    def entry(self, i: int, j: int) -> Element:
        weight = self.rows[i].get(j)
        return self.background if weight is None else weight if self.is_bare else self.background + weight

    def line(self, row: Row) -> list[Element]:
        """The entries of the matrix in this row of W."""
        line = [self.background] * self.width
        for column, weight in row.items():
            line[column] = weight if self.is_bare else self.background + weight
        return line

    def on(self, background: Element) -> Block:
        """The same matrix on another background."""
        if background == self.background:
            return self
        rows = [
            {j: x - background for j, x in enumerate(self.line(row)) if x != background}
            for row in self.watched_rows
        ]
        return replace(self, rows=rows, background=background)

    def on_best_background(self) -> Block:
        cells = self.height * self.width
        if 2 * self.entry_count < cells:
            return self
        entries = [x for row in self.watched_rows for x in self.line(row)]
        keys = list(map(self.key, entries)) if self.ring.variables else entries
        zero = self.key(self.ring.zero)
        best = commonest(Counter(keys), zero, cells)
        return self.on(self.ring.zero if best is zero else entries[keys.index(best)])

    def key(self, element: Element) -> Hashable:
        """FLINT's polynomials cannot be hashed."""
        return str(element) if self.ring.variables else element


def block_of(ring: ExactRing, grid: Grid, check: Check = unlimited) -> Block:
    """Transposed, if it has more rows than columns."""
    side = int(grid.rows > grid.columns)
    height, width = sorted([grid.rows, grid.columns])
    require_memory(_BYTES_PER_ROW * height, "a matrix of so many rows")
    block = Block(ring, [{} for _ in watched(range(height), check)], width, grid.background, check)
    rows, background, is_bare = block.rows, grid.background, block.is_bare
    # Equal entries are mostly one object, and rows that share their objects compare quickly.
    distinct = {id(value): value for value in grid.entries.values()}
    weights = {key: x if is_bare else x - background for key, x in distinct.items() if x != background}
    for position, value in watched(grid.entries.items(), check):
        if (weight := weights.get(id(value))) is not None:
            rows[position[side]][position[1 - side]] = weight
    return block


@dataclass(frozen=True)
class Route:
    """One way to a block's result, which is what `Task` asks of a whole matrix."""

    method: str
    cost: Cost
    run: Callable[[Work], Any]

    def run_in_time(self, work: Work) -> Any:
        """For a route that the planner may not have seen: the exact one after a float has failed."""
        work.check()
        if not (
            self.cost.seconds < 1 + 3 * work.workers * work.seconds_left and fits_in_memory(self.cost.bytes)
        ):
            raise Declined(f"it is left with {self.cost.reason}, which is past the limits")
        return self.run(work)


def cheapest(routes: Iterable[Route], task: Task) -> Route:
    """Of those that fit in memory. The wait for kernels is for the planner to weigh."""
    allowed = (route for route in routes if not {*route.cost.kernels} & {*task.barred})
    return min(allowed, key=lambda route: (not fits_in_memory(route.cost.bytes), route.cost.seconds))


def run_cheapest(routes: Sequence[Route], work: Work) -> Any:
    """For a choice that comes up during the work, where the planner cannot weigh the wait."""

    def rank(route: Route) -> tuple[bool, float, float]:
        cost = route.cost
        price = cost.seconds + charged_seconds(cost.kernels, work.seconds_left - cost.seconds)
        sure_price = price if price <= work.seconds_left else math.inf
        return not fits_in_memory(cost.bytes), sure_price, cost.seconds + waiting_seconds(cost.kernels)

    best, fastest = (
        min(routes, key=rank),
        min((route.cost for route in routes), key=lambda cost: cost.seconds),
    )
    result = best.run_in_time(work)
    for family in fastest.kernels:
        family.count_lost(best.cost.seconds - fastest.seconds)
    return result
