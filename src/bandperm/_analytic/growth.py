"""The growth rate on background 0, with the terms that attain it."""

import math
from functools import reduce
from typing import Any

from flint import acb, arb, fmpz

from bandperm._analytic.poles import GrowthTerm, leading_terms
from bandperm._arithmetic.balls import Ball, precision
from bandperm._arithmetic.rings import INTEGERS, ExactRing, Polynomial
from bandperm._costs.proofs import roots_seconds
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.generating_function import band_function, by_powers_of_t, function_seconds
from bandperm._transfer.rational import rational_function
from bandperm._transfer.strips import band_board

_GUARD_BITS = 8


def rate_and_terms(
    ring: ExactRing, pattern: Pattern, step: int, shift: int, scale: Any, bits: int, work: Work
) -> tuple[Ball, tuple[GrowthTerm, ...]]:
    """For step·n + shift rows of the band that is the pattern over `scale`, rounded to `bits`."""
    if band_board(ring, pattern)[1]:  # some rows hold nothing
        return arb(0), ()
    # Whole steps of the shift only multiply each leading coefficient by a power of its eigenvalue.
    ahead, rest = divmod(shift, step)
    working = bits + _GUARD_BITS + 2 * abs(shift).bit_length()
    found = leading_terms(*_function(ring, pattern, step, rest, working, work), working, work)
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


def _function(
    ring: ExactRing, pattern: Pattern, step: int, shift: int, bits: int, work: Work
) -> tuple[Polynomial, Polynomial]:
    """Its coefficients are the permanents, for large n. It is refused if its poles to `bits` are out of reach."""
    what = "the growth rate of this band"
    if ring is INTEGERS:
        above, below, _ = rational_function(pattern, work, step, shift)
        work.require(roots_seconds(below.degree(), bits + 4 * below.height_bits() / len(below)), what)
        return above, below
    board, period = band_board(ring, pattern)[0], pattern.period
    classes, laps = period // math.gcd(step, period), min(step // math.gcd(step, period), 10**30)
    root_bits = bits + 4 * laps * period * ring.log_size(board.weights.values())
    seconds = classes * laps**2 * function_seconds(ring, board)
    work.require(seconds + roots_seconds(classes * board.states, root_bits), what)
    function = band_function(ring, pattern, work, step, shift)
    above, below = (by_powers_of_t(ring, side)[0] for side in (function.numerator, function.denominator))
    return above, below
