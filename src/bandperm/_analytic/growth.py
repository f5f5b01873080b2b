"""The growth rate on background 0, with the terms that attain it."""

from functools import reduce
from typing import Any

from flint import acb, arb

from bandperm._analytic.poles import GrowthTerm, leading_terms
from bandperm._arithmetic.balls import Ball, precision
from bandperm._arithmetic.rings import ExactRing
from bandperm._costs.proofs import roots_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.generating_function import function_seconds
from bandperm._transfer.strips import band_board

_GUARD_BITS = 8


def rate_and_terms(
    ring: ExactRing, pattern: Pattern, scale: Any, bits: int, work: Work
) -> tuple[Ball, tuple[GrowthTerm, ...]]:
    """For the band that is the pattern over `scale`, rounded to `bits`."""
    board, missed = band_board(ring, pattern)
    if missed:
        return arb(0), ()
    roots = roots_seconds(board.states, bits + 4 * ring.log_size(pattern.weights.values()))
    work.require(function_seconds(ring, board) + roots, "the growth rate of this band")
    found = leading_terms(ring, pattern, scale, bits + _GUARD_BITS, work)
    with precision(bits + _GUARD_BITS):
        rate = reduce(arb.max, [abs(acb(term.eigenvalue)) for term in found] or [arb(0)])
    with precision(bits):
        return +rate, tuple(GrowthTerm(+term.coefficient, term.power, +term.eigenvalue) for term in found)
