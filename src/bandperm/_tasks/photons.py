"""Photons in an interferometer. Its matrix is a complex array [output mode, input mode]; counts are by mode."""

import math
from dataclasses import dataclass
from typing import Any

from bandperm._base.caching import cached_property
from bandperm._tasks.batches import Batch
from bandperm._tasks.task import Question

# An amplitude that cancels may be off by the lesser of this, and this share of the same amplitude of |U|.
_ABSOLUTE_ERROR, _ROUNDING_SHARE = 1e-12, 1e-14


@dataclass(frozen=True, eq=False)
class Transitions(Batch):
    """The permanents with these counts as multiplicities, each over the root of all the counts' factorials."""

    unitary: Any
    inputs: Any
    outputs: Any  # [transition, mode], each with as many photons as went in

    @cached_property
    def log_floors(self) -> Any:
        """For each amplitude, the logarithm of an error that is allowed if it cancels.

        The permanent of |U| is n! times the mean of its products, so at least n! times their geometric mean. Where an
        entry is 0, the permanent is at least the least entry to the power n, unless it is 0 and so is the amplitude.
        """
        import numpy as np

        counts, sizes = self.inputs[self.inputs > 0], abs(self.unitary[:, self.inputs > 0])
        n, logs = float(counts.sum()), np.log(np.where(sizes > 0, sizes, 1))
        by_means = math.lgamma(n + 1) + self.outputs @ (logs @ counts) / n
        least = np.where(self.outputs > 0, logs.min(1), math.inf).min(1)
        permanents = np.where(self.outputs @ (sizes == 0).any(1), n * least, by_means)
        amplitudes = permanents - (_log_factorials(counts) + _log_factorials(self.outputs)) / 2
        return np.minimum(math.log(_ABSOLUTE_ERROR), math.log(_ROUNDING_SHARE) + amplitudes)


def _log_factorials(counts: Any) -> Any:
    """The sum of ln count! along the last axis."""
    import numpy as np

    several, logs = counts > 1, np.zeros(counts.shape)
    distinct, which = np.unique(counts[several], return_inverse=True)
    logs[several] = np.array([math.lgamma(x + 1) for x in distinct.tolist()])[which]
    return logs.sum(-1)


@dataclass(frozen=True, eq=False)
class Photons:
    unitary: Any  # or some of its columns
    inputs: Any
    sizes = (0,)


@dataclass(frozen=True, eq=False)
class BosonSamples(Question):
    """The answer is an array [sample, mode] of counts. Each sample takes two numbers a photon from `chance`."""

    size: int
    chance: Any  # a NumPy generator
