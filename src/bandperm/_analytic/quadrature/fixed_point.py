"""The trace of a power of a wide circulant's matrix M ≥ 0, where other eigenvalues count beside the leading one.

Each step's matrix is scaled by diagonal ones to have row sums ≤ 1, and its entries are rounded down to multiples of
ε = 2^(−wK). They are held as K limbs of w bits, so short that products of matrices of limbs are exact in doubles.

Every rounding is downward, so what is computed stays below the truth, and row sums stay ≤ 1. The shortfall of a
product, as a largest row sum, is then at most those of its factors plus its own. With S states, a product leaves out
the pairs of limbs whose levels add up to K or more, which is less than 2KSε of an entry, and drops less than ε in
carrying. A step's matrix is short of less than 2ε for each edge. The trace is short of at most S row sums.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

from flint import arb, fmpz

from bandperm._analytic.quadrature import leading_eigenvalue
from bandperm._analytic.quadrature.powers import Weights, carried_through, common_ratio, lap_seconds
from bandperm._arithmetic.balls import Ball, is_accurate
from bandperm._arithmetic.products import power_by
from bandperm._base.errors import Declined
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import Automaton, Layer
from bandperm._transfer.board import Part

_MOST_PERIODS = 10**12  # the row sums are 1 only as nearly as doubles find the leading eigenvector
# Of the nodes, those for which the leading eigenvalue is not enough: anything up to all, but mostly the few at small t.
_HARD_SHARE = 0.2


def by_fixed_point(graph: Automaton, part: Part, weights: Weights, bits: int, work: Work) -> Ball:
    leading_eigenvalue.require_trace(part)
    with suppress(Declined):
        return leading_eigenvalue.by_leading_eigenvalue(graph, part, weights, bits, work)
    states = max(layer.size for layer in graph.period)
    edges = max(len(edges) for layer in graph.period for edges in layer.incoming)
    count, width = _limbs(states, part.rows, bits)
    vectors = [list(map(arb, leading_eigenvalue.leading_vector(graph, weights, work).tolist()))]
    for layer in graph.period:
        vectors.append([x.upper() for x in carried_through(vectors[-1], [layer], weights, work)])
    ratio = common_ratio(vectors[0], vectors[-1])
    assert ratio is not None  # the first vector is positive
    vectors[-1] = [x * ratio.upper() for x in vectors[0]]

    def times(left: Any, right: Any) -> Any:
        return _product(left, right, width, work)

    steps = zip(graph.period, vectors, vectors[1:])
    period = reduce(times, (_scaled(*step, weights, count, width) for step in steps))
    trace = 0
    for limb in power_by(times, period, part.periods):
        trace = (trace << width) + int(limb.trace())
    shortfall = states * part.rows * (2 * edges + states * (2 * count * states + 1))
    if not is_accurate(scaled := arb(trace).union(arb(trace + shortfall)), bits):
        raise Declined("the trace is far below the power of the leading eigenvalue")
    return scaled * arb((1, -count * width)) * ratio.upper() ** fmpz(part.periods)


def cost(part: Part, bits: int, precision: int) -> tuple[float, float]:
    seconds, memory = leading_eigenvalue.cost(part, bits, precision)
    if seconds == math.inf or part.periods > _MOST_PERIODS or part.board.states > 2**20:
        return math.inf, math.inf
    states, steps = int(part.board.states), len(part.board.period)
    count, _ = _limbs(states, part.rows, bits)
    products = (1.5 * part.periods.bit_length() + steps) * count * (count + 1) / 2
    hard = products * leading_eigenvalue.product_seconds(states) + 5 * lap_seconds(part, precision)
    return seconds + _HARD_SHARE * hard, memory + 5 * 8 * count * states**2


def _limbs(states: int, rows: int, bits: int) -> tuple[int, int]:
    """K and w. A sum of K·S products of limbs, with its carry, stays below 2^53."""
    count = 1 + bits // 26
    while True:
        width = (52 - (count * states).bit_length()) // 2
        if count * width >= bits + 3 + (count * states**3 * rows).bit_length():
            return count, width
        count += 1


def _scaled(
    layer: Layer, before: Sequence[Ball], after: Sequence[Ball], weights: Weights, count: int, width: int
) -> Any:
    """As [level, source, target]. That is the transpose: the edges into a target add up to at most 1."""
    import numpy as np

    cells: dict[tuple[int, int], int] = {}
    for target, edges in enumerate(layer.incoming):
        scale = arb((1, count * width)) / after[target]
        for source, label in edges:
            entry = weights[label] * before[source] * scale
            if not entry.rad() < 0.25:
                raise Declined("the weights have too few digits")
            whole = max(0, int(entry.lower().floor().unique_fmpz()))
            cells[source, target] = cells.get((source, target), 0) + whole
    limbs = np.zeros((count, layer.size, len(layer.incoming)))
    places, rest = tuple(zip(*cells)), list(cells.values())
    for level in range(count - 1, 0, -1):
        limbs[level][places], rest = [x % (1 << width) for x in rest], [x >> width for x in rest]
    limbs[0][places] = rest
    return limbs


def _product(left: Any, right: Any, width: int, work: Work) -> Any:
    import numpy as np

    count, base = len(left), 2.0**width
    limbs = np.empty((count, left.shape[1], right.shape[2]))
    carry: Any = 0.0
    for level in reversed(range(count)):  # its sum has the weight of the next limb down
        total = carry
        for k in range(level + 1):
            work.check()
            total = left[k] @ right[level - k] + total
        carry = np.floor(total / base)
        if level + 1 < count:
            limbs[level + 1] = total - carry * base
    limbs[0] = carry
    return limbs
