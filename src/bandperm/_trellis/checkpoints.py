"""The tables of a forward pass, from the last to the first. Where all would not fit, most are computed twice."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from bandperm._base.memory import available_bytes

Table = TypeVar("Table")

# Tables that take no more than this, or a quarter of the memory, are all kept.
_KEPT_BYTES = 2**28


@dataclass(frozen=True)
class Checkpoints:
    """For so many steps, with tables of about this size."""

    steps: int
    table_bytes: float

    @property
    def stride(self) -> int:
        fits = self.steps * self.table_bytes <= min(_KEPT_BYTES, available_bytes() / 4)
        return max(1, self.steps) if fits else math.isqrt(self.steps) + 1

    @property
    def forward_passes(self) -> int:
        return 1 if self.stride >= self.steps else 2

    @property
    def bytes(self) -> float:
        return (self.stride + self.steps // self.stride + 2) * self.table_bytes

    def backward(self, first: Table, advance: Callable[[int, Table], Table]) -> Iterator[tuple[int, Table]]:
        """(k, the table before step k), for k from `steps` down to 0. `advance` must leave its table as it is."""
        starts = range(0, max(1, self.steps), self.stride)
        kept = [first]
        for start in starts[:-1]:
            table = kept[-1]
            for index in range(start, start + starts.step):
                table = advance(index, table)
            kept.append(table)
        for start in reversed(starts):
            tables = [kept.pop()]
            last = self.steps if start == starts[-1] else start + starts.step - 1
            for index in range(start, last):
                tables.append(advance(index, tables[-1]))
            while tables:
                yield start + len(tables) - 1, tables.pop()
