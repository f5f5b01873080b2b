"""Many questions at once. A kernel answers those that it is sure of, and the rest go one by one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bandperm._base.arrays import Array, Indices, Mask, np
from bandperm._base.band import Band
from bandperm._runtime.work import Work
from bandperm._tasks.task import Question, Task


@dataclass(frozen=True, eq=False)
class Batch:
    """Its answer is an array of the caller's numbers, with one item for each."""

    count: int
    sample: Callable[[], Task]  # one of them, whose cost stands for all
    # From a kernel's values or None, and the items that it has left, to the answer.
    one_by_one: Callable[[Array | None, Indices, Work], Array]
    sizes = (0,)

    def completed(self, values: Array, is_sure: Mask, work: Work) -> Array:
        return self.one_by_one(values, np.flatnonzero(~is_sure), work)


@dataclass(frozen=True, eq=False)
class Stack(Batch):
    """Matrices as the caller has them, with what `Matrix` holds besides."""

    array: Array  # [matrix, row, column]
    counts: tuple[Indices, Indices] | None = None
    unmatched: Array | None = None  # [matrix, row]
    is_log: bool = False


@dataclass(frozen=True)
class Logarithm(Question):
    """ln per, of the matrices of a stack."""


@dataclass(frozen=True, eq=False)
class Points(Batch):
    """A band at one size, with an array of values for each name."""

    band: Band
    n: int
    values: Mapping[str, Array]
    normalized: bool
    form: str  # "value", "log" or "sign"
