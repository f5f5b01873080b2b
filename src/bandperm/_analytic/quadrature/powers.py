"""A board's path sum in balls, for weights > 0. Nothing cancels, and a power of the period's matrix M can stop early:

if low·v ≤ Mv ≤ high·v in every entry, then low^k·v ≤ M^k·v ≤ high^k·v, since M ≥ 0 keeps inequalities (Collatz and
Wielandt). The same holds with a matrix for v.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any

from flint import arb, arb_mat, fmpz

from bandperm._arithmetic.balls import Ball, is_accurate
from bandperm._base.errors import Declined
from bandperm._costs import analytic as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.transfer import OBJECT_BYTES
from bandperm._runtime.work import Work
from bandperm._transfer.automaton import Automaton, Layer
from bandperm._transfer.board import Part

Weights = Mapping[int, Ball]  # by label, with one for SKIP

_CHECKS_APART = 4  # in periods
_PATIENCE = 10  # a walk gives up after so many times the periods that it expects


def common_ratio(before: Iterable[Ball], after: Iterable[Ball], bits: int | None = None) -> Ball | None:
    """A ball that holds low and high; None as soon as it has fewer than `bits` bits."""
    low = high = None
    for old, new in zip(before, after, strict=True):
        if old.is_zero() and new.is_zero():
            continue
        if not (ratio := new / old).is_finite():
            return None
        if low is not None and high is not None and low <= ratio <= high:
            continue
        low = ratio.lower() if low is None else min(low, ratio.lower())
        high = ratio.upper() if high is None else max(high, ratio.upper())
        if bits is not None and not is_accurate(low.union(high), bits):
            return None
    return None if low is None else low.union(high)


def carried_through(vector: list[Ball], layers: Sequence[Layer], weights: Weights, work: Work) -> list[Ball]:
    zero = arb(0)
    for layer in layers:
        work.check()
        vector = [sum([vector[at] * weights[label] for at, label in edges], zero) for edges in layer.incoming]
    return vector


def lap_seconds(part: Part, precision: int) -> float:
    """To carry one vector through one period."""
    edge = costs.BALL_EDGE_SECONDS + multiplication_seconds(precision)
    return part.board.states * part.board.edges_per_state * edge


def _settling_periods(part: Part, bits: int) -> float:
    """About those after which the ratios agree. The gap to the second eigenvalue decides, and is not known."""
    rows = costs.SETTLING_ROWS * part.board.width * (bits + part.periods.bit_length())
    return _CHECKS_APART + rows / len(part.board.period)


def by_walking(graph: Automaton, part: Part, weights: Weights, bits: int, work: Work) -> Ball:
    total, most = arb(0), _PATIENCE * _settling_periods(part, bits + 64)
    for start, ends in graph.paths:
        vector = [arb(int(state == start)) for state in range(graph.layers[0].size)]
        vector, growth = carried_through(vector, graph.head, weights, work), arb(1)
        for done in range(1, part.periods + 1):
            before, vector = vector, carried_through(vector, graph.period, weights, work)
            if done % _CHECKS_APART == 0:
                ratio = common_ratio(before, vector, bits + part.periods.bit_length())
                if ratio is not None:
                    growth = ratio ** fmpz(part.periods - done)
                    break
                if done > most and part.periods > 2 * most:
                    raise Declined("the transfer matrix has a second eigenvalue too near its first")
        vector = carried_through(vector, graph.tail, weights, work)
        total += growth * sum((vector[state] for state in ends), arb(0))
    return total


def walking_cost(part: Part, bits: int, precision: int) -> tuple[float, float]:
    board = part.board
    laps = min(part.periods, _settling_periods(part, bits)) + len(board.head + board.tail) / len(board.period)
    starts = board.states if board.ends is None else 1
    return starts * laps * lap_seconds(part, precision), 2 * board.states * (precision / 8 + OBJECT_BYTES)


def by_squaring(graph: Automaton, part: Part, weights: Weights, bits: int, work: Work) -> Ball:
    def product(layers: Sequence[Layer], *first: Any) -> Any:
        def matrix(layer: Layer) -> Any:
            work.check()
            return arb_mat(layer.table(weights, arb(0)))

        matrices = map(matrix, layers)
        return reduce(mul, matrices, *first)

    if not part.periods:
        whole = product(graph.head + graph.tail)
    else:
        power = _power(product(graph.period), part.periods, bits + part.periods.bit_length(), work)
        whole = product(graph.tail, product(graph.head) * power if graph.head else power)
    return sum((whole[entry] for entry in graph.counted()), arb(0))


def _power(matrix: Any, exponent: int, bits: int, work: Work) -> Any:
    power, done, earlier = matrix, 1, arb(0)
    for place in reversed(range(exponent.bit_length() - 1)):
        work.check()
        trace, power, done = power.trace(), power * power, 2 * done
        # As the power settles, this tends to the multiplicity of the leading eigenvalue.
        multiplicity = trace * trace / power.trace()
        is_promising = place > 1 and is_accurate(multiplicity.union(earlier), bits // 3)
        earlier = multiplicity
        if is_promising or exponent >> place & 1:
            work.check()
            following = power * matrix
            ratio = common_ratio(power.entries(), following.entries(), bits) if is_promising else None
            if ratio is not None:
                return power * ratio ** fmpz(exponent - done)
            if exponent >> place & 1:
                power, done = following, done + 1
    return power


def squaring_cost(part: Part, bits: int, precision: int) -> tuple[float, float]:
    board, states = part.board, part.board.states
    doublings = min(part.periods.bit_length(), math.log2(_settling_periods(part, bits)) + 2)
    product = costs.MATRIX_SECONDS + states**3 * multiplication_seconds(precision) * costs.MATRIX_SHARE
    tables = len(board.steps) * states**2 * costs.BALL_EDGE_SECONDS
    seconds = (1.5 * doublings + len(board.steps)) * product + tables + 4 * lap_seconds(part, precision)
    return seconds, 8 * states**2 * (precision / 8 + OBJECT_BYTES)
