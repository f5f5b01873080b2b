"""The questions about ln per for entries ≥ 0, and their subject, which stays in arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bandperm._base.caching import cached_property
from bandperm._tasks.task import Question, Task

# 32 times the rounding of one operation. NumPy's exp and log are good to 4 units in the last place, so 8 such.
SLACK = 2.0**-48
LARGEST_LOG = 1e280  # sums of these do not overflow


@dataclass(frozen=True, eq=False)
class Weights:
    """The positive entries of a matrix with no more rows than columns, by rising row.

    Each of `logs` is within SLACK · (1 + its size) of the true logarithm.
    """

    height: int
    width: int
    rows: Any
    columns: Any
    logs: Any

    @property
    def sizes(self) -> tuple[int]:
        return (self.height,)

    @cached_property
    def starts(self) -> Any:
        """Of each row among the entries, and the end of the last."""
        import numpy as np

        return np.searchsorted(self.rows, np.arange(self.height + 1))


class Interval(NamedTuple):
    lower: float
    upper: float


class Mean(NamedTuple):
    log: float
    error: float
    samples: int
    effective_samples: float


@dataclass(frozen=True)
class LogBounds(Question):
    """The answer is an `Interval` that provably holds ln per."""


@dataclass(frozen=True)
class LogMean(Question):
    """The answer is a `Mean` whose standard error is at most `rtol`. It must not depend on the workers."""

    rtol: float
    seed: tuple[int, ...]


def weights_of(task: Task) -> Weights:
    assert isinstance(task.subject, Weights)
    return task.subject
