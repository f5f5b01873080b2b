"""The generating function of an integer band on background 0, proved and in lowest terms."""

import math
from collections.abc import Iterator
from functools import partial, reduce

from flint import fmpz_poly

from bandperm._arithmetic.rings import INTEGERS
from bandperm._base.errors import Declined, LimitError
from bandperm._base.memory import require_memory
from bandperm._costs import transfer as costs
from bandperm._costs.machine import multiplication_seconds
from bandperm._costs.proofs import GCD_PRODUCTS
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.board import Board
from bandperm._transfer.c_finite import Fraction, in_lowest_terms, interleaved, section, termwise_product
from bandperm._transfer.components import components
from bandperm._transfer.families import Family
from bandperm._transfer.generating_function import board_function, function_seconds, function_start
from bandperm._transfer.surveying import COUNTING_BUDGET, Survey

# A determinant that takes less than this is done before NumPy would have loaded.
_QUICK_SECONDS = 0.02


def rational_function(
    pattern: Pattern, work: Work, step: int = 1, shift: int = 0
) -> tuple[fmpz_poly, fmpz_poly, int]:
    """(N, Q, start): from n = start on, [z^n] N/Q is the permanent of step·n + shift rows. Q(0) = 1."""
    try:
        whole = _of_family(Family(INTEGERS, pattern), work, step, shift)
    except Declined as reason:
        raise LimitError(f"the generating function is out of reach: {reason}") from None
    return whole.numerator, whole.denominator, function_start(INTEGERS, pattern, step, shift)


def _of_family(family: Family, work: Work, step: int, shift: int) -> Fraction:
    # Where a step is no multiple of the period, n falls into classes, each with a board of its own.
    classes, first = (
        family.period // math.gcd(step, family.period),
        max(0, -((shift - family.settled) // step)),
    )
    require_memory(costs.OBJECT_BYTES * first, "a generating function that starts so late")
    parts = []
    for n in range(first, first + classes):
        board = family.board(rows := step * n + shift)
        skipped = (rows - board.rows(0)) // family.period
        parts.append(
            section(board_fraction(board, classes, work), step * classes // family.period, skipped, work)
        )
    return interleaved(parts, first, work)


def board_fraction(board: Board, alike: int, work: Work) -> Fraction:
    """By the number of periods. So many boards like it must be done in all."""
    if alike * function_seconds(INTEGERS, board) < _QUICK_SECONDS:
        function = board_function(INTEGERS, board, work)
        sides = (function.numerator, function.denominator)
        above, below = (fmpz_poly([term[0] for term in side]) for side in sides)
        gcd_seconds = GCD_PRODUCTS * multiplication_seconds(max(above.height_bits(), below.height_bits()))
        work.require(alike * (len(above) + len(below)) * gcd_seconds, "a generating function in lowest terms")
        return in_lowest_terms(above, below)
    classes, seconds = dict[int, list[Survey]](), 0.0
    for index, survey in surveyed(board, work):
        classes.setdefault(index, []).append(survey)
        seconds += alike * survey.function_seconds()
        what = f"the generating function of a transfer matrix of about {survey.states:.3g} states"
        work.require(seconds, what, survey.function_bytes())
    times = partial(termwise_product, work=work)
    products = [reduce(times, (x.function(work) for x in factors)) for factors in classes.values()]
    return interleaved(products, 0, work)


def surveyed(board: Board, work: Work) -> Iterator[tuple[int, Survey]]:
    """Each component, after the class of sizes that it serves."""
    split = components(board)
    budget = max(COUNTING_BUDGET / 8, COUNTING_BUDGET / sum(map(len, split)))
    for index, factors in enumerate(split):
        for component in factors:
            yield index, Survey(INTEGERS, component, work, budget)
