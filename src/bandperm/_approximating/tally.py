"""What is kept of the samples' weights: enough for their mean, its error, and whether to trust that."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from bandperm._tasks.bounds import Interval

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_KEPT = 2000
# Set by the coverage of the benchmark `bounds`. From a tail index of 1/2 on, the variance would be infinite.
LEAST_EFFECTIVE, _HEAVIEST_TAIL = 300, 0.5
_LARGEST_PART = 0.05  # that one sample may have of the sum of the squares
_ERRORS_OUTSIDE = 4  # by which a sound estimate may miss the proved bounds


class Tally(NamedTuple):
    size: int
    log_sum: float
    log_squares: float
    largest: NDArray[np.float64]  # logarithms, rising

    def __add__(self, other: Tally) -> Tally:  # type: ignore[override]
        import numpy as np

        sums = np.logaddexp(self[1:3], other[1:3]).tolist()
        largest = np.sort(np.append(self.largest, other.largest))[-_KEPT:]
        return Tally(self.size + other.size, sums[0], sums[1], largest)

    @property
    def log(self) -> float:
        return self.log_sum - math.log(self.size)

    @property
    def effective(self) -> float:
        """The number of equal weights that would be worth as much."""
        if not len(self.largest):
            return 0.0
        return math.exp(min(2 * self.log_sum - self.log_squares, math.log(self.size)))

    @property
    def error(self) -> float:
        """Relative. The last term stands for a rare kind of sample that has not come up yet."""
        return math.sqrt(max(0.0, 1 / max(self.effective, 0.5) - 1 / self.size) + 1 / self.size**2)

    @property
    def tail_index(self) -> float:
        """Hill's estimate of k, if the chance of a weight above w falls as w^(−1/k)."""
        tail = self.largest[-int(3 * math.sqrt(self.size)) :]
        return float((tail[1:] - tail[0]).mean())

    def doubt(self, proved: Interval) -> str | None:
        """Why the error cannot be trusted, if so."""
        if not len(self.largest):
            return f"all {self.size} samples met a dead end"
        if self.effective < LEAST_EFFECTIVE:
            return f"{self.size} samples are worth only {self.effective:.0f} of equal weight"
        if self.tail_index > _HEAVIEST_TAIL:
            return f"the samples' weights have a heavy tail, of index {self.tail_index:.2f}"
        if 2 * self.largest[-1] - self.log_squares > math.log(_LARGEST_PART):
            return "the samples' variance rests on a few of them"
        margin = _ERRORS_OUTSIDE * self.error
        if not proved.lower - margin <= self.log <= proved.upper + margin:
            return "the samples' mean lies outside the proved bounds"
        return None


def tally_of(logs: NDArray[np.float64], size: int) -> Tally:
    """From the logarithms of the weights that are not 0."""
    import numpy as np

    if not len(logs):
        return Tally(size, -math.inf, -math.inf, logs)
    logs = np.sort(logs)
    top = float(logs[-1])
    weights = np.exp(np.maximum(logs - top, -300))
    return Tally(size, top + math.log(weights.sum()), 2 * top + math.log((weights**2).sum()), logs[-_KEPT:])
