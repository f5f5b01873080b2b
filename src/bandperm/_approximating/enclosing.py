"""Proved bounds on one block, the best of several."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from bandperm._approximating import bethe, soules
from bandperm._approximating.repair import repaired
from bandperm._approximating.rounding import narrowest, summed
from bandperm._approximating.sinkhorn import Scaler, Scaling, with_stochastic_rows
from bandperm._approximating.square import Square
from bandperm._arithmetic.balls import precision
from bandperm._base.errors import Declined
from bandperm._base.watching import watching
from bandperm._costs import bounds as costs
from bandperm._matchings.hopcroft_karp import array_matching
from bandperm._tasks.bounds import BITS, Interval, outward

_NARROW = 0.03  # a width for each row at which the matrix is so flat that Bethe's maximum adds nothing


def first_bounds(square: Square, scaling: Scaling) -> Interval:
    return Interval(_lower_bound(square, scaling.shares), soules.upper_bound(square, scaling))


def best_bounds(square: Square, effort: float, hurry: Callable[[], None]) -> Interval:
    """The narrowest bounds that are found before `hurry` declines. `effort` is the block's share of the time."""
    import numpy as np

    found: list[Interval] = []
    with suppress(Declined), watching(hurry):
        for interval in _tightening(square, effort):
            found.append(interval)
    if found:
        return narrowest(*found)
    scaling = with_stochastic_rows(square, square.logs, np.zeros(square.size))
    return Interval(_one_term(square, scaling.shares), soules.upper_bound(square, scaling))


def _tightening(square: Square, effort: float) -> Iterator[Interval]:
    scaler = Scaler(square, effort * costs.SCALING_SECONDS)
    scaling = scaler.scaled()
    yield (found := first_bounds(square, scaling))
    if found.upper - found.lower <= _NARROW * square.size:
        return
    scaler.seconds_left = effort * costs.BETHE_SECONDS
    point = bethe.maximised(scaler, scaling)
    yield Interval(-math.inf, bethe.upper_bound(square, point))
    scaler.seconds_left = effort * costs.SCALING_SECONDS
    if (stochastic := repaired(square, scaler.refined(*point).shares)) is not None:
        yield Interval(bethe.lower_bound(square, stochastic), math.inf)


def _lower_bound(square: Square, shares: Any) -> float:
    stochastic = repaired(square, shares)
    return _one_term(square, shares) if stochastic is None else bethe.lower_bound(square, stochastic)


def _one_term(square: Square, shares: Any) -> float:
    """The logarithm of one permutation's product, with shares as large as can be found."""
    block, least, matched = square.block, 0.25, None
    while matched is None:
        kept = shares[: len(block.rows)] >= least
        matched, least = array_matching(block.rows[kept], block.columns[kept], block.height), least**2
    logs = block.logs[matched[block.rows] == block.columns]
    with precision(BITS):
        return outward(summed(logs, 1 + abs(logs))).lower
