"""A band over a ring."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import fmpz

from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.rings import Element
from bandperm._base.band import Position, item_at, items_of, mapped_items, special_entries


@dataclass(frozen=True)
class Pattern:
    """Its sizes count rows: an index is the caller's affair."""

    cyclic: bool
    diagonals: dict[int, Element]  # by rising offset; a tuple is periodic, and has no absent item
    background: Element
    defects: tuple[tuple[Position, Element], ...] = ()
    spare: int = 0  # the extra columns

    @property
    def period(self) -> int:
        return math.lcm(*(len(items_of(value)) for value in self.diagonals.values()))

    @property
    def is_plain(self) -> bool:
        return not (self.defects or self.spare or self.period > 1)

    @property
    def is_nonnegative(self) -> bool:
        """Whether all listed values are integers ≥ 0."""
        listed = (*self.diagonals.items(), *self.defects)
        return all(isinstance(x, fmpz) and x >= 0 for _, value in listed for x in items_of(value))

    @property
    def weights(self) -> dict[int, Element]:
        """The band W of the matrix background·J + W; for a plain band."""
        return {offset: value - self.background for offset, value in self.diagonals.items()}

    def weights_at(self, row: int) -> dict[int, Element]:
        """Those of W in this row that are not 0, defects aside."""
        items = ((offset, item_at(value, row)) for offset, value in self.diagonals.items())
        return {offset: x - self.background for offset, x in items if x != self.background}

    @property
    def span(self) -> int:
        return max(self.diagonals, default=0) - min(self.diagonals, default=0)

    @property
    def regular_from(self) -> int:
        """The size from which no diagonal wraps onto another."""
        return 1 + self.span * self.cyclic

    def trimmed(self, largest: float = math.inf) -> Pattern:
        """With the shortest periods, and no diagonal that equals the background or lies outside this size."""
        reach = math.inf if self.cyclic else largest
        shortest = ((offset, _shortest(value)) for offset, value in self.diagonals.items())
        inside = ((offset, x) for offset, x in shortest if -reach < offset and offset - self.spare < reach)
        return replace(
            self, diagonals={k: x for k, x in inside if isinstance(x, tuple) or x != self.background}
        )

    def mod(self, modulus: int) -> Pattern:
        """With each value, an integer, replaced by its smallest residue."""
        return self.mapped(lambda value: fmpz(symmetric(int(value), modulus)))

    def mapped(self, function: Callable[[Element], Element]) -> Pattern:
        diagonals = {offset: mapped_items(function, value) for offset, value in self.diagonals.items()}
        defects = tuple((position, function(value)) for position, value in self.defects)
        return replace(self, diagonals=diagonals, background=function(self.background), defects=defects)

    def entries(self, rows: int) -> dict[Position, Element]:
        """Those that may differ from the background. Where diagonals meet, an item off the background wins."""
        off = {
            offset: mapped_items(lambda x: None if x == self.background else x, value)
            for offset, value in self.diagonals.items()
        }
        return special_entries(self.cyclic, off.items(), self.defects, rows, rows + self.spare)


def _shortest(value: Element) -> Element:
    items = items_of(value)
    length = next(k for k in range(1, len(items) + 1) if len(items) % k == 0 and items[k:] == items[:-k])
    return items[:length] if length > 1 else items[0]
