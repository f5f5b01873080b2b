"""`recurrence`, `prove` and `system`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from bandperm._api.generating import GeneratingFunction, band_of_kinds, on_zeros, subject_of
from bandperm._api.indexed import answer
from bandperm._arithmetic.ratios import Ratio
from bandperm._base.band import Band
from bandperm._base.errors import InputError, UndecidedError, UnsupportedError
from bandperm._base.kinds import Kind, checked_integer, checked_list, checked_value
from bandperm._base.printable import brief, printable, to_fmpq, to_fraction, to_int
from bandperm._formats.claims import MAX_INDEX, listed_claim, parse_claim
from bandperm._formats.exports import FORMATS, format_named
from bandperm._formats.function_claims import is_function_claim, parse_function_claim
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Executor, Progress, Work
from bandperm._tasks.claim import Claim, FunctionClaim
from bandperm._tasks.indexed import Decision, FirstOrder, LinearSystem, ShortRecurrence, Verdict
from bandperm._tasks.task import Task

__all__ = ["LinearSystem", "Recurrence", "Verdict", "prove", "recurrence", "system"]

_MAX_STORED_INDEX = 10**100


@dataclass(frozen=True)
class Recurrence:
    """Σ_i coefficients[i](n) · a(n − i) = 0 for every n ≥ start: proved.

    A coefficient is a polynomial in n, lowest degree first. `initial` maps n to a(n) for the indices just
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

    On background 0 it is the shortest one with constant coefficients, with the least start.

    >>> import bandperm as bp
    >>> print(bp.recurrence(bp.toeplitz([0, 0])))
    a(n) = (n-1)*a(n-1) + (n-1)*a(n-2) + a(n-3) for n >= 3, with a(0) = 1, a(1) = 0, a(2) = 0.
    """
    work = Work(workers, executor, progress, time_limit)
    claim = answer(Task(subject_of(band_of_kinds(band), hits, work), ShortRecurrence()), work)
    is_whole = band.kind is Kind.INTEGER
    initial = {n: to_int(x.p) if is_whole else to_fraction(x) for n, x in claim.initial.items()}
    return Recurrence(_integer_rows(claim), claim.start or 0, initial)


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
    """Decide whether a claim is true from `start` on or, with none, for all large n.

    The claim is text, a list of coefficients or a `Recurrence`. Its a(n) is the permanent at index n + shift.
    On background 0 it may be a generating function, which is claimed from its first term on.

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
    if isinstance(stated, FunctionClaim) and hits is not None:
        raise UnsupportedError(
            "a generating function needs background 0, and hits are counted on background 1"
        )
    band = band_of_kinds(band) if isinstance(stated, Claim) else on_zeros(band)
    verdict: Verdict | str = answer(Task(subject_of(band, hits, work), Decision(stated, shift)), work)
    if isinstance(verdict, str):
        raise UndecidedError(f"could not decide the claim: {verdict}")
    return verdict


def _checked_claim(claim: Any, work: Work) -> Claim | FunctionClaim:
    if isinstance(claim, str):
        return (parse_function_claim if is_function_claim(claim) else parse_claim)(claim, work)
    if isinstance(claim, GeneratingFunction):
        return FunctionClaim(Ratio(claim.numerator, claim.denominator), claim.start)
    if not isinstance(claim, Recurrence):
        return listed_claim(_rows(claim))
    initial = {n: to_fmpq(value) for n, value in claim.initial.items()}
    return replace(listed_claim(claim.coefficients), start=claim.start, initial=initial)


def system(band: Band, *, time_limit: float = DEFAULT_TIME_LIMIT) -> LinearSystem:
    """The first-order linear system of the band's permanents, in its own index. Narrow bands may hold names.

    >>> import bandperm as bp
    >>> bp.system(bp.circulant(["c"])).equations[0]
    'u0(n) = (c - 1)*u0(n-1)'
    """
    work = Work(time_limit=time_limit)
    band = band_of_kinds(band, Kind.NAME, "integers, fractions or names")
    found: LinearSystem = answer(Task(subject_of(band, None, work), FirstOrder(band.names)), work)
    return found
