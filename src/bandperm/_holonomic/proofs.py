"""Proved recurrences and verdicts: Hermite reduction settles the large sizes, and true terms the small ones."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpz_poly

from bandperm._arithmetic.ratios import whole
from bandperm._base.errors import Declined, InputError, LimitError
from bandperm._base.printable import brief, integer_text, to_fraction
from bandperm._holonomic import deciding
from bandperm._holonomic.deriving import derive
from bandperm._holonomic.guessing import shortest
from bandperm._holonomic.hermite import Reduction
from bandperm._holonomic.sequences import BandSequence, RationalSequence
from bandperm._runtime.work import Work
from bandperm._tasks.claim import Claim, integer_roots
from bandperm._tasks.indexed import Verdict

NEARBY_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5)
_TRIED_TERMS = 8


def constant_recurrence(sequence: RationalSequence, work: Work) -> Claim:
    """The shortest with constant coefficients: any other is a multiple of the denominator in lowest terms."""
    (below,) = whole([sequence.function.below / sequence.function.below[0]])
    claim = Claim(tuple(fmpz_poly([c]) for c in below.coeffs()))
    return _started(sequence, claim, int(sequence.function.above.degree()), work)


def derived_recurrence(sequence: BandSequence, work: Work) -> Claim:
    """A short one with polynomial coefficients."""
    reduction = sequence.reduction()
    work.require(reduction.deriving_seconds, "deriving a recurrence from the reduction of this band")
    claim, left_sides = derive(reduction, work)
    shorter = shortest(reduction, claim, max(len(left_sides), sequence.regular), sequence.terms, work)
    claim, last = shorter or (claim, len(left_sides) - 1)
    return _started(sequence, claim, last, work)


def _started(sequence: BandSequence, claim: Claim, last: int, work: Work) -> Claim:
    """The claim with its least start and its initial terms. On the generating function it fails last at `last`."""
    least = deciding.least_start(claim, sequence.true_after(claim, last), sequence.terms, work)
    start = max(least, claim.order)
    stalls = [root for root in integer_roots(claim.coefficients[0], work) if root >= start]
    sequence.terms(range(start - claim.order, start))  # in one run
    initial = {n: sequence.term(n) for n in (*range(start - claim.order, start), *stalls)}
    return replace(claim, start=start, initial=initial)


def decide(sequence: BandSequence, stated: Claim, shift: int, work: Work) -> Verdict | str:
    """The verdict on a claim whose a(n) is the term of index n + shift, or why there is none."""
    shifted, reduction = stated.shifted(shift, work), sequence.reduction()
    try:
        verdict = _by_reduction(sequence, reduction, shifted, work)
    except LimitError as error:
        return str(error).partition(". Try ")[0]  # that advice is about single values
    if verdict.holds:
        _check_stated_terms(sequence, stated, shift)
    elif verdict.start is None:
        with suppress(LimitError):
            return replace(verdict, suggested_shift=_working_shift(reduction, stated, shift, work))
    return verdict


def refuted_by_terms(sequence: BandSequence, claim: Claim, work: Work) -> Verdict | None:
    """The verdict on a claim with a start, if it fails on one of a few terms."""
    with suppress(LimitError, Declined):
        first = max((claim.start or 0) + claim.offset, sequence.regular + claim.order)
        for n, residual in deciding.failures(claim, range(first, first + _TRIED_TERMS), sequence.terms, work):
            return Verdict(False, None, n - claim.offset, _failure_text(claim, n, residual))
    return None


def _by_reduction(sequence: BandSequence, reduction: Reduction, claim: Claim, work: Work) -> Verdict:
    found = deciding.residuals(reduction, claim, work)
    others = f" + the sum of R_j(z) L[t^j/q] over j < {reduction.dimension}" if reduction.dimension else ""
    lines = [
        "The permanents have the generating function F = L[N/Q], from the band's transfer matrix.",
        f"Hermite reduction writes that of the claim's residuals (order {claim.order}, degree {claim.degree}) as",
        f"rho(z){others}, with rational functions of z. Here {found.reason}.",
    ]
    own = None if claim.start is None else claim.start + claim.offset
    if found.last_nonzero is None:
        first = max(sequence.regular + claim.order, claim.order + 1, own or 0)
        n, residual = deciding.first_failure(claim, first, sequence.terms, work)
        lines += ["So infinitely many residuals are not 0.", _failure_text(claim, n, residual)]
        return Verdict(False, None, n - claim.offset, "\n".join(lines))
    true_after = sequence.true_after(claim, found.last_nonzero)
    least = deciding.least_start(claim, true_after, sequence.terms, work)
    proved = max(true_after + 1, least)
    lines.append(f"So the claim is true for n >= {integer_text(proved - claim.offset)}.")
    if least < proved:
        lines.append(f"The true permanents show that it is also true down to n = {least - claim.offset}.")
    doubtful = range(least if own is None else max(own, 0), min(least, true_after + 1))
    wrong = deciding.failures(claim, doubtful, sequence.terms, work) if doubtful else []
    if not wrong:
        return Verdict(True, least - claim.offset, None, "\n".join(lines))
    lines.append(_failure_text(claim, *wrong[-1]))
    return Verdict(False, least - claim.offset, wrong[-1][0] - claim.offset, "\n".join(lines))


def _failure_text(claim: Claim, n: int, residual: Any) -> str:
    difference = brief(to_fraction(residual))
    return f"At n = {brief(n - claim.offset)} the sides differ by {difference}, with denominators cleared."


def _check_stated_terms(sequence: BandSequence, claim: Claim, shift: int) -> None:
    for index, stated in claim.initial.items():
        true = sequence.term(index + shift)
        if true != stated:
            actual = "has no such term" if true is None else f"has {brief(to_fraction(true))}"
            raise InputError(
                f"the claim says a({brief(index)}) = {brief(to_fraction(stated))}, but the band {actual} there;"
                " the recurrence itself holds, so leave that value out if it is a convention"
            )


def _working_shift(reduction: Reduction, claim: Claim, shift: int, work: Work) -> int | None:
    for step in NEARBY_SHIFTS if claim.degree or claim.forcing else ():
        if deciding.residuals(reduction, claim.shifted(shift + step, work), work).last_nonzero is not None:
            return shift + step
    return None
