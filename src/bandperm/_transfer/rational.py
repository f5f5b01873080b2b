"""The generating function of an integer band on background 0, proved and in lowest terms."""

from flint import fmpz_poly

from bandperm._arithmetic.rings import INTEGERS
from bandperm._runtime.work import Work
from bandperm._tasks.pattern import Pattern
from bandperm._transfer.generating_function import band_function, function_seconds, function_start
from bandperm._transfer.strips import band_board


def rational_function(
    pattern: Pattern, work: Work, step: int = 1, shift: int = 0
) -> tuple[fmpz_poly, fmpz_poly, int]:
    """(N, Q, start): from n = start on, [z^n] N/Q is the permanent of step·n + shift rows. Q(0) = 1."""
    work.require(function_seconds(INTEGERS, band_board(INTEGERS, pattern)[0]), "the generating function")
    function = band_function(INTEGERS, pattern, work, step, shift)
    sides = (function.numerator, function.denominator)
    above, below = (fmpz_poly([term[0] if term else 0 for term in side]) for side in sides)
    common = above.gcd(below)
    common *= common[0]
    return above // common, below // common, function_start(INTEGERS, pattern, step, shift)
