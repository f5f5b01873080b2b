"""The growth rate on background 0, with the terms that attain it.

There are two ways: the poles of the exact generating function, and for values ≥ 0 the dominant blocks of the transfer
matrix. The second takes time in proportion to the states, and is tried first where it costs less.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

from flint import acb, arb, fmpz

from bandperm._analytic.poles import GrowthTerm, leading_terms
from bandperm._arithmetic.balls import Ball, precision
from bandperm._arithmetic.rings import INTEGERS, ExactRing, Polynomial
from bandperm._base.band import items_of
from bandperm._base.errors import Declined, LimitError
from bandperm._base.memory import fits_in_memory
from bandperm._costs import perron as costs
from bandperm._costs.proofs import roots_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.board import Board
from bandperm._transfer.components import components
from bandperm._transfer.families import Family
from bandperm._transfer.generating_function import band_function, by_powers_of_t, function_seconds
from bandperm._transfer.rational import rational_function, surveyed
from bandperm._transfer.strips import band_board
from bandperm._transfer.surveying import COUNTING_BUDGET, Survey

_GUARD_BITS, _FLOAT_BITS = 8, 53
_FEW_STATES = 64  # their generating function is short, and costs less than loading SciPy
_WHAT = "the growth rate of this band"


def is_nonnegative(ring: ExactRing, pattern: Pattern) -> bool:
    listed = (*pattern.diagonals.items(), *pattern.defects)
    return ring is INTEGERS and all(x >= 0 for _, value in listed for x in items_of(value))


def log_ratio(above: Any, below: Any) -> float:
    """Of positive integers of any length."""
    above, below = int(above), int(below)
    twos: int = above.bit_length() - below.bit_length()
    twos *= abs(twos) > 1000
    return math.log((above << max(0, -twos)) / (below << max(0, twos))) + twos * math.log(2)


def rate_and_terms(
    ring: ExactRing, pattern: Pattern, step: int, shift: int, scale: Any, bits: int, work: Work
) -> tuple[Ball, tuple[GrowthTerm, ...]]:
    """For step·n + shift rows of the band that is the pattern over `scale`, rounded to `bits`."""
    if band_board(ring, pattern)[1]:  # some rows hold nothing
        return arb(0), ()
    # Whole steps of the shift only multiply each leading coefficient by a power of its eigenvalue.
    ahead, rest = divmod(shift, step)
    working = bits + _GUARD_BITS + 2 * abs(shift).bit_length()
    found = _terms(ring, pattern, step, rest, working, work)
    with precision(working + step.bit_length()):
        per_step, at_first = (arb(scale) ** fmpz(rows) for rows in (step, shift))
        found = [
            GrowthTerm(
                x.coefficient * x.eigenvalue ** fmpz(ahead) / at_first, x.power, x.eigenvalue / per_step
            )
            for x in found
        ]
        rate = reduce(arb.max, [abs(acb(term.eigenvalue)) for term in found] or [arb(0)])
    with precision(bits):
        return +rate, tuple(GrowthTerm(+term.coefficient, term.power, +term.eigenvalue) for term in found)


def log_rate(pattern: Pattern, step: int, shift: int, scale: Any, work: Work) -> float:
    """The upper limit of ln per / rows for a nonnegative band, as a float. It needs no terms, so ties do no harm."""
    stride = math.gcd(*pattern.diagonals)
    if pattern.is_plain and step == 1 and stride > 1:  # interleaved copies of a narrower band
        pattern = replace(pattern, diagonals={offset // stride: x for offset, x in pattern.diagonals.items()})
    board, missed = band_board(INTEGERS, pattern)
    if missed:
        return -math.inf
    if board.states > _FEW_STATES and len(components(board)[0]) == 1:
        from bandperm._analytic.dominant_blocks import largest_log_root

        whole_step = math.lcm(step, pattern.period)
        boards = [_board(pattern, rows) for rows in range(shift, shift + whole_step, step)]
        seconds, memory = _blocks_cost(board, 0, work)
        work.require(len(boards) * seconds, _WHAT, memory)
        with suppress(Declined):
            largest = max(largest_log_root(x, whole_step, work) for x in boards)
            return largest + log_ratio(max(board.weights.values()) or 1, scale)
    rate = rate_and_terms(INTEGERS, pattern, step, shift, scale, _FLOAT_BITS, work)[0]
    with precision(_FLOAT_BITS):
        return -math.inf if rate == 0 else float(rate.log() / step)


def _board(pattern: Pattern, rows: int) -> Board:
    return band_board(INTEGERS, pattern)[0] if pattern.is_plain else Family(INTEGERS, pattern).board(rows)


def _terms(
    ring: ExactRing, pattern: Pattern, step: int, shift: int, bits: int, work: Work
) -> list[GrowthTerm]:
    function = cache(partial(_function, ring, pattern, step, shift, bits, work))

    def by_poles() -> list[GrowthTerm]:
        above, below = function()
        if ring is INTEGERS:
            work.require(_roots_seconds(below, bits), _WHAT)
        return leading_terms(above, below, bits, work)

    if not is_nonnegative(ring, pattern) or (board := _board(pattern, shift)).states <= _FEW_STATES:
        return by_poles()
    building, rival = _poles_seconds(board, bits, work)
    if rival < costs.START_SECONDS:
        return by_poles()
    seconds, memory = _blocks_cost(board, bits + step.bit_length(), work)
    if not (seconds <= work.time_limit and fits_in_memory(memory)):
        if max(seconds, work.time_limit) < building:  # both ways are out of reach, and this is the nearer
            work.require(seconds, _WHAT, memory)
        return by_poles()
    if building < seconds < rival:
        # The true degree may lie far below the guess, as on a grid, and is cheap to learn.
        try:
            rival = _roots_seconds(function()[1], bits)
        except LimitError:
            rival = math.inf
    if rival <= seconds:
        return by_poles()

    from bandperm._analytic.dominant_blocks import dominant_terms

    try:
        return dominant_terms(board, step, shift, bits, rival > work.time_limit, work)
    except Declined as reason:
        obstacle = str(reason)
    try:
        return by_poles()
    except LimitError as error:
        raise LimitError(f"{error}. Its Perron root does not give the terms, since {obstacle}") from None


def _roots_seconds(below: Any, bits: int) -> float:
    return roots_seconds(below.degree(), bits + 4 * below.height_bits() / len(below))


def _poles_seconds(board: Board, bits: int, work: Work) -> tuple[float, float]:
    """For the generating function, and for that with its poles."""
    root_bits = bits + 4 * len(board.period) * INTEGERS.log_size(board.weights.values())
    building, order = function_seconds(INTEGERS, board), board.states
    if building + roots_seconds(order, root_bits) >= costs.START_SECONDS:
        surveys = list(surveyed(board, work))
        building = sum(x.function_seconds() for _, x in surveys)
        order = math.prod(min(x.order, 1e10) for index, x in surveys if index == 0)
    return building, building + roots_seconds(order, root_bits)


def _blocks_cost(board: Board, bits: int, work: Work) -> tuple[float, float]:
    """Seconds and bytes, to so many bits; 0 for floats."""
    from bandperm._analytic.dominant_blocks import whole

    survey = Survey(INTEGERS, whole(board), work, COUNTING_BUDGET)
    edges = survey.states * board.edges_per_state
    passes = bits / costs.BITS_PER_PASS * (1 + bits / 2000)
    seconds = costs.START_SECONDS + survey.walking_seconds(0, 0)
    seconds += edges * costs.ROOT_EDGE_SECONDS * min(len(board.period), costs.MOST_SLOWING_LAYERS)
    seconds += (edges + costs.ROOT_CALL_EDGES) * passes * costs.BALL_EDGE_SECONDS
    return seconds, edges * (costs.BALL_EDGE_BYTES + bits / 4)


def _function(
    ring: ExactRing, pattern: Pattern, step: int, shift: int, bits: int, work: Work
) -> tuple[Polynomial, Polynomial]:
    """Its coefficients are the permanents, for large n. A complex band's is refused if its poles are out of reach."""
    if ring is INTEGERS:
        return rational_function(pattern, work, step, shift)[:2]
    board, period = band_board(ring, pattern)[0], pattern.period
    classes, laps = period // math.gcd(step, period), min(step // math.gcd(step, period), 10**30)
    root_bits = bits + 4 * laps * period * ring.log_size(board.weights.values())
    seconds = classes * laps**2 * function_seconds(ring, board)
    work.require(seconds + roots_seconds(classes * board.states, root_bits), _WHAT)
    function = band_function(ring, pattern, work, step, shift)
    above, below = (by_powers_of_t(ring, side)[0] for side in (function.numerator, function.denominator))
    return above, below
