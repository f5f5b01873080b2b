"""The sum over the matchings of a sparse matrix, with one partial sum for each state of the open vertices.

On a background, vertices may stay free. The sums are then polynomials that count the entries picked, their
coefficients are the rook numbers, and `rooks.py` has the permanent. A free vertex of a matrix u·vᵀ + W
brings its u_i or v_j.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, fmpz

from bandperm._arithmetic.balls import Ball, Balls, at_rising_precision, is_accurate
from bandperm._arithmetic.products import product_by
from bandperm._arithmetic.rings import Element, Ring, coefficients
from bandperm._arithmetic.rooks import permanent_from_skips
from bandperm._base.caching import cached_property
from bandperm._base.errors import Declined
from bandperm._runtime.work import Work
from bandperm._tasks.matrix import Matrix
from bandperm._tasks.task import Task
from bandperm._transfer.path_sums import Sum, Tally
from bandperm._trellis.ordering import Graph, Profile, Step, graph_of, steps

GUARD_BITS = 64


@dataclass(frozen=True)
class Frontier:
    task: Task

    @property
    def block(self) -> Matrix:
        return self.task.matrix

    @property
    def is_full(self) -> bool:
        """Whether every row must pick an entry."""
        return self.block.is_bare and not self.task.rooks

    @property
    def is_perfect(self) -> bool:
        """Whether every column must be picked too."""
        return self.is_full and not self.block.spare

    @cached_property
    def graph(self) -> Graph:
        graph = graph_of(self.block)
        if not self.block.spare:  # an empty column matters then
            graph |= {~j: {} for j in range(self.block.width) if ~j not in graph}
        return graph

    def free_weight(self, vertex: int) -> Element:
        """What a vertex brings if it stays free."""
        if self.block.scaling is not None:
            return self.block.scaling[vertex < 0][max(vertex, ~vertex)]
        return self.block.ring(not (self.is_full if vertex >= 0 else self.is_perfect))

    @cached_property
    def bound_factors(self) -> list[int]:
        """Their product bounds the sum of all coefficients: each row takes an entry or stays free."""
        size, block = self.block.ring.magnitude, self.block
        rows = [total + size(self.free_weight(i)) for i, total in enumerate(block.row_sizes)]
        return [max(1, x) for x in (*rows, *map(size, block.scaling[1] if block.scaling else ()))]

    @cached_property
    def coefficient_bits(self) -> float:
        return 1 + sum(map(math.log2, self.bound_factors))

    def result(self, rooks: list[Element], convert: Callable[[Element], Element] = lambda x: x) -> Any:
        """From r_0..r_m; on a full board, from r_m alone."""
        if self.task.rooks:
            return rooks
        return permanent_from_skips(rooks[::-1], convert(self.block.background), self.block.spare)

    def kept_terms(self, bits: int) -> tuple[int, float]:
        """How many rook numbers give the permanent to 2^−bits of b^m n!/(n − m)!, and log2 of the rest.

        With S the sum of the |W_ij|, |r_j| ≤ S^j / j!. Its term has the factor b^(m−j) (n−j)!/(n−m)!, and
        n!/(n−j)! ≥ (n/e)^j. So relative to the first term it is at most x^j / j!, for x = e·S / (|b|·n).
        From j ≥ 2x on these halve, and add up to at most twice the first of them.
        """
        block, everything = self.block, (self.block.height + 1, -math.inf)
        if self.is_full or block.scaling is not None:
            return everything
        # For a Gaussian integer, the magnitude is below 2·|b|.
        ratio = (
            3 * 2 * sum(block.row_sizes) // (block.ring.magnitude(block.background) * block.width or 1) + 1
        )
        for kept in range(2 * ratio, block.height + 1):
            rest = 2 + kept * math.log2(ratio) - math.lgamma(kept + 1) / math.log(2)
            if rest < -bits:
                return kept, rest
        return everything

    def tail(self, rest: float) -> Ball:
        """What `kept_terms` leaves out, relative to the first term."""
        tail = arb(0, (1, math.ceil(rest)))
        return acb(tail, tail) if self.block.ring.is_complex else tail

    def enclosure(self, rooks: list[Ball], rest: float) -> Ball:
        """From those that `kept_terms` asks for, at the precision in force."""
        block, ring = self.block, Balls(self.block.ring.is_complex)
        if rest == -math.inf:
            return self.result(rooks, ring)
        background, value, factor = ring(block.background), self.tail(rest), ring.one
        for j, count in enumerate(rooks):
            value, factor = value + count * factor, factor / (background * (block.width - j))
        return value * background ** fmpz(block.height) * arb(block.spare + 1).rising(block.height)

    def in_balls(self, attempt: Callable[[int], Any]) -> Any:
        return at_rising_precision(attempt, (self.task.bits or 0) + GUARD_BITS, self.coefficient_bits / 2)

    def tally(self, ring: Ring, kept: int) -> Tally:
        return Tally(ring, self.is_full, kept if kept <= self.block.height else None, counts_picks=True)


Orders = list[tuple[list[int], Profile]]
# The sum over all matchings, given how to keep sums and how to bring an entry into their ring.
Summing = Callable[[Tally, Callable[[Element], Element], Work], Sum]


def exact_result(frontier: Frontier, summing: Summing, work: Work) -> Any:
    task, height = frontier.task, frontier.block.height
    rooks = _rook_numbers(frontier, summing, task.working_ring, task.to_working, height + 1, work)
    return frontier.result(rooks, task.to_working)


def ball_result(frontier: Frontier, summing: Summing, work: Work) -> Ball:
    ring = Balls(frontier.block.ring.is_complex)

    def attempt(bits: int) -> Ball:
        kept, rest = frontier.kept_terms(bits)
        value = frontier.enclosure(_rook_numbers(frontier, summing, ring, ring, kept, work), rest)
        if not is_accurate(value, frontier.task.bits or 0):
            raise Declined("too many digits cancel")
        return value

    return frontier.in_balls(attempt)


def _rook_numbers(
    frontier: Frontier,
    summing: Summing,
    ring: Ring,
    convert: Callable[[Element], Element],
    kept: int,
    work: Work,
) -> list[Element]:
    tally = frontier.tally(ring, kept)
    total = summing(tally, convert, work)
    return [total] if tally.full else coefficients(ring, total, kept)


def total_over(
    frontier: Frontier, orders: Orders, tally: Tally, convert: Callable[[Element], Element], work: Work
) -> Sum:
    sums, done = [], 0
    for order, _ in orders:
        states = {0: tally.make([tally.ring.one])}
        for done, step in enumerate(steps(frontier.graph, order), done + 1):  # noqa: B020
            states = closed(states, step, frontier.free_weight(step.vertex), tally, convert, work)
            work.reached(done / len(frontier.graph))
        sums.append(states.get(0, tally.make([])))
    return product_by(tally.times, sums)


def closed(
    states: dict[int, Sum],
    step: Step,
    free: Element,
    tally: Tally,
    convert: Callable[[Element], Element],
    work: Work,
) -> dict[int, Sum]:
    own = step.own
    following = {state ^ own: total for state, total in states.items() if state & own}
    untaken = [(state, total) for state, total in states.items() if not state & own]
    moves = [(0, free, untaken)] if free != 0 else []
    if step.edges and not tally.full:
        untaken = [(state, tally.marked(total)) for state, total in untaken]
    for bit, weight, sources in moves + [(bit, weight, untaken) for bit, weight in step.edges]:
        work.check()
        factor = None if weight == 1 else convert(weight)
        for state, total in sources:
            if not state & bit:
                term, known = total if factor is None else total * factor, following.get(state | bit)
                following[state | bit] = term if known is None else known + term
    return following
