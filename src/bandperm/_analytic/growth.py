"""The growth rate on background 0, with the terms that attain it.

There are two rows: the poles of the exact generating function, and for values ≥ 0 the dominant blocks of the transfer
matrix, which take time in proportion to the states.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

from flint import acb, arb, fmpz

from bandperm._analytic.poles import leading_terms
from bandperm._arithmetic.balls import Ball, precision
from bandperm._arithmetic.ratios import log_ratio
from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined, LimitError
from bandperm._costs import perron as costs
from bandperm._costs.proofs import roots_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.indexed import GrowthTerm, IndexedBand, LogRate, WholeFunction, asked
from bandperm._tasks.route import Cost, Reduction, Route, Routes, Solver
from bandperm._tasks.task import Question, Task
from bandperm._transfer.board import Board
from bandperm._transfer.components import components
from bandperm._transfer.families import Family
from bandperm._transfer.generating_function import band_function, by_powers_of_t, function_seconds
from bandperm._transfer.strips import band_board
from bandperm._transfer.surveying import COUNTING_BUDGET, Survey

_GUARD_BITS = 8
_FEW_STATES = 64  # their generating function is short, and costs less than loading SciPy
_WHAT = "the growth rate of this band"


def loading_seconds(task: Task) -> float:
    """The wait for SciPy before a Perron root. The crossover, which asks for rates, has loaded it."""
    return 0.0 if isinstance(task.question, LogRate) else costs.START_SECONDS


def pole_routes(task: Task, _: float) -> Routes:
    band, bits = _from_first_step(task)
    ring, pattern, step, period = band.ring, band.pattern, band.step, band.pattern.period
    board, missed = band_board(ring, pattern)

    def of_integers(solver: Solver) -> Any:
        """The degree may lie far below any guess, as on a grid. So only now can the other row be weighed."""
        try:
            above, below = next(solver.planned()[0]).integer_sides()
            seconds = roots_seconds(below.degree(), bits + 4 * below.height_bits() / len(below))
            solver.work.require(seconds, _WHAT)
        except LimitError:
            with suppress(Declined):
                return next(solver.solve(task, solver.work))
            raise
        if seconds > loading_seconds(task):
            with suppress(Declined):
                return next(solver.solve(task, solver.work, seconds))
        return _answer(task, leading_terms(above, below, bits, solver.work))

    def of_gaussians(work: Work) -> Any:
        function = band_function(ring, pattern, work, step, band.shift)
        above, below = (by_powers_of_t(ring, side)[0] for side in (function.numerator, function.denominator))
        return _answer(task, leading_terms(above, below, bits, work))

    if missed:  # some rows hold nothing
        yield Route(Cost(reason=_WHAT), lambda work: _answer(task, []))
    elif ring is INTEGERS:
        yield Reduction(Cost(reason=_WHAT), of_integers, [Task(band, WholeFunction())])
    else:
        classes, laps = period // math.gcd(step, period), min(step // math.gcd(step, period), 10**30)
        root_bits = bits + 4 * laps * period * ring.log_size(board.weights.values())
        seconds = classes * laps**2 * function_seconds(ring, board)
        yield Route(Cost(seconds + roots_seconds(classes * board.states, root_bits), 0, _WHAT), of_gaussians)


def perron_routes(task: Task, _: float) -> Routes:
    band, bits = _from_first_step(task)
    if not band.pattern.is_nonnegative or (board := _board(band, band.shift)).states <= _FEW_STATES:
        return
    from bandperm._analytic.dominant_blocks import dominant_terms, largest_log_root, whole

    whole_step = math.lcm(band.step, band.pattern.period)

    def in_floats(work: Work) -> float:
        """It needs no terms, so ties do no harm."""
        boards = (_board(band, band.shift + rows) for rows in range(0, whole_step, band.step))
        largest = max(largest_log_root(x, whole_step, work) for x in boards)
        return largest + log_ratio(
            max(band_board(INTEGERS, band.pattern)[0].weights.values()) or 1, band.scale
        )

    def in_balls(work: Work) -> Any:
        # Only the poles can prove two roots equal.
        may_list_ties = (
            function_seconds(INTEGERS, board) + roots_seconds(board.states, bits) > work.time_limit
        )
        return _answer(task, dominant_terms(board, band.step, band.shift, bits, may_list_ties, work))

    is_rate = isinstance(task.question, LogRate)
    if is_rate and len(components(board)[0]) > 1:
        return
    ball_bits = 0 if is_rate else bits + band.step.bit_length()
    survey = Survey(INTEGERS, whole(board), Work(), COUNTING_BUDGET)
    edges = survey.states * board.edges_per_state
    passes = ball_bits / costs.BITS_PER_PASS * (1 + ball_bits / 2000)
    seconds = loading_seconds(task) + survey.walking_seconds(0, 0)
    seconds += edges * costs.ROOT_EDGE_SECONDS * min(len(board.period), costs.MOST_SLOWING_LAYERS)
    seconds += (edges + costs.ROOT_CALL_EDGES) * passes * costs.BALL_EDGE_SECONDS
    cost = Cost(whole_step // band.step * seconds, edges * (costs.BALL_EDGE_BYTES + ball_bits / 4), _WHAT)
    yield Route(cost, in_floats if is_rate else in_balls)


def _board(band: IndexedBand, rows: int) -> Board:
    if band.pattern.is_plain:
        return band_board(INTEGERS, band.pattern)[0]
    return Family(INTEGERS, band.pattern).board(rows)


def _from_first_step(task: Task) -> tuple[IndexedBand, int]:
    """The band without the whole steps of its shift, and the bits that its terms need."""
    band = asked(task, Question)[0]
    bits = (task.bits or 0) + _GUARD_BITS + 2 * abs(band.shift).bit_length()
    return replace(band, shift=band.shift % band.step), bits


def _answer(task: Task, terms: list[GrowthTerm]) -> tuple[Ball, tuple[GrowthTerm, ...]] | float:
    """What the task asks for, from the terms of the pattern without the whole steps of its shift."""
    band = asked(task, Question)[0]
    with precision(_from_first_step(task)[1] + band.step.bit_length()):
        per_step, at_first = (arb(band.scale) ** fmpz(rows) for rows in (band.step, band.shift))
        ahead = fmpz(band.shift // band.step)
        terms = [
            GrowthTerm(x.coefficient * x.eigenvalue**ahead / at_first, x.power, x.eigenvalue / per_step)
            for x in terms
        ]
        rate = reduce(arb.max, [abs(acb(term.eigenvalue)) for term in terms] or [arb(0)])
        if isinstance(task.question, LogRate):
            return -math.inf if rate == 0 else float(rate.log() / band.step)
    with precision(task.bits or 0):
        return +rate, tuple(GrowthTerm(+term.coefficient, term.power, +term.eigenvalue) for term in terms)
