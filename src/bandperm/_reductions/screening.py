"""A large dense array is hopeless at sight: converting all its entries would take longer than the answer should."""

import math
from typing import Any

from bandperm._costs.machine import READING_SECONDS
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task

_SMALLEST = 150
_SAMPLE = 2000
_MANY_KINDS = 100
_LINES = 128
# From here on, a fifth of the entries is too many for any order of the method `sparse`.
_SMALLEST_SCATTERED = 450


def routes(task: Task, rival_seconds: float) -> Routes:
    """Its route never runs: it keeps the later rows from reading the array."""
    array = task.matrix.array
    if array is None or min(array.shape) < _SMALLEST:
        return
    if rival_seconds < math.inf and rival_seconds < READING_SECONDS * (array != 0).sum():
        yield Route(Cost(math.inf, 0, "reading it would take longer"), lambda work: None)
    elif _is_hopeless(array):
        reason = f"the {len(array)} x {len(array.T)} matrix is dense, with no structure to be found"
        yield Route(Cost(math.inf, 0, f"{reason}, and each further row doubles the time"), lambda work: None)


def _is_hopeless(array: Any) -> bool:
    """It passes whatever might split into small blocks, lie on a background, or have few kinds of line."""
    if not (_is_plain(array) or _has_scattered_zeros(array)):
        return False
    return all(len({line.tobytes() for line in lines[:_SAMPLE]}) >= _MANY_KINDS for lines in (array, array.T))


def _is_plain(array: Any) -> bool:
    import numpy as np

    chance = np.random.default_rng(0)
    (i, j), (p, q) = (chance.integers(0, array.shape, (_SAMPLE, 2)).T for _ in range(2))
    a, b, c, d = (array[at].astype(complex) for at in ((i, j), (i, q), (p, j), (p, q)))
    with np.errstate(all="ignore"):
        # Most 2 x 2 minors vanish on a background; a split into small blocks leaves nearly half the entries 0.
        is_plain = (abs(a * d - b * c) > 1e-9 * abs(a * d)).mean() > 0.7 and (a == 0).mean() < 0.25
    # Zeros in a few lines may rule out every matching.
    return bool(is_plain) and all((lines == 0).mean(1).max() < 0.5 for lines in (array, array.T))


def _has_scattered_zeros(array: Any) -> bool:
    """Whether the zeros alone leave no method a chance, as in a random matrix of 0 and 1.

    A split takes a block of zeros that spans half the rows or half the columns. If no line is 70% zeros, it
    spans 30% of the others too, so the sample has two of those. In a staircase, lines are nested or disjoint.
    """
    import numpy as np

    if min(array.shape) < _SMALLEST_SCATTERED:
        return False
    for zeros in (array == 0, array.T == 0):
        shares = zeros.mean(1)
        if shares.min() < 0.2 or shares.max() > 0.7:
            return False
        sample = np.random.default_rng(0).choice(len(zeros), _LINES, replace=False)
        lines, first = zeros[sample].astype(np.float32), shares[sample, None]
        both = lines @ lines.T / zeros.shape[1]
        np.fill_diagonal(both, 0)
        crosses = (both > 0.02) & (both < np.minimum(first, first.T) - 0.02)
        if both.max() >= 0.5 or crosses.mean() < 0.9:
            return False
    return True
