"""Whether the samples have explored every kind of permutation that the scaled matrix holds to be likely.

The weights alone cannot tell. On the cyclic diagonals 1.99, 1, 1, half of the samples are the identity, and weigh the
same. The others wind round the ring. All that are drawn are far lighter, and yet their rare heavy ones hold the mass.

So each row's entries are cut into branches: one for each sizeable entry, one for the tiny ones, and one for the rest.
A branch is starved if the samples' weight gives it far less than its share in the scaled matrix. Let x be a row's
starved share over its other share. Sending the rows of a cycle down starved branches multiplies a permutation's
product by about Π x in all. So long cycles are light where x is well below 1, but a larger x may hide any mass.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from bandperm._approximating.sinkhorn import FLOOR

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Set on the matrices of the benchmark `bounds`, and on rings like those of tests/explicit/test_bounds.py.
_SIZEABLE, _TINY = 0.01, 1e-9  # shares of an entry
_STARVED = 1 / 20  # of its share
_HARMLESS_RATIO = 0.5  # x
_MOST_EXCESS = 10  # of Σ ln(x / harmless) over the other rows; the short cycles of a peaked matrix give a few


class Branches(NamedTuple):
    rows: NDArray[np.intp]  # those with more than one branch
    of_entry: NDArray[np.intp]
    row_of: NDArray[np.intp]  # of each branch
    shares: NDArray[np.float64]  # of each branch in the scaled matrix

    def log_sums(self, picks: NDArray[np.int64], logs: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each branch, the logarithm of the total weight of the samples that take it.

        `picks` are the entries [sample, row] that were taken, and `logs` the logarithms of the samples' weights.
        """
        import numpy as np

        top = logs.max(initial=-math.inf)
        weights = np.exp(np.maximum(logs - top, FLOOR)).repeat(len(self.rows))
        sums = np.bincount(self.of_entry[picks.take(self.rows, 1)].ravel(), weights, len(self.shares))
        with np.errstate(divide="ignore"):
            found: NDArray[np.float64] = np.log(sums) + top
        return found

    def doubt(self, log_chances: NDArray[np.float64]) -> str | None:
        """Why samples whose weight gives the branches these chances may have missed the mass, if so."""
        import numpy as np

        is_starved = np.exp(np.maximum(log_chances, 2 * FLOOR)) < _STARVED * self.shares
        starved, fed = (
            np.bincount(self.row_of, self.shares * x)[self.rows] for x in (is_starved, ~is_starved)
        )
        if np.log(np.maximum(starved / fed / _HARMLESS_RATIO, 1)).sum() > _MOST_EXCESS:
            return "a kind of permutation that may hold the mass has hardly any of the samples' weight"
        return None


def branches_of(rows: NDArray[np.intp], shares: NDArray[np.float64]) -> Branches:
    """The branches of the entries in these rows, which have these shares in the scaled matrix."""
    import numpy as np

    height, own = rows[-1] + 1, np.flatnonzero(shares >= _SIZEABLE)
    of_entry = np.where(shares < _TINY, height + rows, rows)
    of_entry[own] = 2 * height + np.arange(len(own))
    row_of = np.concatenate([np.arange(height), np.arange(height), rows[own]])
    totals = np.bincount(of_entry, shares, len(row_of)).astype(float)
    has_choice = np.bincount(row_of[totals > 0], minlength=height) > 1
    return Branches(np.flatnonzero(has_choice), of_entry, row_of, totals)
