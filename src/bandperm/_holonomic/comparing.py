"""Deciding a claimed generating function: its difference from the true one is rational."""

from itertools import count
from typing import Any

from flint import fmpq_poly

from bandperm._arithmetic.ratios import Ratio
from bandperm._base.printable import brief, to_fraction
from bandperm._holonomic.proofs import NEARBY_SHIFTS
from bandperm._holonomic.sequences import RationalSequence, expansion
from bandperm._runtime.work import Work
from bandperm._tasks.claim import FunctionClaim
from bandperm._tasks.indexed import Verdict


def decide_function(sequence: RationalSequence, claim: FunctionClaim, shift: int, work: Work) -> Verdict:
    """The claim's coefficient of x^n is the term of index n + shift."""
    own = _lowest_degree(claim.function.above) if claim.start is None else max(claim.start, 0)
    # From this n on every matrix exists, and the true function has its permanent.
    regular = max(sequence.regular - shift, 0)
    lines = [
        "The band's transfer matrix gives the permanents a rational generating function, whose denominator",
        f"has degree {sequence.function.below.degree()} in lowest terms.",
    ]
    difference = _difference(sequence, claim, shift)
    if not difference.is_polynomial:
        # Past its numerator, as many zeros in a row as its denominator's degree would end the series.
        first = max(own or 0, regular)
        length = max(first + max(shift, 0), len(difference.above)) + len(difference.below)
        series = expansion(difference, length, work)
        n = next(n for n in count(first) if series[n + max(shift, 0)] != 0)
        lines += ["The claim differs from it by a function with a pole, so in infinitely many coefficients."]
        lines += [_failure_text(sequence, claim, n, shift, work)]
        nearby = (shift + step for step in NEARBY_SHIFTS)
        working = next((k for k in nearby if _difference(sequence, claim, k).is_polynomial), None)
        return Verdict(False, None, n, "\n".join(lines), working)
    proved = max(len(difference.above) - max(shift, 0), regular)
    lines.append(f"The claim differs from it by a polynomial, and not from x^{proved} on.")
    claimed, true = expansion(claim.function, proved, work), sequence.terms(range(shift, proved + shift))
    doubtful = [n for n in range(proved) if n + shift not in true or true[n + shift] != claimed[n]]
    least = doubtful[-1] + 1 if doubtful else 0
    if least < proved:
        lines.append(f"The true permanents show that its coefficients are also right down to n = {least}.")
    wrong = [n for n in doubtful if own is not None and n >= own and n + shift in true]
    if not wrong:
        return Verdict(True, least, None, "\n".join(lines))
    lines.append(_failure_text(sequence, claim, wrong[-1], shift, work))
    return Verdict(False, least, wrong[-1], "\n".join(lines))


def _lowest_degree(polynomial: Any) -> int | None:
    return next((degree for degree, c in enumerate(polynomial.coeffs()) if c != 0), None)


def _difference(sequence: RationalSequence, claim: FunctionClaim, shift: int) -> Ratio:
    """Its coefficient of x^(n + max(shift, 0)) compares the two at the claim's n."""
    ahead, behind = (Ratio(fmpq_poly([1]).left_shift(max(k, 0))) for k in (shift, -shift))
    return claim.function * ahead - sequence.function * behind


def _failure_text(sequence: RationalSequence, claim: FunctionClaim, n: int, shift: int, work: Work) -> str:
    claimed, true = expansion(claim.function, n + 1, work)[n], sequence.term(n + shift)
    return f"At n = {n} its coefficient is {brief(to_fraction(claimed))}, and a(n) is {brief(to_fraction(true))}."
