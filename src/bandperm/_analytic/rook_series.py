"""A ball that contains the permanent, at any size.

On a nonzero background it sums a truncated series; on background 0 it raises the transfer matrix to a power.
The precision rises until the ball is narrow enough.
"""

import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from operator import truediv
from typing import Any

from flint import acb, arb

from bandperm._analytic.truncation import Truncation, norms, truncated_sum, truncation
from bandperm._arithmetic.balls import Ball, Balls, at_rising_precision, is_accurate, precision
from bandperm._base.band import items_of
from bandperm._base.errors import Declined, UndecidedError
from bandperm._costs import analytic as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.transfer import EDGE_BYTES, LOOP_SECONDS, OBJECT_BYTES
from bandperm._runtime.work import Work
from bandperm._tasks.normalizing import leading_factor
from bandperm._tasks.route import Cost, Route, Routes
from bandperm._tasks.task import Task
from bandperm._transfer.automaton import automata
from bandperm._transfer.board import Part
from bandperm._transfer.path_sums import Tally, path_sums
from bandperm._transfer.strips import layout_of

# The most that the precision is raised above the first attempt's.
_MAX_EXTRA_BITS = 2**15
_GUARD_BITS = 40


class Encloser:
    def __init__(self, task: Task) -> None:
        self.task, self.goal, self.pattern = task, task.bits or 0, task.family
        self.layout = layout_of(task.ring, self.pattern)
        self.balls = Balls(task.ring.is_complex)
        if not self.layout.full:
            with precision(53):
                weights = self.pattern.mapped(lambda x: self._relative(x - self.pattern.background))
                self._sizes = weights.mapped(lambda weight: weight.abs_upper())
                diagonals = map(items_of, weights.diagonals.values())
                self._exponent = _float(sum((sum(x) / len(x) for x in diagonals), self.balls.zero).real)
            self._rough_sizes = self._sizes.mapped(_float)

    def _relative(self, weight: Any) -> Ball:
        return self.balls(weight) / self.balls(self.pattern.background)

    def attempt(self, n: int, extra: int) -> tuple[int, Truncation | None]:
        """The working precision, and where to cut the series."""
        bits, columns = self.goal + _GUARD_BITS + extra, n + self.pattern.spare
        if self.layout.full:
            return bits + 3 * n.bit_length(), None
        sizes = norms(self._rough_sizes, n, truediv)
        size, exponent = min(sizes.mean, 1e300), self._exponent * (n / columns)
        # The sum is near exp(s − A²/n) or above for large n, while its terms reach exp(A).
        settled = exponent if n > size * size else min(exponent, 0)
        guess = max(settled, exponent - size * size / min(n + 1, 1e300))
        cancelled = min(1.45 * (size - guess), 4 * min(n, 1e300) + 1.45 * max(0, -guess if n > size else 0))
        cut = truncation(self.layout.parts(n), n, columns, sizes, guess - 0.7 * (self.goal + extra + 8))
        return bits + int(cancelled), cut

    def cost(self, n: int, extra: int = 0) -> tuple[float, float]:
        """Seconds and bytes."""
        bits, cut = self.attempt(n, extra)
        product = multiplication_seconds(bits) * (4 if self.balls.is_complex else 1)
        ball_bytes = (bits / 8 + OBJECT_BYTES) * (2 if self.balls.is_complex else 1)
        parts = self.layout.parts(n)
        states = max((part.board.states for part in parts), default=1)
        graph_bytes = states * EDGE_BYTES * max((part.board.edges_per_state for part in parts), default=1)
        if cut is None:
            ways = [_ways(part, product) for part in parts]
            squares = self.pattern.cyclic or any(powering < walking for walking, powering in ways)
            held = states ** (2 if squares else 1)
            return costs.START_SECONDS + sum(map(min, ways)), graph_bytes + 6 * ball_bytes * held
        seconds = 2 * costs.START_SECONDS + costs.GAMMA_PRODUCTS * multiplication_seconds(
            bits + cut.columns.bit_length()
        )
        seconds += costs.POLYNOMIAL_SECONDS * cut.polynomial_operations + LOOP_SECONDS * cut.loop_operations
        seconds += 1.5 * product * cut.scalar_operations
        held = states * (states if cut.log_terms is None and self.pattern.cyclic else 1)
        return seconds, graph_bytes + ball_bytes * (2 * held * (cut.log_terms or cut.terms) + cut.terms)

    def ball(self, n: int, extra: int, work: Work) -> Ball:
        bits, cut = self.attempt(n, extra)
        with precision(bits):
            if cut is None:
                return self._on_zeros(n, bits, work)
            total = truncated_sum(self.balls, _ratio, self._relative, self.layout.parts(n), cut, work)
            error = arb(0, cut.error(norms(self._sizes, n, _ratio)).abs_upper())
            total += acb(error, error) if self.balls.is_complex else error
        with precision(self.goal + _GUARD_BITS + 2 * cut.columns.bit_length()):
            return total * leading_factor(self.balls(self.pattern.background), n, self.pattern.spare)

    def _on_zeros(self, n: int, bits: int, work: Work) -> Ball:
        parts = self.layout.parts(n)
        total = self.balls(int(n == sum(part.rows * part.copies for part in parts)))
        for part in parts:
            total *= self.balls.power(self.part_on_zeros(part, bits, work), part.copies)
        return total

    def part_on_zeros(self, part: Part, bits: int, work: Work) -> Ball:
        def times(left: Any, right: Any) -> Any:
            work.check()
            return left * right

        balls = self.balls
        weights = {label: balls(weight) for label, weight in part.board.weights.items()}
        graphs, value = automata(part.board, work), balls.zero
        walking, powering = _ways(part, multiplication_seconds(bits))
        if walking < powering:
            return next(islice(path_sums(graphs, weights, Tally(balls, True), work), part.periods, None))
        for graph in graphs:
            factors = [balls.matrix(layer.table(weights, balls.zero)) for layer in graph.layers]
            product = part.board.product(factors, times, part.periods)
            value = sum((product[entry] for entry in graph.counted()), value)
        return value


def _ways(part: Part, product: float) -> tuple[float, float]:
    """The seconds of a board on background 0: row by row, and by squaring."""
    board, periods = part.board, min(part.periods, 1e60)
    sizes = [min(size, 1e60) for size in board.state_counts]
    edges = board.edges_per_state * sum(size ** (2 if board.ends is None else 1) for size in sizes)
    squaring = sum(costs.MATRIX_SECONDS + size**2 * LOOP_SECONDS + size**3 * product / 2 for size in sizes)
    # Row by row, radii may grow by some bits a row, so the precision may have to as well.
    laps = periods + (len(board.head) + (periods + 1) * len(board.tail)) / len(board.period)
    walking = laps * edges * (LOOP_SECONDS + product + multiplication_seconds(periods))
    return walking, (1.5 * part.periods.bit_length() + len(board.steps) - 1) * squaring


def _ratio(above: int, below: int) -> Ball:
    return arb(above) / below


def _float(ball: Ball) -> float:
    return min(max(float(ball), -1e300), 1e300)


def routes(task: Task, _: float) -> Routes:
    encloser = Encloser(task)
    seconds, memory = encloser.cost(task.largest)
    cut = encloser.attempt(task.largest, 0)[1]
    how = "a power of the transfer matrix" if cut is None else f"{cut.terms + 1:.6g} terms of the rook series"
    yield Route(Cost(task.count * seconds, memory, f"{how}, in ball arithmetic"), partial(results, encloser))


def results(encloser: Encloser, work: Work) -> Iterator[Ball]:
    task = encloser.task
    for index, n in enumerate(task.sizes):
        work.reached(index / task.count)
        yield _narrow_ball(encloser, n, work)


def _narrow_ball(encloser: Encloser, n: int, work: Work) -> Ball:
    goal, deadline = encloser.goal, time.monotonic() + min(work.patience, work.seconds_left)
    tried, ball = 0, encloser.ball(n, 0, work)
    if is_accurate(ball, goal):
        return ball

    def attempt(extra: int) -> Ball:
        nonlocal tried, ball
        extra = min(extra, _MAX_EXTRA_BITS)
        if extra == tried or time.monotonic() + encloser.cost(n, extra)[0] > deadline:
            raise UndecidedError(
                "the terms cancel beyond the precision tried, so the value may be 0, and the exact value"
                " is out of reach (a nonzero residue from mod= would show that it is not 0)",
                ball,
            )
        tried = extra
        if not is_accurate(ball := encloser.ball(n, extra, work), goal):
            raise Declined("too many digits cancel")
        return ball

    # A ball that excludes 0 tells how many bits are missing.
    return at_rising_precision(
        attempt, goal + (32 - ball.rel_accuracy_bits() if is_accurate(ball, 1) else 128)
    )
