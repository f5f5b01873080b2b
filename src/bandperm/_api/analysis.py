"""`approximate`, `asymptotics` and `growth`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import acb, arb, fmpz

from bandperm._analytic.asymptotic_series import expansion, expansion_cost
from bandperm._analytic.poles import GrowthTerm, leading_terms
from bandperm._analytic.rook_series import leading_factor
from bandperm._api.problem import FLOAT_BITS, bits_for, lowered_band, problem_of
from bandperm._arithmetic.balls import Ball, Balls, is_accurate, precision, to_float
from bandperm._base.band import Band, checked_band
from bandperm._base.errors import InputError, UndecidedError, UnsupportedError
from bandperm._base.kinds import Kind, checked_flag, checked_integer
from bandperm._base.memory import require_memory
from bandperm._base.printable import brief, printable
from bandperm._formats.series import series_text
from bandperm._formats.text import to_text
from bandperm._runtime.work import DEFAULT_TIME_LIMIT, Progress, Work
from bandperm._transfer.automaton import state_counts
from bandperm._transfer.generating_function import band_strip, function_seconds

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["Asymptotics", "Growth", "GrowthTerm", "approximate", "asymptotics", "growth"]

DEFAULT_DIGITS = 15


def approximate(
    source: Any,
    n: int | None = None,
    *,
    digits: int = DEFAULT_DIGITS,
    normalized: bool = False,
    method: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Any:
    """A ball (`flint.arb` or `acb`) that contains the permanent, with a radius below 10^−digits of its size.

    `normalized` gives per / (background^n · n!). For a band, the time hardly depends on n.
    A value that may be 0, and is too large to compute exactly, raises `UndecidedError`.

    >>> import bandperm as bp
    >>> bp.to_text(bp.approximate(bp.circulant([2, 3, 5]), 10**18, digits=20, normalized=True))
    '[1096.6331584284585839 +/- ...e-17]'
    """
    work = Work(workers, executor, progress, time_limit)
    problem = problem_of(source, n, work, method).to_digits(digits)
    task, bits = problem.task, bits_for(digits)
    size = task.largest
    if checked_flag(normalized, "normalized") and (not isinstance(source, Band) or source.background == 0):
        raise InputError("normalized divides by background^n n!, so it needs a band on a nonzero background")

    def finished(ball: Ball) -> Ball:
        if normalized:
            with precision(bits + 2 * size.bit_length() + 32):
                background = Balls(task.ring.is_complex)(task.background) / problem.lowering().denominator
                ball /= leading_factor(background, size)
        with precision(bits):
            return +ball

    try:
        (result,) = problem.results(work)
    except UndecidedError as error:
        raise UndecidedError(str(error), finished(error.enclosure)) from None
    ball = finished(problem.ball(result, size, bits))
    if not is_accurate(ball, bits - 4):
        raise UndecidedError("the precision was changed from outside while the ball was computed", ball)
    work.finish()
    return ball


@dataclass(frozen=True)
class Asymptotics:
    """per = n! · background^n · e^exponent · (Σ_k coefficients[k] / n^k + O(1/n^len(coefficients)))"""

    exponent: Any
    coefficients: list[Any]
    background: Any

    def export(self, format: str = "text") -> str:
        """As text or latex."""
        if not isinstance(format, str) or format not in ("text", "latex"):
            raise InputError(f"unknown format {brief(format)}; the formats are text, latex")
        return series_text(self.background, self.exponent, self.coefficients, latex=format == "latex")

    def __str__(self) -> str:
        return self.export()


def asymptotics(
    band: Band, *, order: int = 4, progress: Progress | None = None, time_limit: float = DEFAULT_TIME_LIMIT
) -> Asymptotics:
    """The expansion in 1/n up to 1/n^order: exact for exact values, polynomials for names.

    >>> import bandperm as bp
    >>> print(bp.asymptotics(bp.circulant([0, 0]), order=3))
    per = n! * exp(-2) * (1 - 1/n - 1/(2*n^2) + 1/(3*n^3) + O(1/n^4))
    """
    work = Work(progress=progress, time_limit=time_limit)
    order = checked_integer(order, "order", 0)
    if _without_defects(band).background == 0:
        raise InputError("on background 0 the permanent grows exponentially: use growth")
    widened = replace(band, background=Fraction(band.background)) if type(band.background) is int else band
    lowered, listed = lowered_band(widened)
    pattern = listed.trimmed()
    seconds, memory = expansion_cost(lowered.ring, pattern, order)
    work.require(seconds, f"an expansion of order {brief(order)} for this band")
    require_memory(memory, "this expansion")

    def value(element: Any, divisor: Any) -> Any:
        if not lowered.kind.is_inexact:
            return lowered.quotient(element, fmpz(divisor))
        with precision(FLOAT_BITS):
            return to_float(
                Balls(lowered.ring.is_complex)(element) / divisor, "give fractions for exact values"
            )

    exponent, *coefficients = (value(*pair) for pair in expansion(lowered.ring, pattern, order, work))
    work.finish()
    return Asymptotics(exponent, coefficients, printable(band.background))


@dataclass(frozen=True)
class Growth:
    """per ≈ Σ coefficient · n^power · eigenvalue^n over `terms`, whose eigenvalues all have the modulus `rate`.

    All are certified balls. With no terms, the permanent is 0 for large n.
    """

    rate: Any
    terms: tuple[GrowthTerm, ...]

    @property
    def tied(self) -> bool:
        """Whether several eigenvalues share the largest modulus, so that the terms may oscillate or cancel."""
        return len(self.terms) > 1

    def __str__(self) -> str:
        if not self.terms:
            return "growth rate 0: the permanent is 0 for all large n"
        lines = [f"growth rate {to_text(self.rate)}"]
        if self.tied:
            lines.append(f"{len(self.terms)} eigenvalues tie, so the leading terms may oscillate or cancel")
        for index, term in enumerate(self.terms):
            power = f" * n^{term.power}" if term.power else ""
            lead = "    +" if index else "per ~"
            lines.append(f"{lead} ({to_text(term.coefficient)}){power} * ({to_text(term.eigenvalue)})^n")
        return "\n".join(lines)


def growth(band: Band, *, digits: int = DEFAULT_DIGITS, time_limit: float = DEFAULT_TIME_LIMIT) -> Growth:
    """The growth rate and the leading terms of a band on background 0.

    >>> import bandperm as bp
    >>> bp.growth(bp.toeplitz([1, 1, 1], offset=-1, background=0)).rate.str(10, radius=False)
    '1.618033989'
    """
    work, bits = Work(time_limit=time_limit), bits_for(digits)
    if _without_defects(band).background != 0:
        raise InputError("on a nonzero background the permanent grows like n!: use asymptotics")
    lowered, listed = lowered_band(band)
    if band.kind is Kind.NAME or lowered.ring.variables:
        raise UnsupportedError("the growth rate needs numbers, not names or symbols")
    pattern = listed.trimmed()
    strip, ends, missed = band_strip(lowered.ring, pattern)
    if missed:
        return Growth(arb(0), ())
    working = bits + 4 * lowered.ring.log_size(pattern.weights.values())
    roots = 2e-5 * min(sum(state_counts(strip, ends)), 1e30) ** 2 * (1 + working / 1000) ** 1.5
    work.require(function_seconds(lowered.ring, strip, ends) + roots, "the growth rate of this band")
    found = leading_terms(lowered.ring, pattern, lowered.denominator, bits + 8, work)
    with precision(bits):
        terms = tuple(GrowthTerm(+term.coefficient, term.power, +term.eigenvalue) for term in found)
    with precision(bits + 8):
        rate = arb(0) if not found else abs(acb(found[0].eigenvalue))
        for term in found[1:]:
            rate = rate.max(abs(acb(term.eigenvalue)))
    with precision(bits):
        return Growth(+rate, terms)


def _without_defects(band: Any) -> Band:
    checked = checked_band(band)
    if checked.defects:
        raise UnsupportedError("this takes a band without defects")
    return checked
