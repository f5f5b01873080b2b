"""The row for b·J + W with b > 0 and W ≥ 0.

With n rows, e extra columns and the rook numbers r_j of W/b, let P(t) = Σ r_j t^(n−j). Then

    per = b^n/e! · ∫ exp(−t) · t^e · P(t) dt    over t ≥ 0.

P is the matching polynomial of a graph with weights ≥ 0, so all its roots are real and ≤ 0 (Heilmann and Lieb),
which is all that `gauss_legendre` needs. An entry below the background breaks that, and is left to the other rows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

from flint import arb, fmpz

from bandperm._analytic.quadrature import fixed_point, gauss_legendre, leading_eigenvalue, powers
from bandperm._arithmetic.balls import Ball, is_accurate, precision
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.band import items_of
from bandperm._base.errors import Declined
from bandperm._costs import analytic as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.transfer import EDGE_BYTES, EDGE_SECONDS, OBJECT_BYTES
from bandperm._runtime.work import Work
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import SKIP, Automaton, automata
from bandperm._transfer.board import Board, Part
from bandperm._transfer.strips import layout_of

_GUARD_BITS = 112  # for the ratios of a power M^m, which lose as many bits as m has, and for fixed point


@dataclass(frozen=True)
class _Way:
    """To find a board's path sum at one value of t."""

    name: str
    path_sum: Callable[[Automaton, Part, powers.Weights, int, Work], Ball]
    cost: Callable[
        [Part, int, int], tuple[float, float]
    ]  # seconds and bytes, for an accuracy and a precision


_WAYS = (
    _Way("powers", powers.by_squaring, powers.squaring_cost),
    _Way("walks", powers.by_walking, powers.walking_cost),
    _Way("the leading eigenvalue", leading_eigenvalue.by_leading_eigenvalue, leading_eigenvalue.cost),
    _Way("fixed-point powers", fixed_point.by_fixed_point, fixed_point.cost),
)


def routes(task: Task, _: float) -> Routes:
    pattern, n = task.family, task.largest
    if task.ring is not INTEGERS or not _is_positive(task):
        return  # the rook series has the better reason to give
    layout = layout_of(INTEGERS, pattern)
    for way in _WAYS:
        seconds, memory = _cost(way, layout.parts(n), n + task.spare, task.bits or 0)
        if seconds < math.inf:
            reason = f"quadrature over {way.name} of the transfer matrix, in ball arithmetic"
            yield Route(
                Cost(task.count * seconds, memory, reason), partial(_results, way, task, layout.parts)
            )


def least_seconds(parts: list[Part], degree: int, bits: int) -> float:
    """For one size of any positive band with these boards."""
    return min(_cost(way, parts, degree, bits)[0] for way in _WAYS)


def _is_positive(task: Task) -> bool:
    pattern, background = task.family, task.background
    return (
        background > 0
        and all(x >= background for value in pattern.diagonals.values() for x in items_of(value))
        and all(x >= background for _, x in pattern.defects)
    )


def _working_bits(bits: int, degree: int) -> int:
    """The search for the peak asks for more bits than the result may, and a power loses as many as it has."""
    return max(bits, degree.bit_length() + 24) + degree.bit_length() + _GUARD_BITS


def _cost(way: _Way, parts: list[Part], degree: int, bits: int) -> tuple[float, float]:
    working, count = _working_bits(bits, degree), gauss_legendre.evaluations(bits)
    each = costs.NODE_SECONDS + costs.NODE_PRODUCTS * (1 + bits / 500) * multiplication_seconds(working)
    building, memory = 0.0, 3 * count * (working / 8 + OBJECT_BYTES)
    for part in parts:
        # Far from the peak a node needs few bits.
        seconds, held = way.cost(part, bits * 3 // 4, working)
        edges = (
            part.board.states * part.board.edges_per_state * len(part.board.steps) / len(part.board.period)
        )
        each, building, memory = (
            each + seconds,
            building + edges * EDGE_SECONDS,
            memory + held + edges * EDGE_BYTES,
        )
    return building + count * each, memory


def _results(way: _Way, task: Task, parts_at: Callable[[int], list[Part]], work: Work) -> Iterator[Ball]:
    @cache
    def graph_of(board: Board) -> Automaton:
        (graph,) = automata(board, work)
        return graph

    bits, spare, background = task.bits or 0, task.spare, task.background

    def integrand(n: int, parts: list[Part], t: Ball, accuracy: int) -> Ball:
        value = (-t).exp() * t ** fmpz(spare + n - sum(part.rows * part.copies for part in parts))
        for part in parts:
            weights = {label: arb(x) / background for label, x in part.board.weights.items()} | {SKIP: t}
            needed = accuracy + (part.copies * len(parts)).bit_length()
            value *= way.path_sum(graph_of(part.board), part, weights, needed, work) ** fmpz(part.copies)
        return value

    for index, n in enumerate(task.sizes):
        stage = work.part(index / task.count, (index + 1) / task.count)
        with precision(_working_bits(bits, n + spare)):
            ball = gauss_legendre.integral(partial(integrand, n, parts_at(n)), n + spare, bits, stage)
            ball *= arb(background) ** fmpz(n) / arb(spare + 1).gamma()
        if not is_accurate(ball, bits):
            raise Declined("the quadrature fell short of the digits asked for")
        yield ball
