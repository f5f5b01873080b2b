"""`recurrence`, `prove` and `system`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from bandperm._api.problem import band_problem, lowered_band, zeros_band
from bandperm._base.band import Band, checked_band
from bandperm._base.errors import Declined, InputError, LimitError, UndecidedError, UnsupportedError
from bandperm._base.kinds import Kind, checked_integer, checked_list, checked_value, kind_of
from bandperm._base.printable import brief, integer_text, printable, to_fmpq, to_fraction, to_int
from bandperm._formats.claims import MAX_INDEX, listed_claim, parse_claim
from bandperm._formats.exports import FORMATS, format_named
from bandperm._holonomic import deciding
from bandperm._holonomic.deriving import derive
from bandperm._holonomic.first_order import LinearSystem, first_order, initial_seconds
from bandperm._holonomic.guessing import shortest
from bandperm._holonomic.hermite import Reduction, reduction_of, reduction_size
from bandperm._holonomic.sources import sources
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._tasks.claim import Claim, integer_roots

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["LinearSystem", "Recurrence", "Verdict", "prove", "recurrence", "system"]

_NEARBY_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5)
_MAX_STORED_INDEX = 10**100
_LONG_SECONDS, _TRIED_TERMS = 3.0, 8


@dataclass(frozen=True)
class Recurrence:
    """Σ_i coefficients[i](n) · a(n − i) = 0 for every n ≥ start: proved.

    A coefficient is a polynomial in n, lowest degree first. `initial` maps n to a(n) for the sizes just
    before `start`, and for later ones at which coefficients[0] vanishes.
    """

    coefficients: list[list[int]]
    start: int
    initial: dict[int, int | Fraction]

    def __post_init__(self) -> None:
        if not isinstance(self.initial, Mapping):
            raise InputError(f"the initial values are a mapping {{n: value}}, not {brief(self.initial)}")
        initial = {_index(n, "an index"): _rational(x, "an initial value") for n, x in self.initial.items()}
        vars(self).update(
            coefficients=_rows(self.coefficients), start=_index(self.start, "start"), initial=initial
        )

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def degree(self) -> int:
        return max(map(len, self.coefficients)) - 1

    def export(self, format: str = "text") -> str:
        """As text in the style of the OEIS, or as latex, sympy, pari, maple, mathematica or json."""
        rows = _integer_rows(listed_claim(self.coefficients))
        if rows[0] == [0]:
            raise UnsupportedError("an export needs a term in a(n), and coefficients[0] is 0")
        return FORMATS[format_named(format)](rows, self.start, self.initial)

    def __str__(self) -> str:
        return self.export()


def _index(value: Any, what: str) -> int:
    if abs(index := checked_integer(value, what)) > _MAX_STORED_INDEX:
        raise InputError(f"{what} of a recurrence goes up to 10^100, not {brief(index)}")
    return index


def _rational(value: Any, what: str) -> Any:
    if not isinstance(checked := checked_value(value, what), int | Fraction):
        raise InputError(f"{what} is an integer or a fraction, not {brief(value)}")
    return printable(checked)


def _rows(coefficients: Any) -> list[list[Any]]:
    what = "a claim that is neither text nor a Recurrence"
    rows = (checked_list(row, "a polynomial of the claim") for row in checked_list(coefficients, what))
    listed = [[_rational(c, "a coefficient") for c in row] for row in rows]
    if not any(map(any, listed)):
        raise InputError("the claim is all zero, so it claims nothing")
    return listed


def _integer_rows(claim: Claim) -> list[list[int]]:
    return [list(map(to_int, c.coeffs())) or [0] for c in claim.coefficients]


@dataclass(frozen=True)
class Verdict:
    """A proved decision. Its numbers are in the claim's own n."""

    holds: bool
    start: int | None  # the least n from which the claim is true; None if there is none, or none is known
    counterexample: int | None  # for a refuted claim, an n at which it is false
    argument: str  # the proof, in words
    suggested_shift: int | None = None  # a nearby shift under which a refuted claim is true for all large n

    def __post_init__(self) -> None:
        vars(self).update({name: to_int(x) for name, x in vars(self).items() if type(x) is int})  # printable

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        if self.holds:
            return f"holds for n >= {self.start}"
        text = f"refuted: it fails at n = {self.counterexample}"
        if self.start is not None:
            return f"{text}, but holds for n >= {self.start}"
        return (
            text if self.suggested_shift is None else f"{text}, but holds with shift {self.suggested_shift}"
        )


class _Sequence:
    """A band's permanents or hit counts: their generating function, and their true terms."""

    def __init__(self, band: Any, hits: Any, work: Work) -> None:
        self.band, self._work = _plain_band(band, Kind.FRACTION, "integers or fractions"), work
        self.hits = None if hits is None else checked_integer(hits, "hits", 0)
        lowered, pattern = lowered_band(self.band if hits is None else zeros_band(self.band))
        self._scale, self.pattern = lowered.denominator, pattern.trimmed()
        # From this size on, no diagonals meet, and the terms are those of the generating function.
        self.regular = self.band.span + 1 if pattern.cyclic else 0
        self._known: dict[int, Any] = {}

    def reduction(self, deriving: bool) -> Reduction:
        reducing, eliminating, _ = reduction_size(self.pattern, self.hits)
        what = f"the reduction of a band of width {brief(self.pattern.span + 1)}"
        self._work.require(reducing + eliminating * deriving, what)
        return reduction_of(self.pattern, self._scale, self.hits, self._work)

    def terms(self, sizes: range) -> dict[int, Any]:
        missing = [n for n in sizes if n not in self._known and self._is_defined(n)]
        if missing:
            values = band_problem(self.band, missing, hits=self.hits).values(self._work.part(0, 0))
            self._known |= zip(missing, map(to_fmpq, values))
        return self._known

    def _is_defined(self, n: int) -> bool:
        try:
            self.band.check_size(n)
        except InputError:
            return False
        return n >= 0

    def true_after(self, claim: Claim, last_nonzero: int) -> int:
        return max(last_nonzero, self.regular + claim.order - 1)


def _plain_band(band: Any, widest: Kind, allowed: str) -> Band:
    checked = checked_band(band)
    kinds = {Kind.INTEGER, Kind.FRACTION, widest}
    if checked.defects or any(kind_of(x) not in kinds for x in checked.values):
        hint = "; system takes names" * (checked.kind is Kind.NAME and widest is not Kind.NAME)
        raise UnsupportedError(f"this takes a band without defects whose values are {allowed}{hint}")
    return checked


def recurrence(
    band: Band,
    *,
    hits: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Recurrence:
    """A short, proved recurrence with polynomial coefficients for the band's permanents, or hit counts.

    >>> import bandperm as bp
    >>> print(bp.recurrence(bp.toeplitz([0, 0])))
    a(n) = (n-1)*a(n-1) + (n-1)*a(n-2) + a(n-3) for n >= 3, with a(0) = 1, a(1) = 0, a(2) = 0.
    """
    work = Work(workers, executor, progress, time_limit)
    sequence = _Sequence(band, hits, work)
    reduction = sequence.reduction(deriving=True)
    claim, left_sides = derive(reduction, work)
    last = len(left_sides) - 1
    claim, last = shortest(reduction, claim, max(last + 1, sequence.regular), sequence.terms, work) or (
        claim,
        last,
    )
    start = max(
        deciding.least_start(claim, sequence.true_after(claim, last), sequence.terms, work), claim.order
    )
    stalls = [root for root in integer_roots(claim.coefficients[0], work) if root >= start]
    initial = {}
    for n in (*range(start - claim.order, start), *stalls):
        value = sequence.terms(range(n, n + 1))[n]
        initial[n] = to_int(value.p) if sequence.band.kind is Kind.INTEGER else to_fraction(value)
    work.finish()
    return Recurrence(_integer_rows(claim), start, initial)


def prove(
    band: Band,
    claim: Any,
    *,
    start: int | None = None,
    shift: int = 0,
    hits: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Verdict:
    """Decide whether a recurrence is true from `start` on or, with none, for all large n.

    The claim is text, a list of coefficients or a `Recurrence`. Its a(n) is the permanent of size n + shift.

    >>> import bandperm as bp
    >>> print(bp.prove(bp.circulant([0]), "a(n) = n*a(n-1) + (-1)^n"))
    holds for n >= 1
    """
    work = Work(workers, executor, progress, time_limit)
    stated = _checked_claim(claim, work)
    if start is not None:
        stated = replace(stated, start=checked_integer(start, "start"))
    if abs(shift := checked_integer(shift, "shift")) > MAX_INDEX:
        raise InputError(f"a shift goes up to {MAX_INDEX}, not {brief(shift)}")
    sequence = _Sequence(band, hits, work)
    shifted = stated.shifted(shift, work)
    if (refuted := _refuted_by_terms(sequence, shifted, work)) is not None:
        work.finish()
        return refuted
    reduction = sequence.reduction(deriving=False)
    try:
        verdict = _decide(sequence, reduction, shifted, work)
    except LimitError as error:
        cause = str(error).partition(". Try ")[0]  # that advice is about single values
        raise UndecidedError(f"could not decide the claim: {cause}") from None
    if verdict.holds:
        _check_stated_terms(sequence, stated, shift)
    elif verdict.start is None:
        with suppress(LimitError):
            verdict = replace(
                verdict, suggested_shift=_working_shift(sequence, reduction, stated, shift, work)
            )
    work.finish()
    return verdict


def _checked_claim(claim: Any, work: Work) -> Claim:
    if isinstance(claim, str):
        return parse_claim(claim, work)
    if not isinstance(claim, Recurrence):
        return listed_claim(_rows(claim))
    initial = {n: to_fmpq(value) for n, value in claim.initial.items()}
    return replace(listed_claim(claim.coefficients), start=claim.start, initial=initial)


def _refuted_by_terms(sequence: _Sequence, claim: Claim, work: Work) -> Verdict | None:
    """Where the reduction is long, a claim with a start is first tried on a few terms. That can only refute it."""
    if claim.start is None or reduction_size(sequence.pattern, sequence.hits)[0] < _LONG_SECONDS:
        return None
    first = max(claim.start + claim.offset, sequence.regular + claim.order)
    try:
        wrong = deciding.failures(claim, range(first, first + _TRIED_TERMS), sequence.terms, work)
    except LimitError:
        return None
    return (
        Verdict(False, None, wrong[0][0] - claim.offset, _failure_text(claim, *wrong[0])) if wrong else None
    )


def _decide(sequence: _Sequence, reduction: Reduction, claim: Claim, work: Work) -> Verdict:
    found = deciding.residuals(reduction, claim, work)
    basis = (
        f"rho(z) + the sum of R_j(z) L[t^j/q] over j < {reduction.dimension}"
        if reduction.dimension
        else "rho(z)"
    )
    lines = [
        "The permanents have the generating function F = L[N/Q], from the band's transfer matrix.",
        f"Hermite reduction writes that of the claim's residuals (order {claim.order}, degree {claim.degree}) as",
        f"{basis}, with rational functions of z. Here {found.reason}.",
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


def _check_stated_terms(sequence: _Sequence, claim: Claim, shift: int) -> None:
    for index, stated in claim.initial.items():
        true = sequence.terms(range(index + shift, index + shift + 1)).get(index + shift)
        if true != stated:
            actual = "has no such term" if true is None else f"has {brief(to_fraction(true))}"
            raise InputError(
                f"the claim says a({brief(index)}) = {brief(to_fraction(stated))}, but the band {actual} there;"
                " the recurrence itself holds, so leave that value out if it is a convention"
            )


def _working_shift(
    sequence: _Sequence, reduction: Reduction, claim: Claim, shift: int, work: Work
) -> int | None:
    for step in _NEARBY_SHIFTS if claim.degree or claim.forcing else ():
        if deciding.residuals(reduction, claim.shifted(shift + step, work), work).last_nonzero is not None:
            return shift + step
    return None


def system(band: Band, *, time_limit: float = DEFAULT_TIME_LIMIT) -> LinearSystem:
    """The first-order linear system of the band's permanents. The band may hold names, up to width 4.

    >>> import bandperm as bp
    >>> bp.system(bp.circulant(["c"])).equations[0]
    'u0(n) = (c - 1)*u0(n-1)'
    """
    work = Work(time_limit=time_limit)
    band = _plain_band(band, Kind.NAME, "integers, fractions or names")
    lowered, listed = lowered_band(band)
    pattern, failure = listed.trimmed(), None
    try:
        found = sources(lowered.ring, pattern)
    except Declined as reason:
        found, failure = [], reason
    for source in found:
        work.require(source.seconds + initial_seconds(lowered.ring, pattern), "deriving this system")
        try:
            regular = band.span + 1 if pattern.cyclic else 0
            return first_order(source.build(work), band.names, lowered.denominator, regular, work)
        except Declined as reason:
            failure = reason
    raise UnsupportedError(f"system does not cover this band: {failure}")
