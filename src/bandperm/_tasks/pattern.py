"""A band over a ring."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flint import fmpz

from bandperm._arithmetic.modular import symmetric
from bandperm._arithmetic.rings import Element
from bandperm._base.band import Position


@dataclass(frozen=True)
class Pattern:
    cyclic: bool
    diagonals: dict[int, Element]  # by rising offset
    background: Element
    defects: tuple[tuple[Position, Element], ...] = ()

    @property
    def weights(self) -> dict[int, Element]:
        """The band W of the matrix background·J + W."""
        return {offset: value - self.background for offset, value in self.diagonals.items()}

    @property
    def span(self) -> int:
        return max(self.diagonals, default=0) - min(self.diagonals, default=0)

    @property
    def regular_from(self) -> int:
        """The size from which no diagonal wraps onto another."""
        return 1 + self.span * self.cyclic

    def trimmed(self, largest: float = math.inf) -> Pattern:
        """Without the diagonals that equal the background, or that no matrix up to this size has."""
        reach = math.inf if self.cyclic else largest
        kept = {
            offset: x for offset, x in self.diagonals.items() if x != self.background and abs(offset) < reach
        }
        return replace(self, diagonals=kept)

    def mod(self, modulus: int) -> Pattern:
        """With each value, an integer, replaced by its smallest residue."""

        def residue(value: Element) -> fmpz:
            return fmpz(symmetric(int(value), modulus))

        diagonals = {offset: residue(value) for offset, value in self.diagonals.items()}
        defects = tuple((position, residue(value)) for position, value in self.defects)
        return Pattern(self.cyclic, diagonals, residue(self.background), defects)
